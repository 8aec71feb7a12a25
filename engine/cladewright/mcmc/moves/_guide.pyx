"""Parsimony as a guide to where a subtree might go. The move is then accepted under the real model."""

from libc.math cimport exp, log, sqrt

from cladewright.likelihood._random cimport uniform


cdef class Guided(Move):
    """Chooses a new place for the subtree behind the focus.

    A place that adds s steps has the weight w = e^(-b s). The greed b is drawn afresh for each proposal. Where
    edges have lengths, it is divided by the root of the fewest steps: the more a subtree differs from all others, the
    less parsimony knows about it. A place other than the present one is chosen by weight. With W the weight of all
    places, the choice puts

        [(W - w) / (W - w*)] [w / w*]

    into the Hastings ratio. The first factor is applied at once, which ends most proposals before any likelihood is
    computed. Such a delayed acceptance (Christen & Fox 2005) is valid as long as each stage's ratio is the inverse of
    that of the reverse move.
    """

    def __cinit__(self):
        self.least_greed, self.most_greed = 0.4, 4

    cdef bint choose(self, State state, Attachments attachments, bint at_nodes) noexcept nogil:
        """Set `place` and ln(w / w*), and tell whether the proposal has passed the first stage."""
        cdef double others = 0, mark
        cdef int i
        attachments.list_places(state.tree.now.focus, at_nodes)
        cdef double greed = self.least_greed * (self.most_greed / self.least_greed) ** uniform(&state.tree.random)
        self._set_weights(attachments, greed, state.has_lengths)
        for i in range(1, attachments.count):
            others += _weight(self, attachments.places[i])
        mark = others * uniform(&state.tree.random)
        for i in range(1, attachments.count):
            self.place = attachments.places[i]
            mark -= _weight(self, self.place)
            if mark <= 0:
                break
        cdef double present = _weight(self, attachments.places[0])
        if others == 0 or uniform(&state.tree.random) * (others - _weight(self, self.place) + present) >= others:
            return False
        self.log_weight_ratio = log(present / _weight(self, self.place))
        return True

    cdef void _set_weights(self, Attachments attachments, double greed, bint soften) noexcept nogil:
        cdef int i
        self.fewest = attachments.places[0].steps
        for i in range(1, attachments.count):
            self.fewest = min(self.fewest, attachments.places[i].steps)
        cdef double ratio = exp(-greed / sqrt(1 + self.fewest) if soften else -greed)
        self.weights[0] = 1
        for i in range(MOST_STEPS):
            self.weights[i + 1] = self.weights[i] * ratio


cdef inline double _weight(Guided move, Place place) noexcept nogil:
    return move.weights[min(place.steps - move.fewest, <long>MOST_STEPS)]
