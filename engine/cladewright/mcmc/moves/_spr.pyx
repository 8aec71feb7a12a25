"""Subtree pruning and regrafting, guided by parsimony and accepted under the real model."""

from libc.math cimport exp, fabs, log

from cladewright.likelihood._fitch cimport Attachments, Place, Regrafted, regraft
from cladewright.likelihood._live_tree cimport NONE, LiveTree, degree_at, next_of
from cladewright.likelihood._random cimport below, uniform
from cladewright.mcmc._fit cimport Fit, draw_length, log_proposal
from cladewright.mcmc._state cimport State
from cladewright.mcmc.moves._move cimport ACCEPTED, NOT_APPLICABLE, REJECTED, Move, Outcome

cdef enum:
    MOST_STEPS = 48  # places that are worse than the best by more than this all weigh the same
    MOST_LENGTHS = 4

# A proposal whose log-likelihood is this near the present one always gets its reverse density worked out.
cdef double SCREEN = 6

# The edges whose lengths are drawn, in order.
cdef struct Lengths:
    int count
    int edges[MOST_LENGTHS]
    double values[MOST_LENGTHS]


cdef class SPR(Move):
    """Move the subtree behind the focus to another edge or, where polytomies are allowed, to another node.

    A place that adds s steps has the weight w = e^(-b s), with b drawn afresh for each proposal. A place other than
    the present one is chosen by weight. Then the lengths of the edges that the move made, and of the subtree's own,
    are drawn in turn, each from its fitted density given those before. Let Q* be the product of those densities, and Q
    the same for the lengths that the reverse move would have to draw. No length is a function of another, so there is
    no Jacobian, whether or not the number of edges changes. With W the weight of all places, the Hastings ratio is

        [(W - w) / (W - w*)] [w / w*] [Q / Q*].

    It is applied in three stages (delayed acceptance; Christen & Fox 2005). The first factor alone ends most proposals
    before any likelihood is computed. Next comes the part of the log-likelihood ratio beyond `SCREEN`, and only then
    is Q worked out for the rest. Each stage's ratio is the inverse of that of the reverse move, so each is valid.
    """

    cdef double _weights[MOST_STEPS + 1]
    cdef long _fewest
    cdef public double least_greed, most_greed

    def __init__(self):
        self.name = "SPR"
        self.least_greed, self.most_greed = 0.2, 2.0

    cdef Outcome propose(self, State state) noexcept nogil:
        cdef int focus = state.tree.now.focus
        if degree_at(state.tree, focus) == 1:
            return NOT_APPLICABLE
        state.attachments.list_places(focus, state.prior.allows_polytomies)
        cdef int chosen = self._choose(state, state.attachments)
        if chosen == 0:
            return NOT_APPLICABLE
        cdef Place place = state.attachments.places[chosen]
        cdef double log_ratio = log(self._weight(state.attachments.places[0]) / self._weight(place))
        cdef Lengths old = _lengths_around(state.tree, focus, place)

        state.begin()
        cdef Regrafted made = regraft(state.tree, focus, place)
        cdef int first_half = below(&state.tree.random, 2)
        cdef Lengths new = _lengths_made(made, focus, first_half)
        log_ratio -= _redraw(state, &new, True)
        cdef double log_likelihood = state.height(new.edges[new.count - 1])
        cdef double gain = state.power * (log_likelihood - state.log_likelihood)
        cdef double screened = 0 if fabs(gain) < SCREEN else gain - (SCREEN if gain > 0 else -SCREEN)
        log_ratio += state.log_ratio(log_likelihood) - screened
        state.tree.roll_back()
        if not state.passes(screened):
            return REJECTED

        state.tree.begin()
        _set_reverse_start(state.tree, &old, &new, made)
        log_ratio += _redraw(state, &old, False)
        state.tree.roll_back()
        if not state.passes(log_ratio):
            return REJECTED

        state.tree.begin()
        _apply(state.tree, _lengths_made(regraft(state.tree, focus, place), focus, first_half), new.values)
        state.accept(log_likelihood)
        return ACCEPTED

    cdef int _choose(self, State state, Attachments attachments) noexcept nogil:
        """Return the index of a place that has passed the first stage, or 0."""
        cdef double greed = self.least_greed * (self.most_greed / self.least_greed) ** uniform(&state.tree.random)
        cdef double ratio = exp(-greed), others = 0, mark
        cdef int i, chosen = 0
        self._weights[0] = 1
        for i in range(MOST_STEPS):
            self._weights[i + 1] = self._weights[i] * ratio
        self._fewest = attachments.places[0].steps
        for i in range(1, attachments.count):
            self._fewest = min(self._fewest, attachments.places[i].steps)
        for i in range(1, attachments.count):
            others += self._weight(attachments.places[i])
        mark = others * uniform(&state.tree.random)
        while mark > 0 and chosen + 1 < attachments.count:
            chosen += 1
            mark -= self._weight(attachments.places[chosen])
        cdef double after = others - self._weight(attachments.places[chosen]) + self._weight(attachments.places[0])
        return chosen if uniform(&state.tree.random) * after < others else 0

    cdef inline double _weight(self, Place place) noexcept nogil:
        return self._weights[min(place.steps - self._fewest, <long>MOST_STEPS)]


