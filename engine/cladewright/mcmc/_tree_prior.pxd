from cladewright.likelihood._arena cimport Arena
from cladewright.likelihood._live_tree cimport Edge, LiveTree, Totals
from cladewright.mcmc._density cimport Density, Spike


# As `priors.EdgePrior`.
cdef struct EdgePrior:
    Density each
    Spike spike
    double* log_norms  # of the joint factor, or NULL if there is none
    double rate, offset, shift


cdef class TreePrior:
    cdef Arena _arena
    cdef EdgePrior by_kind[2]
    cdef bint _pooled
    cdef double* _topology
    cdef bint allows_polytomies

    cdef EdgePrior _edge_prior(self, prior, int most_edges) except *
    cdef double log_density(self, LiveTree tree) noexcept nogil
    cdef double change(self, LiveTree tree) noexcept nogil
    cdef void slopes(self, LiveTree tree, int edge, double length, double* slopes) noexcept nogil
    cdef double _of_edge(self, const Edge* edge) noexcept nogil
    cdef double _of_totals(self, Totals* totals) noexcept nogil
