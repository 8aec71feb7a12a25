from libc.stdint cimport int64_t

from cladewright.likelihood._arena cimport Arena
from cladewright.mcmc._state cimport State


# Both hold only doubles, so that a checkpoint takes them as one array.
cdef struct Position:
    double rung, direction

cdef struct Rung:
    double power
    double height  # the mean log-likelihood, as last learnt
    double total, visits  # since then


cdef class Ladder:
    cdef Arena _arena
    cdef object _memory
    cdef Position* _at
    cdef Rung* _rungs
    cdef int _count

    cdef bint is_cold(self) noexcept nogil
    cdef void set_power(self, State state) noexcept nogil
    cdef void end_sweep(self, State state, int64_t cold_sweeps) noexcept nogil
    cdef void _climb(self, State state) noexcept nogil
    cdef void _learn(self) noexcept nogil
