from libc.math cimport INFINITY, log, log1p


# As `densities.Density`.
cdef struct Density:
    double log_norm, power, rate, scale, tail, limit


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
