"""What a run has seen of the trees: which nodes, how often, and with edges of what lengths."""

cimport cython
from libc.string cimport memset

from cladewright.likelihood._live_tree cimport NONE, degree_at, next_of
from cladewright.likelihood._random cimport uniform
from cladewright.mcmc._fit cimport gamma_fit

import numpy as np

_FORK = np.dtype([("key", "u8"), ("first", "i4"), ("degree", "i4"), ("visits", "f4"), ("weight", "f4")])
_LENGTHS = [(name, "f4") for name in ("visits", "mean", "square", "learnt_shape", "learnt_mean")]
_SIDE = np.dtype([("key", "u8"), *_LENGTHS, ("fork", "i4")])
# Forks of a higher degree are seldom met twice.
cdef int HIGHEST_DEGREE = 12
# The visits that a side's length counts for if it was only seen in passing.
cdef double GLIMPSE = 0.05
# The power of its visits that a fork weighs. Below 1, rare forks are proposed more often than they were seen.
cdef double FLATTENING = 0.75


@cython.final
cdef class Atlas:
    """A *fork* is a division of the taxa by one node, and each of its *sides* is an edge with the taxa beyond it.

    The forks that share a side give a conditional clade distribution (Larget 2013), here for every direction and with
    polytomies. Visits are recorded all the time, but what `find`, `draw` and `chance` say changes only with `learn`.
    """

    def __cinit__(self, int taxa):
        self._arena = Arena()
        self._most_forks = min(96 * taxa, 8192 + 12 * taxa)
        self._most_sides = 7 * self._most_forks // 2
        self._fork_array, self._side_array = np.zeros(self._most_forks, _FORK), np.zeros(self._most_sides, _SIDE)
        self.forks = <Fork*>self._arena.borrow(self._fork_array, _FORK)
        self.sides = <Side*>self._arena.borrow(self._side_array, _SIDE)
        self._choices = <Choice*>self._arena.reserve(self._most_sides * sizeof(Choice))
        size = 1 << int(self._most_sides).bit_length()
        self._mask = size - 1
        self._by_fork_key = <int*>self._arena.reserve(size * sizeof(int))
        self._by_side_key = <int*>self._arena.reserve(size * sizeof(int))
        self._index()

    def save(self):
        return {"forks": self._fork_array[:self._n_forks].copy(), "sides": self._side_array[:self._n_sides].copy()}

    def restore(self, saved):
        forks, sides = saved["forks"], saved["sides"]
        degrees = forks["degree"]
        if not (
            len(forks) <= self._most_forks
            and degrees.sum() == len(sides) <= self._most_sides
            and np.array_equal(forks["first"], degrees.cumsum() - degrees)
            and np.array_equal(sides["fork"], np.arange(len(forks)).repeat(degrees))
        ):
            raise ValueError("the saved sides do not fit the forks")
        self._n_forks, self._n_sides = len(forks), len(sides)
        self._fork_array[:self._n_forks], self._side_array[:self._n_sides] = forks, sides
        self._index()

    def learn(self):
        """Take up the most visited forks, forget the rest, and let all that is past count half from now on."""
        forks = self._fork_array[:self._n_forks]
        forks["weight"] = forks["visits"] ** FLATTENING
        forks["visits"] /= 2
        sides = self._side_array[:self._n_sides]
        mean = np.maximum(sides["mean"], 1e-18, dtype=float)
        sides["learnt_mean"] = mean
        sides["learnt_shape"] = np.clip(1 / np.maximum(sides["square"] / mean**2 - 1, 1e-6), 0.3, None)
        sides["visits"] /= 2
        self._keep(np.argsort(-forks["weight"], kind="stable"), 0.4)

    def make_room(self):
        """If the atlas is filling up, forget the least visited of the forks that are not yet learnt."""
        forks = self._fork_array[:self._n_forks]
        if self._n_forks > 0.8 * self._most_forks or self._n_sides > 0.8 * self._most_sides:
            self._keep(np.lexsort([-forks["visits"], -forks["weight"]]), 0.6)

    def _keep(self, order, share):
        """Keep the first forks in this order that fit a share of the room."""
        forks = self._fork_array[order[:int(share * self._most_forks)]]
        forks = forks[forks["degree"].cumsum() <= share * self._most_sides]
        degrees = forks["degree"]
        firsts = degrees.cumsum() - degrees
        sides = self._side_array[np.arange(degrees.sum()) + (forks["first"] - firsts).repeat(degrees)]
        forks["first"], sides["fork"] = firsts, np.arange(len(forks)).repeat(degrees)
        self.restore({"forks": forks, "sides": sides})

    cdef void record(self, State state) noexcept nogil:
        """Count a visit to the fork that the focus faces. Its edge's fit tells more than the present length would."""
        cdef int focus = state.tree.now.focus, degree = degree_at(state.tree, focus), side
        if not 1 < degree <= HIGHEST_DEGREE:
            return
        state.keys.update()
        cdef uint64_t key = state.keys.of_node(focus)
        cdef int* entry = self._fork_entry(key)
        if entry[0] == NONE:
            entry[0] = self._add(state, key)
        side = self.side_of(entry[0], state.keys.beyond(focus))
        if side != NONE:
            # A sweep faces a node once from each side.
            self.forks[entry[0]].visits += 1.0 / degree
            _note_length(&self.sides[side], state.focus_fit(), 1)

    cdef int find(self, State state, int end) noexcept nogil:
        """The side that this end of the present tree is, if its fork is learnt; or else NONE."""
        cdef int fork = self._fork_entry(state.keys.of_node(end))[0]
        return NONE if fork == NONE or self.forks[fork].weight == 0 else self.side_of(fork, state.keys.beyond(end))

    cdef int draw(self, uint64_t key, Random* random) noexcept nogil:
        """Choose by weight among the learnt forks that have this side, and return that side of it; or NONE."""
        cdef int side = self._side_entry(key)[0]
        if side == NONE or self._choices[side].next == NONE:
            return side
        cdef double mark = self._choices[side].total * uniform(random) - self.forks[self.sides[side].fork].weight
        while mark > 0 and self._choices[side].next != NONE:
            side = self._choices[side].next
            mark -= self.forks[self.sides[side].fork].weight
        return side

    cdef double chance(self, int side) noexcept nogil:
        """That `draw` returns this side."""
        return self.forks[self.sides[side].fork].weight / self._choices[side].total

    cdef int side_of(self, int fork, uint64_t key) noexcept nogil:
        cdef int side
        if fork != NONE:
            for side in range(self.forks[fork].first, self.forks[fork].first + self.forks[fork].degree):
                if self.sides[side].key == key:
                    return side
        return NONE

    cdef int _add(self, State state, uint64_t key) noexcept nogil:
        """Add the fork in focus, if there is room. Each length is taken to be as well known as that of the focus."""
        cdef int end = state.tree.now.focus, degree = degree_at(state.tree, end)
        if self._n_forks == self._most_forks or self._n_sides + degree > self._most_sides:
            return NONE
        cdef Fit fit = state.focus_fit()
        cdef double scale = fit.mean / fit.shape, length
        self.forks[self._n_forks] = Fork(key, self._n_sides, degree, 0, 0)
        for _ in range(degree):
            length = max(state.tree.edges[end >> 1].length, scale)
            self.sides[self._n_sides] = Side(state.keys.beyond(end), 0, 0, 0, 1, 1, self._n_forks)
            _note_length(&self.sides[self._n_sides], gamma_fit(length / scale, length), GLIMPSE)
            self._n_sides += 1
            end = next_of(state.tree, end)
        self._n_forks += 1
        return self._n_forks - 1

    cdef int* _fork_entry(self, uint64_t key) noexcept nogil:
        cdef uint64_t place = key & self._mask
        while self._by_fork_key[place] != NONE and self.forks[self._by_fork_key[place]].key != key:
            place = (place + 1) & self._mask
        return &self._by_fork_key[place]

    cdef int* _side_entry(self, uint64_t key) noexcept nogil:
        cdef uint64_t place = key & self._mask
        while self._by_side_key[place] != NONE and self.sides[self._by_side_key[place]].key != key:
            place = (place + 1) & self._mask
        return &self._by_side_key[place]

    cdef void _index(self) noexcept nogil:
        """Fill both hash tables. The learnt forks stand heaviest first, and so do the lists that `draw` walks."""
        cdef int i
        cdef int* entry
        memset(self._by_fork_key, 0xFF, (self._mask + 1) * sizeof(int))
        memset(self._by_side_key, 0xFF, (self._mask + 1) * sizeof(int))
        for i in range(self._n_forks):
            self._fork_entry(self.forks[i].key)[0] = i
        for i in range(self._n_sides - 1, -1, -1):
            if self.forks[self.sides[i].fork].weight:
                entry = self._side_entry(self.sides[i].key)
                self._choices[i] = Choice(entry[0], self.forks[self.sides[i].fork].weight)
                if entry[0] != NONE:
                    self._choices[i].total += self._choices[entry[0]].total
                entry[0] = i
        for i in range(self._n_sides):
            if self.forks[self.sides[i].fork].weight and self._choices[i].next != NONE:
                self._choices[self._choices[i].next].total = self._choices[i].total


cdef inline void _note_length(Side* side, Fit fit, double visits) noexcept nogil:
    side.visits += visits
    cdef double share = visits / side.visits
    cdef double mean = fit.mean, square = fit.mean * fit.mean * (1 + 1 / fit.shape)
    if fit.spike.share:
        mean += fit.spike.share * (fit.spike.mean - mean)
        square += fit.spike.share * (2 * fit.spike.mean * fit.spike.mean - square)
    side.mean += share * (mean - side.mean)
    side.square += share * (square - side.square)
