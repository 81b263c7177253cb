# Least squares one row at a time, by square-root-free Givens rotations (Gentleman 1973).
#
# Data are `columns`, shape (w, n): w - 1 regressors, then y. A fit's state is w * (w + 1) doubles:
#   state[c * w + c]   the weight D of row c of the triangular factor; the last of them is the SSR
#   state[c * w + l]   for l > c, that row, scaled so that its diagonal is 1
#   state[w * w + c]   the sum of squares of column c
# Normal equations would be cheaper, but they lose every digit on a cubic trend.

from libc.math cimport INFINITY, sqrt

from .common cimport in_ptr, inline_void, out_ptr


cdef extern from *:
    """
    /* A column adds nothing new to a regime while what is left of it is below 1e-11 of its length. */
    #define CPECON_NEGLIGIBLE 1e-22
    """
    const double NEGLIGIBLE "CPECON_NEGLIGIBLE"


cdef enum:
    LANES = 32  # fits that are updated side by side; each entry of their states holds this many doubles


cdef inline Py_ssize_t state_size(Py_ssize_t w) noexcept nogil:
    return w * (w + 1)


cdef inline double ssr_of(const double* state, Py_ssize_t w) noexcept nogil:
    return state[w * w - 1]


cdef inline double rounding(double ssr, double squares) noexcept nogil:
    """How far apart two computations of one SSR can be, where y has this sum of squares. Closer ones are ties."""
    return 1e-13 * ssr + 1e-15 * sqrt(ssr * squares) + 1e-28 * squares


cdef inline void rotate_in(out_ptr state, out_ptr x, double weight, Py_ssize_t w) noexcept nogil:
    """Add the row x, which is overwritten."""
    cdef Py_ssize_t c, l
    cdef double pivot, gain, inverse, keep, take, old
    for c in range(w - 1):
        state[w * w + c] += weight * x[c] * x[c]
    for c in range(w - 1):
        pivot = state[c * w + c]
        gain = weight * x[c] * x[c]
        if pivot == 0 and gain <= NEGLIGIBLE * state[w * w + c]:
            continue
        state[c * w + c] = pivot + gain
        inverse = 1 / (pivot + gain)
        keep = pivot * inverse
        take = weight * x[c] * inverse
        weight *= keep
        for l in range(c + 1, w):
            old = x[l]
            x[l] = old - x[c] * state[c * w + l]
            state[c * w + l] = keep * state[c * w + l] + take * old
    state[w * w - 1] += weight * x[w - 1] * x[w - 1]


cdef inline void add_row(double* state, double* x, const double* row, Py_ssize_t n, Py_ssize_t w) noexcept nogil:
    """Add the row of the data whose first value `row` points to. x is scratch space for w doubles."""
    cdef Py_ssize_t c
    for c in range(w):
        x[c] = row[c * n]
    rotate_in(state, x, 1.0, w)


cdef inline void add_fit(double* state, double* x, const double* other, Py_ssize_t w) noexcept nogil:
    """Add the rows behind another state."""
    cdef Py_ssize_t c, l
    for c in range(w):
        if other[c * w + c] > 0:
            for l in range(w):
                x[l] = 0.0 if l < c else 1.0 if l == c else other[c * w + l]
            rotate_in(state, x, other[c * w + c], w)


cdef inline inline_void _pivot_lanes(
    out_ptr pivots, out_ptr squares, out_ptr x, out_ptr weight, out_ptr keep, out_ptr take, in_ptr started,
    double raw, Py_ssize_t lanes,
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double pivot, gain, inverse
    cdef bint skip
    for i in range(lanes):
        squares[i] += started[i] * (raw * raw)
        pivot = pivots[i]
        gain = weight[i] * x[i] * x[i]
        skip = (pivot == 0) & (gain <= NEGLIGIBLE * squares[i])
        inverse = 1 / (1.0 if skip else pivot + gain)
        pivots[i] = 0.0 if skip else pivot + gain
        keep[i] = 1.0 if skip else pivot * inverse
        take[i] = 0.0 if skip else weight[i] * x[i] * inverse
        weight[i] *= keep[i]


cdef inline inline_void _rotate_lanes(
    out_ptr factor, out_ptr x, in_ptr lead, in_ptr keep, in_ptr take, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double old
    for i in range(lanes):
        old = x[i]
        x[i] = old - lead[i] * factor[i]
        factor[i] = keep[i] * factor[i] + take[i] * old


cdef inline inline_void add_row_to_lanes(
    double* states, double* scratch, const double* started, const double* row, Py_ssize_t n, Py_ssize_t w,
    Py_ssize_t lanes,
) noexcept nogil:
    """`add_row` for each of the first `lanes` fits whose `started` is 1. `scratch` holds (w + 3) * LANES doubles."""
    cdef Py_ssize_t c, l, i
    cdef double value
    cdef double* weight = scratch + w * LANES
    cdef double* keep = weight + LANES
    cdef double* take = keep + LANES
    for c in range(w):
        value = row[c * n]
        for i in range(lanes):
            scratch[c * LANES + i] = value
    for i in range(lanes):
        weight[i] = started[i]
    for c in range(w - 1):
        _pivot_lanes(
            states + (c * w + c) * LANES, states + (w * w + c) * LANES, scratch + c * LANES, weight, keep, take,
            started, row[c * n], lanes,
        )
        for l in range(c + 1, w):
            _rotate_lanes(states + (c * w + l) * LANES, scratch + l * LANES, scratch + c * LANES, keep, take, lanes)
    _add_squares(states + (w * w - 1) * LANES, scratch + (w - 1) * LANES, weight, lanes)


cdef inline inline_void _add_squares(out_ptr ssr, in_ptr x, in_ptr weight, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(lanes):
        ssr[i] += weight[i] * x[i] * x[i]


cdef inline double least_sum(const double* a, const double* b, Py_ssize_t count) noexcept nogil:
    """The least a[i] + b[i]. `count` is a multiple of 4: four running minima hide each other's latency."""
    cdef Py_ssize_t i
    cdef double p = INFINITY, q = INFINITY, r = INFINITY, s = INFINITY
    for i in range(0, count, 4):
        p = min(p, a[i] + b[i])
        q = min(q, a[i + 1] + b[i + 1])
        r = min(r, a[i + 2] + b[i + 2])
        s = min(s, a[i + 3] + b[i + 3])
    return min(min(p, q), min(r, s))
