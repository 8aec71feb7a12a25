# Drawing one of a series of candidates by weight, in a single pass and in logarithms.

from libc.math cimport INFINITY, exp, log

from cladewright.likelihood._random cimport Random, uniform


# The weights so far sum to total * e^top.
cdef struct Tally:
    double top, total


cdef inline Tally new_tally() noexcept nogil:
    return Tally(-INFINITY, 0)


cdef inline bint offer(Tally* tally, double log_weight, Random* random) noexcept nogil:
    # Tells whether this candidate takes the place of the one drawn so far.
    if not log_weight > tally.top - 50:
        return False
    if log_weight > tally.top:
        tally.total *= exp(tally.top - log_weight)
        tally.top = log_weight
    cdef double weight = exp(log_weight - tally.top)
    tally.total += weight
    return uniform(random) * tally.total < weight


cdef inline double log_total(Tally* tally) noexcept nogil:
    return tally.top + log(tally.total)
