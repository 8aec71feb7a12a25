"""Recall: rebuild a region of the tree in a way that the run has seen before, however many rearrangements away."""

from libc.math cimport exp, log, sqrt
from libc.stdint cimport uint64_t

from cladewright.likelihood._live_tree cimport NONE, LiveTree, degree_at, next_of, node_of
from cladewright.likelihood._random cimport uniform
from cladewright.mcmc._atlas cimport Atlas, Fork, learnt_fit
from cladewright.mcmc._fit cimport Fit, draw_length, gamma_fit, log_proposal
from cladewright.mcmc._state cimport State
from cladewright.mcmc.moves._move cimport NOT_APPLICABLE, Move, Outcome

cdef enum:
    MOST_LINKS = 128

# An edge of a region. "Above" is towards the focus, whose own edge is the first link.
cdef struct Link:
    uint64_t key  # of the taxa below
    int above, below  # numbers of the region's forks, or NONE at its rim
    int end  # in the present tree, the lower one
    int twin  # the link of the other region that has the same key, or NONE
    Fit fit
    double length

cdef struct Region:
    Link links[MOST_LINKS]
    int nodes[MOST_LINKS]  # by fork
    int n_links, n_forks
    double log_chance


cdef class Recall(Move):
    """Draw the fork beyond the focus from the atlas, then the forks below it, and so on until the present tree has
    the subtree that is wanted.

    The region so sizes itself: it may be an NNI, or the leap from one peak to another. A subtree that the present tree
    has is drawn afresh all the same with the chance `through`, which lets two neighbouring regions change together.
    The reverse move meets the same subtrees and must decide alike at each, so those chances cancel.

    An edge that only one of the trees has gets its length from its learnt density q. One that both have keeps its
    standard score on the scale of logarithms, so that v* = c v^r, with the Jacobian r v* / v. With P the product of the
    chances of a region's forks, the Hastings ratio is

        (P / P*) [product of q(v) over lost edges / product of q(v*) over new ones] product of (r v* / v).
    """

    cdef Atlas _atlas
    cdef double _through
    cdef Region _old, _new

    def __init__(self, int taxa, double through=0.4, str name="Recall"):
        self.name, self._atlas, self._through = name, Atlas(taxa), through

    def save(self):
        return {**Move.save(self), **self._atlas.save()}

    def restore(self, saved):
        Move.restore(self, saved)
        self._atlas.restore(saved)

    def learn(self):
        self._atlas.learn()

    def make_room(self):
        self._atlas.make_room()

    cdef void observe(self, State state) noexcept nogil:
        self._atlas.record(state)

    cdef Outcome propose(self, State state) noexcept nogil:
        cdef int focus = state.tree.now.focus
        if degree_at(state.tree, focus) == 1:
            return NOT_APPLICABLE
        state.keys.update()
        cdef int present = self._atlas.find(state, focus)
        if present == NONE:
            return NOT_APPLICABLE
        cdef int drawn = self._atlas.draw(self._atlas.sides[present].key, &state.tree.random)
        if drawn == present or not (self._draw_new(state, drawn) and self._trace_old(state, present)):
            return NOT_APPLICABLE
        cdef double log_hastings = self._old.log_chance - self._new.log_chance + self._choose_lengths(state)
        state.begin()
        _replace(state.tree, &self._old, &self._new)
        return <Outcome>state.decide(state.height(focus >> 1), log_hastings)

    cdef bint _draw_new(self, State state, int top) noexcept nogil:
        """Fill `_new`, and tell whether the atlas could complete it."""
        cdef Region* region = &self._new
        cdef int i = 1, node, side
        _begin(region, self._atlas, top, state.keys.everyone)
        while i < region.n_links:
            node = state.keys.find(region.links[i].key)
            if node == NONE or (node >= state.tree.taxa and uniform(&state.tree.random) < self._through):
                side = self._atlas.draw(state.keys.everyone ^ region.links[i].key, &state.tree.random)
                if not _open(region, i, self._atlas, side):
                    return False
            i += 1
        return True

    cdef bint _trace_old(self, State state, int top) noexcept nogil:
        """Fill `_old` with what `_new` would replace, and tell whether the reverse move could draw that."""
        cdef Region* region = &self._old
        cdef Link* link
        cdef int i = 0, rim = 0
        _begin(region, self._atlas, top, state.keys.everyone)
        region.links[0].end = state.tree.now.focus
        while i < region.n_links:
            link = &region.links[i]
            link.end = _end_below(state, region, link) if i else link.end
            if link.end == NONE:
                return False
            link.length = state.tree.edges[link.end >> 1].length
            link.twin = _link_with(&self._new, link.key)
            if link.twin != NONE:
                self._new.links[link.twin].twin = i
            if link.twin != NONE and self._new.links[link.twin].below == NONE:
                rim += 1
            elif i and (
                degree_at(state.tree, link.end) == 1
                or not _open(region, i, self._atlas, self._atlas.find(state, link.end))
            ):
                return False
            else:
                region.nodes[link.below] = node_of(state.tree, link.end)
            i += 1
        # This fails only if two sets of taxa have the same key.
        return rim == self._new.n_links - self._new.n_forks

    cdef double _choose_lengths(self, State state) noexcept nogil:
        """Give the new links their lengths, and return their part of the log Hastings ratio."""
        cdef double total = 0
        cdef Link* link
        cdef int i
        for i in range(self._old.n_links):
            if self._old.links[i].twin == NONE:
                total += log_proposal(self._old.links[i].fit, self._old.links[i].length)
        for i in range(self._new.n_links):
            link = &self._new.links[i]
            if link.twin == NONE:
                link.length = draw_length(link.fit, &state.tree.random)
                total -= log_proposal(link.fit, link.length)
            else:
                total += _carry_length(&self._old.links[link.twin], link)
        return total