cdef Lengths _lengths_made(Regrafted made, int focus, int first_half) noexcept nogil:
    """The two halves of a split edge, the subtree's edge, and then a merged edge."""
    cdef Lengths lengths = Lengths(0, [0, 0, 0, 0], [0, 0, 0, 0])
    cdef int edge
    cdef int[MOST_LENGTHS] edges = [made.halves[first_half], made.halves[1 - first_half], focus >> 1, made.merged]
    for edge in edges:
        if edge != NONE:
            lengths.edges[lengths.count] = edge
            lengths.count += 1
    return lengths


cdef Lengths _lengths_around(LiveTree tree, int focus, Place place) noexcept nogil:
    """The edges of the present tree that the reverse move would have made, with their lengths."""
    cdef Regrafted reverse = Regrafted(place.edge, [NONE, NONE])
    cdef int i
    if degree_at(tree, focus) == 3:
        reverse.halves[0], reverse.halves[1] = next_of(tree, focus) >> 1, next_of(tree, next_of(tree, focus)) >> 1
    cdef Lengths lengths = _lengths_made(reverse, focus, below(&tree.random, 2))
    for i in range(lengths.count):
        lengths.values[i] = tree.edges[lengths.edges[i]].length
    return lengths


cdef void _set_reverse_start(LiveTree tree, Lengths* old, Lengths* new, Regrafted made) noexcept nogil:
    """Give the present topology the lengths that `regraft` would leave it with, coming from the proposed tree."""
    cdef int own = 2 if made.merged != NONE else 0, new_own = 2 if made.halves[0] != NONE else 0, i
    for i in range(own):
        tree.set_length(old.edges[i], new.values[new_own + 1] / 2)
    tree.set_length(old.edges[own], new.values[new_own])
    if new_own:
        tree.set_length(old.edges[own + 1], new.values[0] + new.values[1])


cdef double _redraw(State state, Lengths* lengths, bint draw) noexcept nogil:
    """Set each length in turn, drawn or as given, and return the log density of drawing them all."""
    cdef double log_density = 0
    cdef Fit fit
    cdef int i
    for i in range(lengths.count):
        fit = state.fit(lengths.edges[i])
        if draw:
            lengths.values[i] = draw_length(fit, &state.tree.random)
        log_density += log_proposal(fit, lengths.values[i])
        state.tree.set_length(lengths.edges[i], lengths.values[i])
    return log_density


cdef void _apply(LiveTree tree, Lengths lengths, const double* values) noexcept nogil:
    cdef int i
    for i in range(lengths.count):
        tree.set_length(lengths.edges[i], values[i])
