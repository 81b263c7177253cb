"""Exact segmentation of several responses on the same regressors, in memory O(mn).

`columns` is (k + d, n): k regressors, then d responses. With S a segment's residual cross-product and L its rows, the
cost is L log det(S / L) if `gaussian`, and the trace of S otherwise.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.string cimport memset

from .common cimport in_ptr, inline_void, out_ptr, poll, vector_void
from .givens cimport LANES, NEGLIGIBLE, _add_squares, _pivot_lanes, _rotate_lanes, least_sum, state_size
from .layer_tables cimport Tables, _layers_at, _offer, _tables
from .progress cimport poll_at
from .vector_math cimport vector_log

cdef double FLOOR = 1e-20  # of a variance, for responses of size one; it keeps the cost of an exact fit finite

cdef enum:
    FACTORS = 8  # variances that can be multiplied with no underflow


cdef _check(const double[:, ::1] columns, Py_ssize_t k, Py_ssize_t start, Py_ssize_t stop):
    if not 0 <= k < columns.shape[0]:
        raise ValueError("there must be a response")
    if not (0 <= start <= columns.shape[1] and 0 <= stop <= columns.shape[1]):
        raise ValueError("positions must lie within the data")


cdef inline double _rotate(out_ptr state, out_ptr x, Py_ssize_t w, Py_ssize_t pivots) noexcept nogil:
    """Add the row x to the first `pivots` rows of a state of givens.pxd. Returns the weight of what is left in x."""
    cdef Py_ssize_t c, l
    cdef double weight = 1, pivot, gain, inverse, keep, take, old, lead
    for c in range(pivots):
        state[w * w + c] += x[c] * x[c]
    for c in range(pivots):
        pivot, lead = state[c * w + c], x[c]
        gain = weight * lead * lead
        if pivot == 0 and gain <= NEGLIGIBLE * state[w * w + c]:
            continue
        state[c * w + c] = pivot + gain
        inverse = 1 / (pivot + gain)
        keep, take = pivot * inverse, weight * lead * inverse
        weight *= keep
        for l in range(c + 1, w):
            old = x[l]
            x[l] = old - lead * state[c * w + l]
            state[c * w + l] = keep * state[c * w + l] + take * old
    return weight


cdef inline void _read(
    double* x, const double[:, ::1] columns, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t t
) noexcept nogil:
    cdef Py_ssize_t c, row = start + t if stop > start else start - 1 - t
    for c in range(columns.shape[0]):
        x[c] = columns[c, row]


def running_cost(const double[:, ::1] columns, Py_ssize_t k, bint gaussian, Py_ssize_t start, Py_ssize_t stop):
    """The cost of the rows between `start` and each position on the way to `stop`, indexed by the number of rows."""
    cdef Py_ssize_t w = columns.shape[0], count = abs(stop - start), work = 0, t, c
    cdef double weight, total = 0, product
    _check(columns, k, start, stop)
    cdef double[::1] state = np.zeros(state_size(w)), x = np.zeros(w)
    result = np.zeros(count + 1)
    cdef double[::1] out = result
    with nogil:
        for t in range(count):
            _read(&x[0], columns, start, stop, t)
            weight = _rotate(&state[0], &x[0], w, w if gaussian else k)
            if gaussian:
                total, product = 0, 1
                for c in range(k, w):
                    product *= max(state[c * w + c] / (t + 1), FLOOR)
                    if (c - k + 1) % FACTORS == 0 or c == w - 1:
                        total, product = total + (t + 1) * vector_log(product), 1
            else:
                for c in range(k, w):
                    total += weight * x[c] * x[c]
            out[t + 1] = total
            poll(&work, w * w)
    return result


def running_products(const double[:, ::1] columns, Py_ssize_t k, Py_ssize_t start, Py_ssize_t stop):
    """As `running_cost`, but S itself: (|stop - start| + 1, d, d)."""
    cdef Py_ssize_t w = columns.shape[0], d = w - k, count = abs(stop - start), work = 0, t, a, b
    cdef double weight
    _check(columns, k, start, stop)
    cdef double[::1] state = np.zeros(state_size(w)), x = np.zeros(w)
    result = np.zeros((count + 1, d, d))
    cdef double[:, :, ::1] out = result
    with nogil:
        for t in range(count):
            _read(&x[0], columns, start, stop, t)
            weight = _rotate(&state[0], &x[0], w, k)
            for a in range(d):
                for b in range(d):
                    out[t + 1, a, b] = out[t, a, b] + weight * x[k + a] * x[k + b]
            poll(&work, w * w)
    return result


cdef inline inline_void _gaussian_lanes(
    out_ptr costs, out_ptr product, out_ptr inverse, in_ptr states, in_ptr rows, Py_ssize_t k, Py_ssize_t w
) noexcept nogil:
    cdef Py_ssize_t c, i
    for i in range(LANES):
        costs[i], product[i], inverse[i] = 0, 1, 1 / max(rows[i], 1.0)
    for c in range(k, w):
        for i in range(LANES):
            product[i] *= max(states[(c * w + c) * LANES + i] * inverse[i], FLOOR)
        if (c - k + 1) % FACTORS == 0 or c == w - 1:
            for i in range(LANES):
                costs[i] += rows[i] * vector_log(product[i])
                product[i] = 1


cdef vector_void _advance(
    Tables* t, const double* data, Py_ssize_t k, Py_ssize_t w, bint gaussian, double* states, Py_ssize_t first,
    Py_ssize_t row, Py_ssize_t last,
) noexcept nogil:
    """Add the rows from `row` to `last` - 1 to the fits that start at `first` and the LANES - 1 rows after it."""
    cdef double* x = states + state_size(w) * LANES
    cdef double* weight = x + w * LANES
    cdef double* keep = weight + LANES
    cdef double* take = keep + LANES
    cdef double* started = take + LANES
    cdef double* rows = started + LANES
    cdef double* costs = rows + LANES
    cdef double* base = costs + LANES
    cdef Py_ssize_t n = t.n, end, c, l, i, layer
    cdef double value
    for end in range(row + 1, last + 1):
        if end - first <= LANES:
            started[end - first - 1] = 1
        for c in range(w):
            value = data[c * n + end - 1]
            for i in range(LANES):
                x[c * LANES + i] = value
        for i in range(LANES):
            weight[i] = started[i]
            rows[i] += started[i]
        for c in range(w if gaussian else k):
            _pivot_lanes(
                states + (c * w + c) * LANES, states + (w * w + c) * LANES, x + c * LANES, weight, keep, take,
                started, data[c * n + end - 1], LANES,
            )
            for l in range(c + 1, w):
                _rotate_lanes(states + (c * w + l) * LANES, x + l * LANES, x + c * LANES, keep, take, LANES)
        if not gaussian:
            for l in range(k, w):
                _add_squares(costs, x + l * LANES, weight, LANES)
        if end - t.h < first:
            continue
        if end - t.h < first + LANES:
            for layer in range(t.layers):
                base[layer * LANES + end - t.h - first] = t.best[layer * (n + 1) + end - t.h]
        if gaussian and _layers_at(t, end):
            _gaussian_lanes(costs, keep, take, states, rows, k, w)
        for layer in range(t.step if first else 0, _layers_at(t, end)):
            _offer(t, layer, end, first, base + layer * LANES, costs, 1e-13 * end if gaussian else 0)


def search(
    const double[:, ::1] columns, Py_ssize_t k, bint gaussian, Py_ssize_t h, Py_ssize_t regimes, double penalty,
    const double[::1] ceiling=None,
):
    """Bai & Perron's (2003) recursion, with regimes of h rows or more. The fits from LANES starts run side by side.

    ceiling: (n + 1,), for a penalised search. The cost of some cut of j rows, with the penalty of a break at j too.
    Starts that it beats are dropped h rows later (Killick, Fearnhead & Eckley 2012).
    Returns the table `previous` of layer_tables.pxd.
    """
    cdef Py_ssize_t w = columns.shape[0], n = columns.shape[1], work = 0, batch, first, row, last, stop, i
    cdef bint bounded = ceiling is not None
    cdef Tables t
    _check(columns, k, 0, 0)
    if bounded and (regimes or ceiling.shape[0] != n + 1):
        raise ValueError("the bounds do not fit the data")
    tables = _tables(&t, n, h, regimes, penalty)
    cdef Py_ssize_t size = (state_size(w) + w + 6) * LANES
    cdef double[::1] memory = np.zeros(size + t.layers * LANES + 8)
    cdef double* states = &memory[0] + (-(<size_t> &memory[0] // 8)) % 8  # on a cache line
    with nogil:
        for batch in range((n - h) // LANES + 1):
            first = batch * LANES
            if 0 < first <= h - LANES:
                continue
            memset(states, 0, size * sizeof(double))
            for i in range(t.layers * LANES):
                states[size + i] = INFINITY
            row, stop = first, n
            while row < stop:
                last = min(row + LANES, stop)
                _advance(&t, &columns[0, 0], k, w, gaussian, states, first, row, last)
                row = last
                if bounded and first + LANES + h <= row <= stop - h:
                    if least_sum(states + size, states + size - LANES, LANES) > ceiling[row]:
                        stop = row + h
                poll_at(&work, LANES * 8 * (w * w + t.layers), first, n)
    return tables[1]
