cdef extern from * nogil:
    # Unlike lgamma, it writes to no global that threads would fight over.
    """
    #include <math.h>
    extern double lgamma_r(double, int *);
    static inline double cw_log_gamma(double x) { int sign; return lgamma_r(x, &sign); }
    """
    double log_gamma "cw_log_gamma"(double x)


cdef void fill_gamma_rates(double shape, int count, double* rates) noexcept nogil
cdef void decompose(
    int states, const double* exchanges, const double* frequencies, double* eigenvalues, double* basis
) noexcept nogil
