# A proposal for an edge's length: a gamma fitted to its conditional posterior. One draw in ten comes from the
# exponential with the same mean, so that the density is too thin at neither end.

from libc.math cimport exp, log

from cladewright.likelihood._random cimport Random, gamma, uniform
from cladewright.likelihood._spectrum cimport log_gamma


cdef struct Fit:
    double shape, mean


cdef inline double draw_length(Fit fit, Random* random) noexcept nogil:
    if uniform(random) < 0.1:
        return -fit.mean * log(uniform(random))
    return gamma(random, fit.shape) * fit.mean / fit.shape


cdef inline double log_proposal(Fit fit, double length) noexcept nogil:
    cdef double x = length / fit.mean
    cdef double fitted = fit.shape * (log(fit.shape * x) - x) - log(x) - log_gamma(fit.shape), top = max(fitted, -x)
    return top + log((0.9 * exp(fitted - top) + 0.1 * exp(-x - top)) / fit.mean)
