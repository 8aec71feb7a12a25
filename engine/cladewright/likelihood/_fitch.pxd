from libc.stdint cimport int64_t, uint64_t

from cladewright.likelihood._arena cimport Arena
from cladewright.likelihood._kernel cimport Kernel
from cladewright.likelihood._live_tree cimport LiveTree


# Where a subtree can be attached: in the middle of an edge, or else at an internal node.
cdef struct Place:
    int edge, node
    int64_t steps

# A node that the search has yet to go beyond.
cdef struct Frontier:
    int end
    const uint64_t* behind


cdef class Attachments:
    cdef Arena _arena
    cdef LiveTree _tree
    cdef const Kernel* _kernel
    cdef int _states
    cdef Py_ssize_t _chunks, _words
    cdef uint64_t* _tips
    cdef uint64_t* _inward
    cdef uint64_t* _outward
    cdef uint64_t* _scratch
    cdef const uint64_t** _sets
    cdef Frontier* _frontier
    cdef Place* places
    cdef int count

    cdef void list_places(self, int end, bint at_nodes) noexcept nogil
    cdef int64_t length(self, int edge) noexcept nogil
    cdef int64_t _steps_between(self, int first, int second) noexcept nogil
    cdef void _update(self, int edge) noexcept nogil
    cdef void _add(self, int edge, int node, const uint64_t* a, const uint64_t* b, const uint64_t* sets) noexcept nogil
    cdef const uint64_t* _join(self, int end, int skipped, const uint64_t* extra, uint64_t* joined) noexcept nogil
    cdef uint64_t* _set_at(self, int end) noexcept nogil


cdef struct Regrafted:
    int merged  # the edge that two became where the subtree was, or NONE
    int halves[2]  # the edges that one became where it is, or NONE


cdef Regrafted regraft(LiveTree tree, int end, Place place) noexcept nogil
