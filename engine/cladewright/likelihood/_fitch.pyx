"""Pruning a subtree, scoring by parsimony every place where it could go, and regrafting it."""

cimport cython

from cladewright.likelihood._kernel cimport CW_MAX_STATES, CW_SET_WORDS, find_kernel
from cladewright.likelihood._live_tree cimport NONE, STATE_SETS, degree_at, next_of, node_of
from cladewright.likelihood._random cimport below

import numpy as np


@cython.final
cdef class Attachments:
    """The steps that a subtree adds at each place.

    They depend only on the subtree and on the tree without it, not on where it is now, so a move and its reverse see
    the same ones. They are exact on a resolved tree and a guide on others.
    """

    def __cinit__(self, LiveTree tree not None, tips):
        """`tips` is as `parsimony.bit_slices` gives it. Sets that the tree had cached elsewhere are forgotten."""
        cdef int node
        taxa, self._chunks, self._states, words = tips.shape
        if taxa != tree.taxa or words != CW_SET_WORDS or self._states > CW_MAX_STATES:
            raise ValueError("the state sets do not fit the tree or the kernel")
        self._arena = Arena()
        self._tree = tree
        for node in range(tree.most_nodes):
            tree.nodes[node].toward[<int>STATE_SETS] = NONE
        self._kernel = find_kernel(4)
        self._words = self._chunks * self._states * CW_SET_WORDS
        self._tips = <uint64_t*>self._arena.copy(tips, np.uint64)
        self._inward = <uint64_t*>self._arena.reserve(taxa * self._words * sizeof(uint64_t))
        self._outward = <uint64_t*>self._arena.reserve(taxa * self._words * sizeof(uint64_t))
        self._scratch = <uint64_t*>self._arena.reserve(self._words * sizeof(uint64_t))
        self._sets = <const uint64_t**>self._arena.reserve(taxa * sizeof(uint64_t*))
        self._frontier = <Frontier*>self._arena.reserve(taxa * sizeof(Frontier))
        self.places = <Place*>self._arena.reserve(3 * taxa * sizeof(Place))

    def build_tree(self, order):
        """Join the first three taxa of this order, and add the others."""
        if len(order) < 3 or self._tree.nodes[self._tree.taxa].degree:
            raise ValueError("a tree begins with three taxa, when it is empty")
        self._require_loose(order)
        node = self._tree.add_node()
        for taxon in order[:3]:
            self._tree.connect(taxon, node, 0)
        self.add_taxa(order[3:])

    def add_taxa(self, order):
        """Add more taxa to what `build_tree` began, each where it adds the fewest steps. Ties are broken at random."""
        cdef int node = self._tree.taxa, end, i, best, ties
        if self._tree.nodes[node].degree != 3:
            raise ValueError("the tree has not been begun")
        self._require_loose(order)
        for taxon in order:
            end = 2 * self._tree.connect(node, taxon, 0)
            with nogil:
                self.list_places(end, False)
                best, ties = 1, 0
                for i in range(1, self.count):
                    if self.places[i].steps <= self.places[best].steps:
                        ties = ties + 1 if self.places[i].steps == self.places[best].steps else 1
                        if below(&self._tree.random, ties) == 0:
                            best = i
                regraft(self._tree, end, self.places[best])

    def _require_loose(self, order):
        loose = {taxon for taxon in order if 0 <= taxon < self._tree.taxa and not self._tree.nodes[<int>taxon].degree}
        if len(loose) < len(order):
            raise ValueError("the order must hold distinct taxa that are not yet in the tree")

    cdef void list_places(self, int end, bint at_nodes) noexcept nogil:
        """List the places for the subtree beyond `end`, whose node is internal. The present place is first."""
        cdef int child, far, waiting = 0
        cdef bint dissolves = degree_at(self._tree, end) == 3
        cdef const uint64_t* subtree = self._set_at(end ^ 1)
        cdef const uint64_t* behind
        cdef uint64_t* joined
        cdef Frontier at = Frontier(end, NULL)
        self._update(end >> 1)
        self.count = 0
        self._add(NONE, NONE, self._set_at(end), self._set_at(end), subtree)
        while True:
            if at_nodes and at.end != end:
                behind = self._join(at.end, NONE, at.behind, self._scratch)
                self._add(NONE, node_of(self._tree, at.end), behind, behind, subtree)
            child = next_of(self._tree, at.end)
            while child != at.end:
                far = node_of(self._tree, child ^ 1) - self._tree.taxa
                joined = self._outward + far * self._words if far >= 0 else self._scratch
                behind = self._join(at.end, child, at.behind, joined)
                if at.end != end or not dissolves:
                    self._add(child >> 1, NONE, behind, self._set_at(child ^ 1), subtree)
                if far >= 0:
                    self._frontier[waiting] = Frontier(child ^ 1, behind)
                    waiting += 1
                child = next_of(self._tree, child)
            if waiting == 0:
                return
            waiting -= 1
            at = self._frontier[waiting]

    cdef int64_t length(self, int edge) noexcept nogil:
        """The steps of a resolved tree at the sites that the sets hold."""
        cdef int i, child
        self._update(edge)
        cdef int64_t steps = self._steps_between(2 * edge, 2 * edge + 1)
        for i in range(self._tree.list_stale(edge, NONE)):
            child = next_of(self._tree, self._tree.order[i])
            steps += self._steps_between(child ^ 1, next_of(self._tree, child) ^ 1)
        return steps

    cdef int64_t _steps_between(self, int first, int second) noexcept nogil:
        cdef const uint64_t* sets = self._set_at(first)
        return self._kernel.fitch_cost(self._states, self._chunks, sets, sets, self._set_at(second))

    cdef void _update(self, int edge) noexcept nogil:
        cdef int i
        for i in range(self._tree.list_stale(edge, STATE_SETS) - 1, -1, -1):
            self._tree.mark_fresh(self._tree.order[i], STATE_SETS)
            self._join(self._tree.order[i], NONE, NULL, self._set_at(self._tree.order[i]))

    cdef void _add(self, int edge, int node, const uint64_t* a, const uint64_t* b, const uint64_t* sets) noexcept nogil:
        self.places[self.count] = Place(edge, node, self._kernel.fitch_cost(self._states, self._chunks, a, b, sets))
        self.count += 1

    cdef const uint64_t* _join(self, int end, int skipped, const uint64_t* extra, uint64_t* joined) noexcept nogil:
        """Join the sets that reach a node by its ends other than `end` and `skipped`, and `extra` if there is one."""
        cdef int count = extra != NULL, child = next_of(self._tree, end)
        self._sets[0] = extra
        while child != end and self._chunks:
            if child != skipped:
                self._sets[count] = self._set_at(child ^ 1)
                count += 1
            child = next_of(self._tree, child)
        self._kernel.fitch(self._states, self._chunks, self._sets, count, joined)
        return joined

    cdef uint64_t* _set_at(self, int end) noexcept nogil:
        cdef int node = node_of(self._tree, end)
        if node < self._tree.taxa:
            return self._tips + node * self._words
        return self._inward + (node - self._tree.taxa) * self._words


cdef Regrafted regraft(LiveTree tree, int end, Place place) noexcept nogil:
    """Move the subtree beyond the edge of `end`. A node left with two edges goes, and a split edge is halved."""
    cdef Regrafted result = Regrafted(NONE, [NONE, NONE])
    cdef int old = node_of(tree, end), first = next_of(tree, end), second = next_of(tree, first)
    cdef int node = place.node, a, b
    cdef bint dissolves = degree_at(tree, end) == 3
    cdef double length
    if place.edge != NONE:
        a, b, length = node_of(tree, 2 * place.edge), node_of(tree, 2 * place.edge + 1), tree.edges[place.edge].length
        node = tree.add_node()
        tree.disconnect(place.edge)
        result.halves[0], result.halves[1] = tree.connect(a, node, length / 2), tree.connect(node, b, length / 2)
    tree.move_end(end, node)
    if dissolves:
        a, b = node_of(tree, first ^ 1), node_of(tree, second ^ 1)
        length = tree.edges[first >> 1].length + tree.edges[second >> 1].length
        tree.disconnect(first >> 1)
        tree.disconnect(second >> 1)
        tree.remove_node(old)
        result.merged = tree.connect(a, b, length)
    return result
