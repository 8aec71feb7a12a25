"""The best sets of units found so far, for each number of taxa removed."""

import numpy as np

cimport cython
from libc.string cimport memcmp, memcpy

TIE = 1e-11


@cython.final
cdef class Front:
    """Probabilities within `TIE` count as equal. A level keeps its first `room` equal sets."""

    def __init__(self, sizes, Py_ssize_t room):
        levels = int(sizes.sum()) + 1
        self.sizes, self.tie = sizes, TIE
        self.values, self.counts = np.zeros(levels), np.zeros(levels, dtype=np.int32)
        self.sets = np.zeros((levels, room, len(sizes)), dtype=np.uint8)

    cdef bint offer(self, Py_ssize_t level, double value, const uint8_t* removed) noexcept nogil:
        """Keep the set if it is new and as good as any of its level, and tell whether it was kept."""
        cdef Py_ssize_t known, n_units = self.sets.shape[2]
        if value < self.values[level] - self.tie:
            return False
        if value > self.values[level] + self.tie:
            self.values[level], self.counts[level] = value, 0
        if self.counts[level] == self.sets.shape[1]:
            return False
        for known in range(self.counts[level]):
            if memcmp(&self.sets[level, known, 0], removed, n_units) == 0:
                return False
        memcpy(&self.sets[level, self.counts[level], 0], removed, n_units)
        self.counts[level] += 1
        return True

    cdef double best_up_to(self, Py_ssize_t level) noexcept nogil:
        cdef double best = 0
        cdef Py_ssize_t lower
        for lower in range(level + 1):
            best = max(best, self.values[lower])
        return best

    def add(self, const uint8_t[:, ::1] sets, const double[::1] values):
        cdef Py_ssize_t row, unit, level
        if sets.shape[1] != self.sizes.shape[0] or sets.shape[0] != values.shape[0]:
            raise ValueError("the sets do not fit this front")
        for row in range(sets.shape[0]):
            level = 0
            for unit in range(sets.shape[1]):
                level += self.sizes[unit] if sets[row, unit] else 0
            self.offer(level, values[row], &sets[row, 0])

    def probabilities(self):
        """Return the best probability at each level, or 0 where no set is known."""
        return np.array(self.values)

    def sets_at(self, Py_ssize_t level):
        return np.asarray(self.sets)[level, : self.counts[level]].copy()

    def entries(self):
        """Return all the sets and their probabilities, in the form that `add` takes."""
        counts = np.asarray(self.counts)
        held = np.arange(self.sets.shape[1]) < counts[:, None]
        return np.asarray(self.sets)[held], np.repeat(self.values, counts)
