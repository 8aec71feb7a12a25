# A proposal for an edge's length: a gamma fitted to its conditional posterior. One draw in ten comes from the
# exponential with the same mean, so that the density is too thin at neither end. Under a spike-and-slab prior the
# conditional posterior has a second peak at 0, and the proposal has an exponential for it.

from libc.math cimport exp, log

from cladewright.likelihood._random cimport Random, gamma, uniform
from cladewright.likelihood._spectrum cimport log_gamma
from cladewright.mcmc._density cimport Spike, log_with_spike


cdef struct Fit:
    double shape, mean
    Spike spike


cdef inline Fit gamma_fit(double shape, double mean) noexcept nogil:
    return Fit(shape, mean, Spike(0, 0))


cdef inline double draw_length(Fit fit, Random* random) noexcept nogil:
    if fit.spike.share and uniform(random) < fit.spike.share:
        return -fit.spike.mean * log(uniform(random))
    if uniform(random) < 0.1:
        return -fit.mean * log(uniform(random))
    return gamma(random, fit.shape) * fit.mean / fit.shape


cdef inline double log_proposal(Fit fit, double length) noexcept nogil:
    cdef double x = length / fit.mean
    cdef double fitted = fit.shape * (log(fit.shape * x) - x) - log(x) - log_gamma(fit.shape), top = max(fitted, -x)
    return log_with_spike(top + log((0.9 * exp(fitted - top) + 0.1 * exp(-x - top)) / fit.mean), fit.spike, length)
