"""The prior on a tree and its edge lengths, and how a trial changes it."""

cimport cython
from libc.math cimport log

from cladewright.likelihood._live_tree cimport EXTERNAL, INTERNAL, UNUSED, edge_count, tree_length
from cladewright.mcmc._density cimport log_at, log_with_spike

import numpy as np


@cython.final
cdef class TreePrior:
    def __cinit__(self, priors, int taxa):
        self._arena = Arena()
        self.allows_polytomies = priors.topology.allows_polytomies
        self._topology = <double*>self._arena.copy(priors.topology.log_probabilities(taxa), np.float64)
        self._pooled = priors.internal_edges is None
        self.by_kind[<int>EXTERNAL] = self._edge_prior(priors.edges, 2 * taxa)
        self.by_kind[<int>INTERNAL] = self._edge_prior(priors.internal_edges or priors.edges, 2 * taxa)

    cdef EdgePrior _edge_prior(self, prior, int most_edges) except *:
        cdef EdgePrior result = EdgePrior(vars(prior.each), vars(prior.spike), NULL, 0, 0, 0)
        joint = prior.joint_factor(most_edges)
        if joint:
            log_norms, result.rate, result.offset, result.shift = joint
            result.log_norms = <double*>self._arena.copy(log_norms, np.float64)
        return result

    cdef double log_density(self, LiveTree tree) noexcept nogil:
        cdef double total = self._of_totals(&tree.now)
        cdef int edge
        for edge in range(tree.most_edges):
            total += self._of_edge(&tree.edges[edge])
        return total

    cdef double change(self, LiveTree tree) noexcept nogil:
        """The log prior ratio of the trial under way, from the edges that it has touched.

        For Add-edge and Delete-edge these are equations 5 and 12 of Lewis et al. (2005): the totals give the ratio of
        the topologies' priors, and the edge that comes or goes gives f(v).
        """
        cdef double total = self._of_totals(&tree.now) - self._of_totals(&tree.before)
        cdef int i
        for i in range(tree.n_saved_edges):
            total += self._of_edge(&tree.edges[tree.saved_edges[i].index]) - self._of_edge(&tree.saved_edges[i].edge)
        return total

    cdef void slopes(self, LiveTree tree, int edge, double length, double* slopes) noexcept nogil:
        """The first two derivatives of the log prior without its spike, if the edge had this length."""
        cdef int kind = tree.edges[edge].kind
        cdef EdgePrior* prior = &self.by_kind[kind]
        cdef double total = tree_length(&tree.now) if self._pooled else tree.now.length[kind]
        cdef double power = prior.offset + (edge_count(&tree.now) if self._pooled else tree.now.edges[kind])
        slopes[0] = prior.each.power / length - prior.each.rate
        slopes[1] = -prior.each.power / (length * length)
        if prior.log_norms:
            total += length - tree.edges[edge].length + prior.shift
            slopes[0] -= prior.rate + power / total
            slopes[1] += power / (total * total)

    cdef double _of_edge(self, const Edge* edge) noexcept nogil:
        if edge.kind == UNUSED:
            return 0
        cdef EdgePrior* prior = &self.by_kind[<int>edge.kind]
        return log_with_spike(log_at(&prior.each, edge.length), prior.spike, edge.length)

    cdef double _of_totals(self, Totals* totals) noexcept nogil:
        cdef double total = self._topology[totals.edges[<int>INTERNAL]]
        cdef int kind
        if self._pooled:
            return total + _joint_factor(&self.by_kind[0], edge_count(totals), tree_length(totals))
        for kind in range(2):
            total += _joint_factor(&self.by_kind[kind], totals.edges[kind], totals.length[kind])
        return total


cdef inline double _joint_factor(const EdgePrior* prior, int edges, double length) noexcept nogil:
    if prior.log_norms == NULL:
        return 0
    return prior.log_norms[edges] - prior.rate * length - (edges + prior.offset) * log(length + prior.shift)
