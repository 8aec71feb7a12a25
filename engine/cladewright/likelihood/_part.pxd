from libc.stdint cimport uint32_t

from cladewright.likelihood._arena cimport Arena
from cladewright.likelihood._kernel cimport CW_MAX_MATRIX_STATES, CW_MAX_RATES, Kernel, Model, Subtree
from cladewright.likelihood._live_tree cimport LiveTree


# Buffers of partials for a stretch of the patterns. Each holds the values and then their scales.
cdef struct Workspace:
    char* buffers
    size_t stride, scales_at
    bint* scaled  # by slot
    int* slots  # by node, or NULL for the tree's own
    Py_ssize_t first, blocks

# The likelihood along one edge.
cdef struct Curve:
    void* terms
    double offset


cdef class Part:
    cdef Arena _arena
    cdef const Kernel* _kernel
    cdef Model _model
    cdef int subset
    cdef double _sites, _variable_sites, _rate_factor, _ncm_shape, _ncm_rate
    cdef Py_ssize_t _blocks, _tile_blocks, _row
    cdef const uint32_t* _tips
    cdef const uint32_t* _shared
    cdef char* _weights

    cdef int _n_inputs
    cdef int* _places
    cdef double* _inputs
    cdef double _rates[CW_MAX_RATES]
    cdef double _eigenvalues[CW_MAX_MATRIX_STATES]
    cdef char* _matrices
    cdef size_t _matrix_stride
    cdef double* _matrix_lengths
    cdef int _most_edges

    cdef Workspace _kept, _tile, _scratch
    cdef Curve _curves[3]
    cdef Curve _tile_curve

    cdef Workspace _workspace(self, int slots, Py_ssize_t blocks) except *
    cdef void* _terms(self, Py_ssize_t blocks) except NULL
    cdef void set_values(self, const double* values) noexcept nogil
    cdef bint _take(self, const double* values, int start, int stop) noexcept nogil
    cdef void update(self, LiveTree tree, int count) noexcept nogil
    cdef void trace_curve(self, LiveTree tree, int edge) noexcept nogil
    cdef double height(self, int slot, double length) noexcept nogil
    cdef void add_slopes(self, int slot, double length, double* slopes) noexcept nogil
    cdef void join(self, LiveTree tree, int slot, int first, int second) noexcept nogil
    cdef double joined_height(self, LiveTree tree, int first, int second) noexcept nogil
    cdef Subtree _source(self, LiveTree tree, int source) noexcept nogil
    cdef void* _matrix(self, LiveTree tree, int edge) noexcept nogil
    cdef double stream(self, LiveTree tree, int edge, int count, int* slots) noexcept nogil
    cdef double _log_likelihood(self, double height) noexcept nogil
    cdef void _update(self, LiveTree tree, int count, Workspace* space) noexcept nogil
    cdef void _trace(self, LiveTree tree, int edge, Workspace* space, Curve* curve) noexcept nogil
    cdef Subtree _subtree(self, LiveTree tree, int end, Workspace* space) noexcept nogil
    cdef Subtree _passed(self, LiveTree tree, int end, Workspace* space) noexcept nogil
    cdef void* _weights_of(self, Workspace* space) noexcept nogil
