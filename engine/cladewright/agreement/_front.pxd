from libc.stdint cimport int32_t, uint8_t


cdef class Front:
    cdef const int32_t[::1] sizes  # By unit: its number of taxa.
    cdef double[::1] values  # By level, which is the number of taxa removed; 0 where nothing is known.
    cdef int32_t[::1] counts
    cdef uint8_t[:, :, ::1] sets
    cdef double tie

    cdef bint offer(self, Py_ssize_t level, double value, const uint8_t* removed) noexcept nogil
    cdef double best_up_to(self, Py_ssize_t level) noexcept nogil