cdef void _begin(Region* region, Atlas atlas, int top, uint64_t everyone) noexcept nogil:
    region.links[0] = Link(everyone ^ atlas.sides[top].key, NONE, NONE, NONE, NONE, learnt_fit(atlas, top), 0)
    region.n_links, region.n_forks, region.log_chance = 1, 0, 0
    _open(region, 0, atlas, top)


cdef bint _open(Region* region, int number, Atlas atlas, int entry) noexcept nogil:
    """Hang the fork of side `entry` below a link, and tell whether there is such a side and room for the others."""
    if entry == NONE:
        return False
    cdef Fork* fork = &atlas.forks[atlas.sides[entry].fork]
    if region.n_links + fork.degree - 1 > MOST_LINKS:
        return False
    cdef Link* link = &region.links[number]
    cdef Fit fit = learnt_fit(atlas, entry)
    cdef int side
    link.fit = gamma_fit((link.fit.shape + fit.shape) / 2, (link.fit.mean + fit.mean) / 2)
    link.below = region.n_forks
    for side in range(fork.first, fork.first + fork.degree):
        if side != entry:
            fit = learnt_fit(atlas, side)
            region.links[region.n_links] = Link(atlas.sides[side].key, link.below, NONE, NONE, NONE, fit, 0)
            region.n_links += 1
    region.n_forks += 1
    region.log_chance += log(atlas.chance(entry))
    return True


cdef int _link_with(Region* region, uint64_t key) noexcept nogil:
    cdef int i
    for i in range(region.n_links):
        if region.links[i].key == key:
            return i
    return NONE


cdef int _end_below(State state, Region* region, Link* link) noexcept nogil:
    """Find a link of the present region in the tree."""
    cdef int end = state.tree.nodes[region.nodes[link.above]].first
    for _ in range(degree_at(state.tree, end)):
        if state.keys.beyond(end) == link.key:
            return end ^ 1
        end = next_of(state.tree, end)
    return NONE


cdef double _carry_length(const Link* old, Link* new) noexcept nogil:
    """Map the length from the old fit to the new one, and return the log Jacobian."""
    cdef double log_old = log(old.length), ratio = sqrt(_variance_of_log(new.fit) / _variance_of_log(old.fit))
    cdef double log_new = _mean_of_log(new.fit) + ratio * (log_old - _mean_of_log(old.fit))
    new.length = exp(log_new)
    return log(ratio) + log_new - log_old


# These two are the first terms of the digamma and trigamma series. Any function of the fit would be valid.
cdef inline double _mean_of_log(Fit fit) noexcept nogil:
    return log(fit.mean) - (1 + 1 / (6 * fit.shape)) / (2 * fit.shape)


cdef inline double _variance_of_log(Fit fit) noexcept nogil:
    return (1 + (1 + 1 / (3 * fit.shape)) / (2 * fit.shape)) / fit.shape


cdef void _replace(LiveTree tree, const Region* old, Region* new) noexcept nogil:
    """Reuse the old nodes. Every end is linked afresh, so uniform orders round the nodes stay so."""
    cdef const Link* link
    cdef int i
    for i in range(1, old.n_links):
        if old.links[i].below != NONE:
            tree.disconnect(old.links[i].end >> 1)
    for i in range(new.n_forks):
        new.nodes[i] = old.nodes[i] if i < old.n_forks else tree.add_node()
    tree.move_end(tree.now.focus, new.nodes[0])
    tree.set_length(tree.now.focus >> 1, new.links[0].length)
    for i in range(1, new.n_links):
        link = &new.links[i]
        if link.below == NONE:
            tree.move_end(old.links[link.twin].end ^ 1, new.nodes[link.above])
            tree.set_length(old.links[link.twin].end >> 1, link.length)
        else:
            tree.connect(new.nodes[link.above], new.nodes[link.below], link.length)
    for i in range(new.n_forks, old.n_forks):
        tree.remove_node(old.nodes[i])
