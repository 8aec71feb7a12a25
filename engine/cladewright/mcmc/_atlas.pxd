from libc.stdint cimport int32_t, uint64_t

from cladewright.likelihood._arena cimport Arena
from cladewright.likelihood._random cimport Random
from cladewright.mcmc._fit cimport Fit, gamma_fit
from cladewright.mcmc._state cimport State


# As `_FORK` and `_SIDE` in the .pyx.
cdef struct Fork:
    uint64_t key
    int32_t first, degree  # its sides
    float visits
    float weight  # as last learnt, and 0 if it was not known then

cdef struct Side:
    uint64_t key  # of the taxa beyond this edge of the fork
    float visits, mean, square  # of the edge's length
    float learnt_shape, learnt_mean
    int32_t fork

# The learnt forks that have a side with the same key form a list.
cdef struct Choice:
    int next
    float total  # the weight of the whole list


cdef class Atlas:
    cdef Arena _arena
    cdef object _fork_array, _side_array
    cdef Fork* forks
    cdef Side* sides
    cdef Choice* _choices  # by side
    cdef int _n_forks, _n_sides, _most_forks, _most_sides
    cdef int* _by_fork_key
    cdef int* _by_side_key
    cdef uint64_t _mask

    cdef void record(self, State state) noexcept nogil
    cdef int find(self, State state, int end) noexcept nogil
    cdef int draw(self, uint64_t key, Random* random) noexcept nogil
    cdef double chance(self, int side) noexcept nogil
    cdef int side_of(self, int fork, uint64_t key) noexcept nogil
    cdef int _add(self, State state, uint64_t key) noexcept nogil
    cdef int* _fork_entry(self, uint64_t key) noexcept nogil
    cdef int* _side_entry(self, uint64_t key) noexcept nogil
    cdef void _index(self) noexcept nogil


cdef inline Fit learnt_fit(Atlas atlas, int side) noexcept nogil:
    return gamma_fit(atlas.sides[side].learnt_shape, atlas.sides[side].learnt_mean)
