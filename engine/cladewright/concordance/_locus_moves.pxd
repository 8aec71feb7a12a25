# The moves that change the topology of one locus.

from libc.stdint cimport uint64_t

from cladewright.concordance._chain cimport Chain, Loci
from cladewright.concordance._joins cimport ScratchSpace, Topology


cdef struct LocusScratch:
    Topology proposed
    Topology own
    Topology remainder
    double* weights  # By choice.
    int* choices
    int* coverage  # By cluster and taxon: how many of its loci have the taxon.
    uint64_t* covered
    uint64_t* shared
    int* edges


cdef void set_up_locus_moves(LocusScratch* work, const Loci* loci, ScratchSpace space) except *
cdef void independent_update(Chain* chain, int locus, LocusScratch* work) noexcept nogil
cdef void one_locus_update(Chain* chain, int locus, LocusScratch* work) noexcept nogil
cdef void gibbs_update(Chain* chain, int locus, LocusScratch* work) noexcept nogil
cdef void graft_sweep(Chain* chain, LocusScratch* work) noexcept nogil
