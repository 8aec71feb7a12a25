from cladewright.likelihood._arena cimport Arena
from cladewright.mcmc._density cimport Density


# One positive number, or several that sum to 1.
cdef struct Stretch:
    int start, size


cdef class Parameters:
    cdef Arena _arena
    cdef int size, _n_free
    cdef double* values
    cdef double* proposed
    cdef Density* _densities
    cdef int* _free

    cdef double log_density(self) noexcept nogil
    cdef double change(self) noexcept nogil
    cdef void settle(self, bint keep) noexcept nogil
    cdef int read(self, Stretch stretch, double* coordinates) noexcept nogil
    cdef int propose(self, Stretch stretch, const double* coordinates) noexcept nogil
    cdef void normalise(self, Stretch stretch) noexcept nogil
