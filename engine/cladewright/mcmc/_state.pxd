from cladewright.likelihood._arena cimport Arena
from cladewright.likelihood._fitch cimport Attachments
from cladewright.likelihood._live_tree cimport LiveTree
from cladewright.likelihood._pruning cimport Likelihood
from cladewright.mcmc._density cimport Spike
from cladewright.mcmc._fit cimport Fit
from cladewright.mcmc._parameters cimport Parameters
from cladewright.mcmc._split_keys cimport SplitKeys
from cladewright.mcmc._tree_prior cimport TreePrior


cdef class State:
    cdef Arena _arena
    cdef readonly LiveTree tree
    cdef readonly Likelihood likelihood
    cdef SplitKeys keys
    cdef Attachments attachments
    cdef TreePrior prior
    cdef Parameters parameters
    cdef public double power
    cdef bint has_lengths
    cdef public double log_likelihood, log_tree_prior
    cdef Fit _focus_fit
    cdef bint has_focus_fit
    cdef int _subsets
    cdef double* _subset_heights

    cdef void step_on(self) noexcept nogil
    cdef Fit fit(self, int edge) noexcept nogil
    cdef Spike _fit_spike(self, int edge, Fit slab) noexcept nogil
    cdef Fit focus_fit(self) noexcept nogil
    cdef double height(self, int edge) noexcept nogil
    cdef void begin(self) noexcept nogil
    cdef double log_ratio(self, double log_likelihood) noexcept nogil
    cdef bint passes(self, double log_ratio) noexcept nogil
    cdef void accept(self, double log_likelihood) noexcept nogil
    cdef bint decide(self, double log_likelihood, double log_hastings) noexcept nogil
    cdef void begin_whole_moves(self) noexcept nogil
    cdef void know_subset(self, int subset) noexcept nogil
    cdef bint decide_whole(self, int subset, double log_hastings) noexcept nogil
    cdef void end_whole_moves(self) noexcept nogil
    cdef void _forget_subsets(self) noexcept nogil
