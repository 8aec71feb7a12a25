"""Subtree pruning and regrafting, guided by parsimony and accepted under the real model."""

from libc.math cimport exp, fabs, log, sqrt

from cladewright.likelihood._fitch cimport Attachments, Place, Regrafted, regraft
from cladewright.likelihood._live_tree cimport NONE, LiveTree, degree_at, next_of
from cladewright.likelihood._random cimport below, uniform
from cladewright.mcmc._fit cimport Fit, draw_length, log_proposal
from cladewright.mcmc._state cimport State
from cladewright.mcmc.moves._move cimport ACCEPTED, NOT_APPLICABLE, REJECTED, Move, Outcome

cdef enum:
    MOST_STEPS = 96  # places that are worse than the best by more than this all weigh the same
    MOST_LENGTHS = 4

cdef double LEAST_GREED = 0.4, MOST_GREED = 4

# A proposal whose log-likelihood is this near the present one always gets its reverse density worked out.
cdef double SCREEN = 6

# The edges whose lengths are drawn, in order.
cdef struct Lengths:
    int count
    int edges[MOST_LENGTHS]
    double values[MOST_LENGTHS]


cdef class _Guided(Move):
    """Chooses a new place for the subtree behind the focus.

    A place that adds s steps has the weight w = e^(-b s). The greed b is drawn afresh for each proposal, and divided
    by the root of the fewest steps: the more a subtree differs from all others, the less parsimony knows about it. A
    place other than the present one is chosen by weight. With W the weight of all places, the choice puts

        [(W - w) / (W - w*)] [w / w*]

    into the Hastings ratio. The first factor is applied at once, which ends most proposals before any likelihood is
    computed. Such a delayed acceptance (Christen & Fox 2005) is valid as long as each stage's ratio is the inverse of
    that of the reverse move.
    """

    cdef double _weights[MOST_STEPS + 1]
    cdef long _fewest
    cdef Place place
    cdef double log_weight_ratio

    cdef bint choose(self, State state, Attachments attachments, bint at_nodes) noexcept nogil:
        """Set `place` and ln(w / w*), and tell whether the proposal has passed the first stage."""
        cdef double others = 0, mark
        cdef int i
        attachments.list_places(state.tree.now.focus, at_nodes)
        self._set_weights(attachments, LEAST_GREED * (MOST_GREED / LEAST_GREED) ** uniform(&state.tree.random))
        for i in range(1, attachments.count):
            others += self._weight(attachments.places[i])
        mark = others * uniform(&state.tree.random)
        for i in range(1, attachments.count):
            self.place = attachments.places[i]
            mark -= self._weight(self.place)
            if mark <= 0:
                break
        cdef double present = self._weight(attachments.places[0])
        if others == 0 or uniform(&state.tree.random) * (others - self._weight(self.place) + present) >= others:
            return False
        self.log_weight_ratio = log(present / self._weight(self.place))
        return True

    cdef void _set_weights(self, Attachments attachments, double greed) noexcept nogil:
        cdef int i
        self._fewest = attachments.places[0].steps
        for i in range(1, attachments.count):
            self._fewest = min(self._fewest, attachments.places[i].steps)
        cdef double ratio = exp(-greed / sqrt(1 + self._fewest))
        self._weights[0] = 1
        for i in range(MOST_STEPS):
            self._weights[i + 1] = self._weights[i] * ratio

    cdef inline double _weight(self, Place place) noexcept nogil:
        return self._weights[min(place.steps - self._fewest, <long>MOST_STEPS)]


cdef class SPR(_Guided):
    """Move the subtree from one edge to another, and keep the length of both.

    The two edges that it leaves become one of length a + b, and the edge of length c is split at a uniform point. The
    Jacobian is c / (a + b). This suits long edges, where the sum is better known than the parts.
    """

    def __init__(self):
        self.name = "SPR"

    cdef Outcome propose(self, State state) noexcept nogil:
        cdef int focus = state.tree.now.focus
        if degree_at(state.tree, focus) != 3 or not self.choose(state, state.attachments, False):
            return NOT_APPLICABLE
        cdef double length = state.tree.edges[self.place.edge].length, share = uniform(&state.tree.random)
        state.begin()
        cdef Regrafted made = regraft(state.tree, focus, self.place)
        state.tree.set_length(made.halves[0], length * share)
        state.tree.set_length(made.halves[1], length * (1 - share))
        cdef double log_jacobian = log(length / state.tree.edges[made.merged].length)
        return <Outcome>state.decide(state.height(focus >> 1), self.log_weight_ratio + log_jacobian)


cdef class RefitSPR(_Guided):
    """Move the subtree to another edge or, where polytomies are allowed, to another node, with fresh lengths.

    The lengths of the edges that the move made, and of the subtree's own, are drawn in turn, each from its fitted
    density given those before. Let Q* be the product of those densities, and Q the same for the lengths that the
    reverse move would have to draw. They put Q / Q* into the Hastings ratio. No length is a function of another, so
    there is no Jacobian, whether or not the number of edges changes.

    The part of the log-likelihood ratio beyond `SCREEN` is a stage of its own, so Q is seldom worked out in vain.
    """

    def __init__(self):
        self.name = "SPR with refit"

    cdef Outcome propose(self, State state) noexcept nogil:
        cdef int focus = state.tree.now.focus
        cdef bint at_nodes = state.prior.allows_polytomies
        if degree_at(state.tree, focus) == 1 or not self.choose(state, state.attachments, at_nodes):
            return NOT_APPLICABLE
        cdef Place place = self.place
        cdef double log_ratio = self.log_weight_ratio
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
