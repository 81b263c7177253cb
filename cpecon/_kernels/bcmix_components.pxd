# The conjugate update of the filter of Lai and Xing (2013), for many components at once.

from libc.math cimport M_1_PI

from .bcmix cimport FREEDOM, LOCATION, MEAN, RATIO, SPREAD, SUM
from .common cimport in_ptr, inline_void, out_ptr
from .sums cimport add_multiple
from .vector_math cimport vector_log

cdef enum:
    PEAK, GROWTH, H, ERROR, PRECISION, SQUARE, GAIN  # the rows of the work space; GAIN is V x, and takes k


cdef inline inline_void _fill(out_ptr out, double value, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t s
    for s in range(n):
        out[s] = value


cdef inline inline_void _add_products(
    out_ptr out, double sign, in_ptr a, in_ptr b, in_ptr c, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t s
    for s in range(n):
        out[s] += sign * a[s] * b[s] * c[s]


cdef inline inline_void _copy(out_ptr out, in_ptr x, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t s
    for s in range(n):
        out[s] = x[s]


cdef inline inline_void _score(
    out_ptr peak, out_ptr growth, out_ptr freedom, out_ptr total, out_ptr ratio, out_ptr spread, out_ptr error,
    out_ptr precision, out_ptr square, in_ptr location, in_ptr h, double y, Py_ssize_t n,
) noexcept nogil:
    """Update each component's variance, and find the two factors of `_weigh`. `precision` enters as x'Vx."""
    cdef Py_ssize_t s
    cdef double inflated, inverse, resid, e
    for s in range(n):
        inflated = h[s] + max(precision[s], 0.0)
        e, spread[s] = y - location[s], inflated * total[s]
        inverse = 1 / spread[s]
        peak[s], growth[s] = ratio[s] * inverse * M_1_PI, 1 + e * e * inverse
        error[s], precision[s] = e, inverse * total[s]
        total[s] *= growth[s]
        resid = e * h[s] * precision[s]
        square[s] = resid * resid * (freedom[s] - 1) / total[s]
        ratio[s] = 0.25 * freedom[s] * freedom[s] / ratio[s]
        freedom[s] += 1


cdef inline inline_void _weigh(out_ptr out, in_ptr peak, in_ptr growth, in_ptr freedom, Py_ssize_t n) noexcept nogil:
    """The log of Student's density, whose square is peak / growth^freedom."""
    cdef Py_ssize_t s
    for s in range(n):
        out[s] = 0.5 * vector_log(peak[s])
    for s in range(n):
        out[s] -= 0.5 * freedom[s] * vector_log(growth[s])


cdef inline inline_void _update(
    double* state, double* work, Py_ssize_t width, Py_ssize_t n, double y, const double* x, Py_ssize_t k,
    const double* lags, Py_ssize_t p, Py_ssize_t q, double omega,
) noexcept nogil:
    """Show one row to the first n components: (2.3), and the factors of the densities in (2.4)."""
    cdef Py_ssize_t i, j
    cdef double* mean = state + MEAN * width
    cdef double* V = mean + k * width
    cdef double* past = V + k * (k + 1) // 2 * width
    cdef double* h = work + H * width
    cdef double* error = work + ERROR * width
    cdef double* precision = work + PRECISION * width
    cdef double* square = work + SQUARE * width
    cdef double* gain = work + GAIN * width
    _fill(h, omega, n)
    for i in range(p + q):
        add_multiple(h, past + i * width, lags[i], n)
    _fill(state + LOCATION * width, 0, n)
    _fill(precision, 0, n)
    for i in range(k):
        _fill(gain + i * width, 0, n)
        for j in range(k):
            add_multiple(gain + i * width, V + (max(i, j) * (max(i, j) + 1) // 2 + min(i, j)) * width, x[j], n)
        add_multiple(precision, gain + i * width, x[i], n)
        add_multiple(state + LOCATION * width, mean + i * width, x[i], n)
    _score(
        work + PEAK * width, work + GROWTH * width, state + FREEDOM * width, state + SUM * width, state + RATIO * width,
        state + SPREAD * width, error, precision, square, state + LOCATION * width, h, y, n,
    )
    for i in range(k):
        _add_products(mean + i * width, 1, gain + i * width, precision, error, n)
        for j in range(i + 1):
            _add_products(V + (i * (i + 1) // 2 + j) * width, -1, gain + i * width, precision, gain + j * width, n)
    for i in range(p + q - 1, -1, -1):
        _copy(past + i * width, square if i == 0 else h if i == p else past + (i - 1) * width, n)
