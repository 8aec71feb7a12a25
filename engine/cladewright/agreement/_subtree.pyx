"""An agreement subtree that grows, with the trees that support it and the units that could join it.

Units that join at different places do not affect each other. So a candidate is looked up in the trees only at the
start, when another joins at its place, or when a rival place may have overtaken its own.
"""

import numpy as np

cimport cython
from libc.stdlib cimport free, malloc

cdef enum:
    NONE = -1


@cython.final
cdef class Subtree:
    def __cinit__(self, Classes classes, Py_ssize_t n_free):
        slots, n_vertices = 8 << int(classes.n_taxa).bit_length(), classes.own.shape[0]
        self.classes, self.n_free = classes, n_free
        self.first_taxa = np.unique(classes.unit_of, return_index=True)[1].astype(np.int64)
        self.supporters, self.found = np.zeros((2, classes.n_trees), dtype=np.int32)
        self.agrees = np.zeros((n_free, classes.n_trees), dtype=np.uint8)
        self.signatures, self.tallies = np.zeros(slots, dtype=np.uint64), np.zeros(slots)
        self.slot_eras, self.vertex_eras = np.zeros(slots, dtype=np.int64), np.zeros(n_vertices, dtype=np.int64)
        self.vertex_places = np.zeros(n_vertices, dtype=np.int32)
        self.candidates = <Candidate*> malloc((n_free + 1) * sizeof(Candidate))
        if self.candidates == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.candidates)

    cdef void start(self, uint8_t* removed, const uint8_t* barred, Py_ssize_t leader, double floor) noexcept nogil:
        """Begin from a class of the last `evaluate`. Only units that would leave a weight of `floor` are candidates."""
        cdef Py_ssize_t tree, unit
        self.removed, self.floor, self.weight = removed, floor, self.classes.class_weights[leader]
        self.n_supporters = self.n_candidates = 0
        self.era += 1
        for tree in range(self.classes.n_trees):
            self.supporters[self.n_supporters] = tree
            self.n_supporters += self.classes.leaders[tree] == leader
        for unit in range(self.n_free):
            if removed[unit] and not barred[unit]:
                self.candidates[self.n_candidates].unit = unit
                self.n_candidates += count(self, self.candidates + self.n_candidates)

    cdef void add(self, Py_ssize_t chosen) noexcept nogil:
        """Put a candidate in its place, and clear its flag in `removed`."""
        cdef Candidate added = self.candidates[chosen]
        cdef Py_ssize_t at, kept = 0
        cdef Candidate* candidate
        self.n_candidates -= 1
        self.candidates[chosen] = self.candidates[self.n_candidates]
        drop_dissenters(self, &self.agrees[added.unit, 0])
        self.removed[added.unit] = False
        self.classes.keep(self.removed)
        self.era += 1
        for at in range(self.n_candidates):
            candidate = self.candidates + kept
            candidate[0] = self.candidates[at]
            if max(candidate.weight, candidate.rival) < self.floor:
                continue
            if candidate.place == added.place or candidate.weight < max(self.floor, 0.8 * candidate.rival):
                kept += count(self, candidate)
            else:
                kept += renumber(self, candidate)
        self.classes.work += 30 * self.n_candidates
        self.n_candidates = kept


cdef void drop_dissenters(Subtree subtree, const uint8_t* agrees) noexcept nogil:
    cdef Py_ssize_t supporter, at, kept = 0
    cdef int32_t tree
    cdef double weight
    subtree.weight = 0
    for supporter in range(subtree.n_supporters):
        tree = subtree.supporters[supporter]
        weight = subtree.classes.weights[tree]
        if agrees[tree]:
            subtree.supporters[kept] = tree
            subtree.weight += weight
            kept += 1
        else:
            for at in range(subtree.n_candidates):
                subtree.candidates[at].weight -= weight * subtree.agrees[subtree.candidates[at].unit, tree]
    subtree.classes.work += 2 * subtree.n_supporters + (subtree.n_supporters - kept) * subtree.n_candidates
    subtree.n_supporters = kept


cdef inline int32_t place_of(Subtree subtree, Py_ssize_t tree, Py_ssize_t unit) noexcept nogil:
    cdef int32_t vertex = subtree.classes.attachment(tree, subtree.first_taxa[unit])
    if subtree.vertex_eras[vertex] == subtree.era:
        return subtree.vertex_places[vertex]
    cdef uint64_t signature = subtree.classes.vertex(vertex).signature, mask = subtree.signatures.shape[0] - 1
    cdef uint64_t slot = signature & mask
    while subtree.slot_eras[slot] == subtree.era and subtree.signatures[slot] != signature:
        slot = (slot + 1) & mask
    subtree.slot_eras[slot], subtree.signatures[slot] = subtree.era, signature
    subtree.vertex_eras[vertex], subtree.vertex_places[vertex] = subtree.era, slot
    return slot


cdef bint count(Subtree subtree, Candidate* candidate) noexcept nogil:
    """Find the unit's likeliest place, and tell whether it reaches the floor. Give up as soon as it cannot."""
    cdef Py_ssize_t seen = 0, supporter
    cdef double unseen = subtree.weight, weight
    cdef int32_t place
    candidate.place, candidate.weight, candidate.rival = NONE, 0, 0
    while seen < subtree.n_supporters and candidate.weight + unseen >= subtree.floor:
        place = subtree.found[seen] = place_of(subtree, subtree.supporters[seen], candidate.unit)
        weight = subtree.classes.weights[subtree.supporters[seen]]
        subtree.tallies[place] += weight
        if subtree.tallies[place] > candidate.weight:
            candidate.place, candidate.weight = place, subtree.tallies[place]
        unseen -= weight
        seen += 1
    for supporter in range(seen):
        place = subtree.found[supporter]
        subtree.agrees[candidate.unit, subtree.supporters[supporter]] = place == candidate.place
        if place != candidate.place:
            candidate.rival = max(candidate.rival, subtree.tallies[place])
        subtree.tallies[place] = 0
    subtree.classes.work += 20 * seen
    return seen == subtree.n_supporters and candidate.weight >= subtree.floor


cdef bint renumber(Subtree subtree, Candidate* candidate) noexcept nogil:
    """Give the candidate's place its number in the new era. Tell whether any supporter has it there."""
    cdef Py_ssize_t supporter
    for supporter in range(subtree.n_supporters):
        if subtree.agrees[candidate.unit, subtree.supporters[supporter]]:
            candidate.place = place_of(subtree, subtree.supporters[supporter], candidate.unit)
            return True
    return False
