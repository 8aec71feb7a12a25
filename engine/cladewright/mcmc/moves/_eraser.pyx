"""The Gibbs eraser of Huelsenbeck et al. (2008), for resolved trees with no common mechanism."""

from libc.math cimport log

from cladewright.likelihood._live_tree cimport NONE, LiveTree, degree_at, next_of, node_of
from cladewright.likelihood._random cimport below
from cladewright.mcmc._state cimport State
from cladewright.mcmc.moves._gibbs cimport Tally, new_tally, offer
from cladewright.mcmc.moves._move cimport ACCEPTED, NOT_APPLICABLE, REJECTED, Move, Outcome

cdef enum:
    MOST_LEAVES = 7

# A rooted tree on the subtrees ahead of the focus, which are its leaves. Its own nodes are numbered after them.
cdef struct Shape:
    int root
    int children[2 * MOST_LEAVES][2]


cdef class GibbsEraser(Move):
    """Erase a region that has m subtrees round it, one of them behind the focus, and draw one of its resolutions.

    The region grows from the focus across a random one of its open edges at a time, and is given up on meeting a tip.
    Every order of growth is equally likely, so a region's chance goes with its number of orders. By the hook formula
    that is (m - 2)! over the product, for each of its nodes, of the nodes at or beyond it. Resolutions are drawn in
    proportion to likelihood times that chance, which makes this an exact Gibbs update with no Hastings ratio.
    """

    cdef int _leaves
    cdef int _open[MOST_LEAVES]  # the region's ends of the edges to its leaves
    cdef int _nodes[MOST_LEAVES]
    cdef int _inner_edges[MOST_LEAVES]

    def __init__(self, int subtrees):
        if not 4 <= subtrees <= MOST_LEAVES + 1:
            raise ValueError("the eraser leaves 4 to 8 subtrees")
        self.name, self._leaves = "Gibbs eraser", subtrees - 1

    cdef Outcome propose(self, State state) noexcept nogil:
        cdef int focus = state.tree.now.focus, count = 1, i, orders, best_number = NONE
        cdef double height, best_height = 0
        cdef Tally tally = new_tally()
        cdef Shape shape
        if not self._grow(state.tree):
            return NOT_APPLICABLE
        state.likelihood.update(focus >> 1)
        for i in range(1, self._leaves):
            count *= 2 * i - 1
        for i in range(count):
            shape, orders = self._shape(i), 1
            height = state.likelihood.joined_height(focus ^ 1, self._subtree(state, &shape, shape.root))
            self._count_nodes(&shape, shape.root, &orders)
            if offer(&tally, state.power * height - log(orders), &state.tree.random):
                best_number, best_height = i, height
        shape = self._shape(best_number)
        cdef bint changed = not self._is_present(state.tree, &shape, shape.root, focus)
        if changed:
            state.tree.begin()
            self._rebuild(state.tree, &shape)
            state.accept(best_height)
        return ACCEPTED if changed else REJECTED

    cdef bint _grow(self, LiveTree tree) noexcept nogil:
        cdef int entry = tree.now.focus, opened = 0, grown
        for grown in range(self._leaves - 1):
            if grown:
                opened = below(&tree.random, grown + 1)
                entry = self._open[opened] ^ 1
                self._inner_edges[grown - 1] = entry >> 1
            if degree_at(tree, entry) != 3:
                return False
            self._nodes[grown] = node_of(tree, entry)
            self._open[opened] = next_of(tree, entry)
            self._open[grown + 1] = next_of(tree, self._open[opened])
        return True

    cdef Shape _shape(self, int number) noexcept nogil:
        """Add the leaves in turn. Each digit of the number says above which node the next one goes."""
        cdef Shape shape
        cdef int leaf, target, node, other, side
        shape.root = 0
        for leaf in range(1, self._leaves):
            target, number = number % (2 * leaf - 1), number // (2 * leaf - 1)
            if target >= leaf:
                target += self._leaves - leaf
            node = self._leaves + leaf - 1
            for other in range(self._leaves, node):
                for side in range(2):
                    if shape.children[other][side] == target:
                        shape.children[other][side] = node
            shape.children[node][0], shape.children[node][1] = target, leaf
            if shape.root == target:
                shape.root = node
        return shape

    cdef int _subtree(self, State state, Shape* shape, int node) noexcept nogil:
        if node < self._leaves:
            return self._open[node] ^ 1
        cdef int first = self._subtree(state, shape, shape.children[node][0])
        return state.likelihood.join(node - self._leaves, first, self._subtree(state, shape, shape.children[node][1]))

    cdef int _count_nodes(self, Shape* shape, int node, int* product) noexcept nogil:
        if node < self._leaves:
            return 0
        cdef int count = 1 + self._count_nodes(shape, shape.children[node][0], product)
        count += self._count_nodes(shape, shape.children[node][1], product)
        product[0] *= count
        return count

    cdef bint _is_present(self, LiveTree tree, Shape* shape, int node, int entry) noexcept nogil:
        """Tell whether the tree beyond `entry` is already this part of the shape."""
        if node < self._leaves:
            return self._open[node] ^ 1 == entry
        cdef int first = next_of(tree, entry), second = next_of(tree, first)
        for _ in range(2 if first != entry else 0):
            if self._is_present(tree, shape, shape.children[node][0], first ^ 1):
                return self._is_present(tree, shape, shape.children[node][1], second ^ 1)
            first, second = second, first
        return False

    cdef void _rebuild(self, LiveTree tree, Shape* shape) noexcept nogil:
        cdef int i, side, child
        for i in range(self._leaves - 2):
            tree.disconnect(self._inner_edges[i])
        tree.move_end(tree.now.focus, self._nodes[shape.root - self._leaves])
        for i in range(self._leaves - 1):
            for side in range(2):
                child = shape.children[self._leaves + i][side]
                if child < self._leaves:
                    tree.move_end(self._open[child], self._nodes[i])
                else:
                    tree.connect(self._nodes[i], self._nodes[child - self._leaves], 1)
