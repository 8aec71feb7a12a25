"""Moves on the length of the edge in focus."""

from libc.math cimport exp

from cladewright.likelihood._live_tree cimport degree_at
from cladewright.mcmc._fit cimport Fit, draw_length, log_proposal
from cladewright.mcmc._state cimport State
from cladewright.mcmc.moves._move cimport NOT_APPLICABLE, Move, Outcome


cdef class FitEdge(Move):
    """Draw the length from its fitted density q. The Hastings ratio is q(v) / q(v*)."""

    def __init__(self):
        self.name = "Fit-edge"

    cdef Outcome propose(self, State state) noexcept nogil:
        # The focus comes back along an external edge at the very next step, and once is enough.
        if degree_at(state.tree, state.tree.now.focus) == 1:
            return NOT_APPLICABLE
        cdef Fit fit = state.focus_fit()
        cdef double old = state.tree.edges[state.tree.now.focus >> 1].length, new = draw_length(fit, &state.tree.random)
        return _change_length(state, new, log_proposal(fit, old) - log_proposal(fit, new))


cdef class ChangeEdge(Move):
    """Multiply the length, as in equation 3 of Lewis et al. (2005). The Hastings ratio is v* / v."""

    def __init__(self):
        self.name = "Change-edge"
        self.wanted_acceptance = 0.4

    cdef Outcome propose(self, State state) noexcept nogil:
        cdef double log_factor = self.multiplier(state)
        return _change_length(state, state.tree.edges[state.tree.now.focus >> 1].length * exp(log_factor), log_factor)


cdef Outcome _change_length(State state, double length, double log_hastings) noexcept nogil:
    cdef int edge = state.tree.now.focus >> 1
    cdef double log_likelihood = state.likelihood.height(edge, length)
    cdef bint had_fit = state.has_focus_fit
    state.tree.begin()
    state.tree.set_length(edge, length)
    cdef bint accepted = state.decide(log_likelihood, log_hastings)
    # An edge's fit does not depend on its own length.
    state.has_focus_fit = had_fit
    return <Outcome>accepted
