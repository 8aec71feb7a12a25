from libc.math cimport INFINITY, exp, fabs, log, log1p


# As `densities.Density`.
cdef struct Density:
    double log_norm, power, rate, scale, tail, limit


# As `priors.Spike`. There is none if its share is 0.
cdef struct Spike:
    double share, mean


cdef inline double log_at(const Density* density, double x) noexcept nogil:
    if not 0 < x <= density.limit:
        return -INFINITY
    cdef double total = density.log_norm - density.rate * x
    if density.power:
        total += density.power * log(x)
    if density.scale:
        total -= density.scale / x
    if density.tail:
        total -= density.tail * log1p(x)
    return total


cdef inline double log_with_spike(double log_slab, Spike spike, double x) noexcept nogil:
    """Mix the spike into another density, whose logarithm at x is given."""
    if not spike.share or not x > 0:
        return log_slab
    cdef double slab = log1p(-spike.share) + log_slab, peak = log(spike.share / spike.mean) - x / spike.mean
    return max(slab, peak) + log1p(exp(-fabs(slab - peak)))
