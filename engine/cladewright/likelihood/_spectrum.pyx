"""From a model's parameters to its rate categories and eigensystem.

Both are needed at every parameter move, without the GIL. Importing SciPy's versions would also take longer than a
small analysis does.
"""

from libc.math cimport copysign, exp, fabs, log, sqrt

from cladewright.likelihood._kernel cimport CW_MAX_MATRIX_STATES, CW_MAX_RATES

# Beyond this, no category's rate differs from 1 by more than 0.002.
cdef double LARGEST_SHAPE = 1e6


def gamma_rates(double shape, int count):
    cdef double rates[CW_MAX_RATES]
    if not (shape > 0 and 0 < count <= CW_MAX_RATES):
        raise ValueError("the shape or the number of categories is out of range")
    fill_gamma_rates(shape, count, rates)
    return [rates[i] for i in range(count)]


cdef void fill_gamma_rates(double shape, int count, double* rates) noexcept nogil:
    """The means of `count` equally likely stretches of a gamma distribution with mean 1 (Yang 1994).

    The mass of x f(x) below a cut is the incomplete gamma function P(shape + 1, cut).
    """
    cdef int i
    cdef double log_cut, mass, mass_before = 0
    shape = min(shape, LARGEST_SHAPE)
    cdef double log_norm = log_gamma(shape + 1)
    for i in range(count - 1):
        log_cut = _log_quantile(shape, log_norm, (i + 1.0) / count)
        mass = exp((shape + 1) * log_cut - exp(log_cut) - log_norm) / (shape + 1) * _series(shape + 1, exp(log_cut))
        rates[i] = count * (mass - mass_before)
        mass_before = mass
    rates[count - 1] = count * (1 - mass_before)


cdef double _series(double shape, double x) noexcept nogil:
    """P(shape, x) is this sum times x^shape e^-x / Gamma(shape + 1)."""
    cdef double term = 1, total = 1
    while term > 1e-16 * total:
        shape += 1
        term *= x / shape
        total += term
    return total


cdef double _log_quantile(double shape, double log_norm, double probability) noexcept nogil:
    """Newton's method on ln P against ln x. That is concave, so from below the root it converges steadily."""
    cdef double target = log(probability), log_x = (target + log_norm) / shape, series, step
    if shape > 9:
        log_x = max(log_x, log(shape - 2 * sqrt(shape)))
    for _ in range(100):
        series = _series(shape, exp(log_x))
        step = (target - (shape * log_x - exp(log_x) - log_norm + log(series))) * series / shape
        log_x += step
        if step * sqrt(shape + 1) < 1e-7:
            break
    return log_x


cdef void decompose(
    int states, const double* exchanges, const double* frequencies, double* eigenvalues, double* basis
) noexcept nogil:
    """Find the states - 1 negative eigenvalues of the rate matrix, scaled to one change per unit length.

    `exchanges` is the upper triangle by rows. Row k of `basis` becomes the kth eigenvector of the symmetric form
    of the matrix, times the roots of the frequencies.
    """
    cdef double matrix[CW_MAX_MATRIX_STATES][CW_MAX_MATRIX_STATES]
    cdef double vectors[CW_MAX_MATRIX_STATES][CW_MAX_MATRIX_STATES]
    cdef double roots[CW_MAX_MATRIX_STATES]
    cdef double flow = 0
    cdef int i, j, stationary = 0
    for i in range(states):
        matrix[i][i] = 0
        roots[i] = sqrt(frequencies[i])
    for i in range(states):
        for j in range(i + 1, states):
            matrix[i][j] = matrix[j][i] = exchanges[0] * roots[i] * roots[j]
            matrix[i][i] -= exchanges[0] * frequencies[j]
            matrix[j][j] -= exchanges[0] * frequencies[i]
            exchanges += 1
        flow -= frequencies[i] * matrix[i][i]
    _diagonalise(states, matrix, vectors)
    for i in range(states):
        if matrix[i][i] > matrix[stationary][stationary]:
            stationary = i
    for i in range(states):
        if i != stationary:
            eigenvalues[i - (i > stationary)] = min(matrix[i][i] / flow, 0)
            for j in range(states):
                basis[(i - (i > stationary)) * states + j] = vectors[i][j] * roots[j]


cdef void _diagonalise(
    int size, double (*matrix)[CW_MAX_MATRIX_STATES], double (*vectors)[CW_MAX_MATRIX_STATES]
) noexcept nogil:
    """Jacobi's rotations. The eigenvalues end on the diagonal, and the eigenvectors in the rows of `vectors`."""
    cdef int p, q, k
    cdef double ratio, tangent, cosine, sine
    cdef bint rotated = True
    for p in range(size):
        for q in range(size):
            vectors[p][q] = p == q
    while rotated:
        rotated = False
        for p in range(size):
            for q in range(p + 1, size):
                if not fabs(matrix[p][q]) > 1e-17 * (fabs(matrix[p][p]) + fabs(matrix[q][q])):
                    continue
                rotated = True
                ratio = (matrix[q][q] - matrix[p][p]) / (2 * matrix[p][q])
                tangent = copysign(1, ratio) / (fabs(ratio) + sqrt(ratio * ratio + 1))
                cosine = 1 / sqrt(tangent * tangent + 1)
                sine = tangent * cosine
                for k in range(size):
                    _rotate(&matrix[k][p], &matrix[k][q], cosine, sine)
                for k in range(size):
                    _rotate(&matrix[p][k], &matrix[q][k], cosine, sine)
                    _rotate(&vectors[p][k], &vectors[q][k], cosine, sine)
                matrix[p][q] = matrix[q][p] = 0


cdef inline void _rotate(double* x, double* y, double cosine, double sine) noexcept nogil:
    x[0], y[0] = cosine * x[0] - sine * y[0], sine * x[0] + cosine * y[0]
