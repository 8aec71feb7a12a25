cdef class Arena:
    cdef list _arrays

    cdef void* reserve(self, size_t size) except NULL
    cdef void* copy(self, values, dtype) except NULL
    cdef void* borrow(self, array, dtype) except NULL
