from cladewright.likelihood._fitch cimport Attachments, Place
from cladewright.mcmc._state cimport State
from cladewright.mcmc.moves._move cimport Move


cdef enum:
    MOST_STEPS = 96  # places that are worse than the best by more than this all weigh the same


cdef class Guided(Move):
    cdef double least_greed, most_greed
    cdef double weights[MOST_STEPS + 1]
    cdef long fewest
    cdef Place place
    cdef double log_weight_ratio

    cdef bint choose(self, State state, Attachments attachments, bint at_nodes) noexcept nogil
    cdef void _set_weights(self, Attachments attachments, double greed, bint soften) noexcept nogil
