"""The likelihood of a live tree, evaluated at any edge."""

cimport cython
from libc.stdint cimport uint64_t

from cladewright.likelihood._kernel cimport flush_denormals, restore_denormals
from cladewright.likelihood._live_tree cimport NONE, PARTIALS, UNUSED, next_of, node_of
from cladewright.likelihood._part cimport Part

import numpy as np


@cython.final
cdef class Likelihood:
    """There are two ways to evaluate.

    `height` and `slopes` use kept partials, and compute only those that edits have outdated or that face the wrong
    way. `stream` makes a whole pass in the cache and keeps nothing. It serves changes that outdate every node, which
    can so be rejected without a second set of buffers.

    With no parts the log-likelihood is 0.
    """

    def __cinit__(self, LiveTree tree not None, parts, values, int real_size, bint keep=True):
        if real_size not in (4, 8):
            raise ValueError("a real number has 4 or 8 bytes")
        self._arena = Arena()
        self._tree, self._keeps = tree, keep
        self._part_list = []
        self._parts = <PyObject**>self._arena.reserve(len(parts) * sizeof(PyObject*))
        for layout in parts:
            if len(layout.patterns.tips) != tree.taxa or not set(layout.places) <= set(range(len(values))):
                raise ValueError("a part does not fit the tree or the values")
            # The conditioning subtracts from 1 and is multiplied by all sites, so it gets float64.
            part = Part(layout, 8 if layout.variable_sites else real_size)
            if keep:
                part.keep_partials()
            self._part_list.append(part)
            self._parts[self._n_parts] = <PyObject*>part
            self._n_parts += 1
        self._tile_slots = <int*>self._arena.reserve(tree.most_nodes * sizeof(int))
        self._free_slots = <int*>self._arena.reserve(tree.most_nodes * sizeof(int))
        self.set_values(<double*>self._arena.copy(values, np.float64))

    def whole_pass(self, int edge=0, double stretch=1.0, int repeats=1):
        """Return the log-likelihood of a streamed pass that ends at `edge`, taken `stretch` times as long."""
        cdef double result = 0
        cdef uint64_t mode
        self._check_edge(edge)
        with nogil:
            mode = flush_denormals()
            self._tree.begin()
            self._tree.set_length(edge, stretch * self._tree.edges[edge].length)
            for _ in range(repeats):
                result = self.stream(edge, EVERY_SUBSET)
            self._tree.roll_back()
            restore_denormals(mode)
        return result

    def kept_pass(self, int edge=0, int repeats=1):
        """Return the log-likelihood of a pass that computes and keeps every node's partials."""
        cdef double result = 0
        cdef uint64_t mode
        self._check_edge(edge)
        if not self._keeps:
            raise ValueError("this likelihood has no room to keep partials")
        with nogil:
            mode = flush_denormals()
            for _ in range(repeats):
                self._tree.forget_partials()
                result = self.height(edge, self._tree.edges[edge].length)
            restore_denormals(mode)
        return result

    def edges(self):
        return [edge for edge in range(self._tree.most_edges) if self._tree.edges[edge].kind != UNUSED]

    cdef void _check_edge(self, int edge) except *:
        if not 0 <= edge < self._tree.most_edges or self._tree.edges[edge].kind == UNUSED:
            raise ValueError("the tree has no such edge")

    cdef void set_values(self, const double* values) noexcept nogil:
        """Change the model. Kept partials are left alone: forget them, or change it back before they are used."""
        cdef int i
        for i in range(self._n_parts):
            (<Part>self._parts[i]).set_values(values)

    cdef void update(self, int edge) noexcept nogil:
        """Bring the partials at both ends of an edge up to date."""
        cdef int count = self._tree.list_stale(edge, PARTIALS), i
        for i in range(count):
            self._tree.mark_fresh(self._tree.order[i], PARTIALS)
        for i in range(self._n_parts):
            (<Part>self._parts[i]).update(self._tree, count)

    cdef double height(self, int edge, double length) noexcept nogil:
        """The log-likelihood if the edge had this length."""
        cdef int slot = self._curve(edge), i
        cdef double total = 0
        for i in range(self._n_parts):
            total += (<Part>self._parts[i]).height(slot, length)
        return total

    cdef void slopes(self, int edge, double length, double* slopes) noexcept nogil:
        """The first and second derivative of `height`."""
        cdef int slot = self._curve(edge), i
        slopes[0] = slopes[1] = 0
        for i in range(self._n_parts):
            (<Part>self._parts[i]).add_slopes(slot, length, slopes)

    cdef int _curve(self, int edge) noexcept nogil:
        cdef int i
        if self._tree.now.curve_edge != edge:
            self.update(edge)
            if self._tree.on_trial:
                self._tree.now.curve_slot = 1 - self._tree.before.curve_slot
            self._tree.now.curve_edge = edge
            for i in range(self._n_parts):
                (<Part>self._parts[i]).trace_curve(self._tree, edge)
        return self._tree.now.curve_slot

    cdef int join(self, int slot, int first, int second) noexcept nogil:
        """With no common mechanism, join two subtrees at a node that is not in the tree, and return the new subtree.

        A subtree is an end with fresh partials, or what this returned. There are four slots for each taxon.
        """
        cdef int i
        for i in range(self._n_parts):
            (<Part>self._parts[i]).join(self._tree, slot, first, second)
        return ~slot

    cdef double joined_height(self, int first, int second) noexcept nogil:
        """The log-likelihood of two such subtrees with an edge between them."""
        cdef double total = 0
        cdef int i
        for i in range(self._n_parts):
            total += (<Part>self._parts[i]).joined_height(self._tree, first, second)
        return total

    cdef double stream(self, int edge, int subset) noexcept nogil:
        """The log-likelihood of one subset of the sites, or of all."""
        cdef int count = self._tree.list_stale(edge, NONE), i
        cdef double total = 0
        self._share_out_slots(count)
        for i in range(self._n_parts):
            if subset == EVERY_SUBSET or subset == (<Part>self._parts[i]).subset:
                total += (<Part>self._parts[i]).stream(self._tree, edge, count, self._tile_slots)
        return total

    cdef void _share_out_slots(self, int count) noexcept nogil:
        """A node's buffer is free again once its parent is computed, so a pass touches only a few."""
        cdef int i, end, child, used = 0, free = 0
        for i in range(count - 1, -1, -1):
            end = self._tree.order[i]
            if free == 0:
                self._free_slots[0], free = used, 1
                used += 1
            free -= 1
            self._tile_slots[node_of(self._tree, end)] = self._free_slots[free]
            child = next_of(self._tree, end)
            while child != end:
                if node_of(self._tree, child ^ 1) >= self._tree.taxa:
                    self._free_slots[free] = self._tile_slots[node_of(self._tree, child ^ 1)]
                    free += 1
                child = next_of(self._tree, child)
