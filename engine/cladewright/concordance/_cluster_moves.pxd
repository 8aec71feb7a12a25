# The moves that change the topology of many loci at once.

from libc.stdint cimport uint64_t

from cladewright.concordance._chain cimport Chain, Loci, Locus
from cladewright.concordance._joins cimport ScratchSpace, Topology


cdef struct Group:
    # Some loci, and the topologies that they might share: the entries of a listed anchor, or else one tree.
    const Locus* anchor
    int* members  # Without the anchor.
    int size
    Topology tree
    uint64_t key
    double* weights  # By candidate.
    # While loci are being shared out: the candidates that still matter, and the latest locus's weights for them.
    int* live
    int live_count
    double* next_weights


cdef struct ClusterScratch:
    Group first
    Group second
    Group both
    int* starts  # By cluster.
    uint64_t* covered


cdef void set_up_cluster_moves(ClusterScratch* work, const Loci* loci, ScratchSpace space) except *
cdef void cluster_sweep(Chain* chain, ClusterScratch* work) noexcept nogil
cdef void split_or_merge(Chain* chain, bint by_cluster, ClusterScratch* work) noexcept nogil
