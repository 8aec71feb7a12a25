# The C kernel as Cython sees it; kernel/kernel.h has the comments.

from libc.stdint cimport int64_t, uint32_t, uint64_t


cdef extern from "kernel.h" nogil:
    enum:
        CW_MAX_STATES
        CW_MAX_MATRIX_STATES
        CW_MAX_RATES
        CW_SET_WORDS

    ctypedef struct Model "cw_model":
        int states, rates, equal_input
        double invariable
        double* frequencies
        double* basis
        double* decays

    ctypedef struct Subtree "cw_subtree":
        const uint32_t* tip
        void* values
        void* scales
        const void* matrix

    ctypedef struct Kernel "cw_kernel":
        int lanes, real_size
        void (*transition)(const Model*, double, void*) noexcept nogil
        int (*combine)(const Model*, Py_ssize_t, const Subtree*, const Subtree*, void*, void*) noexcept nogil
        double (*curve)(
            const Model*, Py_ssize_t, const Subtree*, const Subtree*, const uint32_t*, const void*, void*
        ) noexcept nogil
        double (*height)(const Model*, Py_ssize_t, const void*, const void*, double) noexcept nogil
        void (*slopes)(const Model*, Py_ssize_t, const void*, const void*, double, double*) noexcept nogil
        void (*fitch)(int, Py_ssize_t, const uint64_t**, int, uint64_t*) noexcept nogil
        int64_t (*fitch_cost)(int, Py_ssize_t, const uint64_t*, const uint64_t*, const uint64_t*) noexcept nogil

    int cw_decays(const Model*)
    int cw_matrix_size(const Model*)


cdef const Kernel* find_kernel(int real_size) except NULL
cdef uint64_t flush_denormals() noexcept nogil
cdef void restore_denormals(uint64_t mode) noexcept nogil
