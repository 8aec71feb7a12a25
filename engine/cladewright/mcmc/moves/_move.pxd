from libc.stdint cimport int64_t

from cladewright.mcmc._state cimport State


cdef enum Outcome:
    REJECTED, ACCEPTED, NOT_APPLICABLE


cdef class Move:
    cdef readonly str name
    cdef readonly bint whole
    cdef public Move partner
    cdef public double step
    cdef public int64_t tried, accepted
    cdef double wanted_acceptance, largest_step

    cdef Outcome propose(self, State state) noexcept nogil
    cdef void attempt(self, State state, bint tuning) noexcept nogil
    cdef void observe(self, State state) noexcept nogil
    cdef double multiplier(self, State state) noexcept nogil
