"""Branch and bound for a panel with fixed effects, where each break adds q step regressors to one regression.

The search goes through the partitions depth first, and extends one Cholesky factor by each break's columns. It keeps
every later date's products net of the breaks so far, so that a last break costs one elimination of size q.
"""

import numpy as np

from libc.math cimport sqrt
from libc.string cimport memcpy

from .progress cimport poll_at

cdef double ROUNDING = 1e-12  # of a pivot
cdef double TIE = 1e-14


cdef struct Steps:
    Py_ssize_t q, T
    const double* products
    double* factor  # (columns, q, T): each column so far, made orthonormal, times each date's steps
    double* moments  # (breaks, q, q + 1, T): each date's own products and scores, net of the breaks before it


cdef inline void _take_out(
    Steps* s, double* moments, Py_ssize_t column, Py_ssize_t at, double scale, double score, Py_ssize_t first,
    Py_ssize_t stop,
) noexcept nogil:
    """Take a `column` of the break `at` out of the dates from `first` to `stop`."""
    cdef Py_ssize_t q = s.q, T = s.T, i = column % q, a, b, c, t
    cdef double* new = s.factor + column * q * T
    cdef double weight
    for a in range(q):
        for t in range(first, stop):
            new[a * T + t] = s.products[((i * q + a) * T + at) * T + t] * scale
        for c in range(column):
            weight = s.factor[(c * q + i) * T + at] * scale
            for t in range(first, stop):
                new[a * T + t] -= weight * s.factor[(c * q + a) * T + t]
    for a in range(q):
        for b in range(a, q):
            for t in range(first, stop):
                moments[(a * (q + 1) + b) * T + t] -= new[a * T + t] * new[b * T + t]
        for t in range(first, stop):
            moments[(a * (q + 1) + q) * T + t] -= new[a * T + t] * score


cdef double _add_break(Steps* s, Py_ssize_t depth, Py_ssize_t at, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    """Make the moments of the next depth, for the dates from `first` to `stop`. Returns the fall in the SSR."""
    cdef Py_ssize_t q = s.q, T = s.T, rows = q * (q + 1), i
    cdef double* moments = s.moments + (depth + 1) * rows * T
    cdef double pivot, scale, score, gain = 0
    for i in range(rows):
        moments[i * T + at] = moments[(i - rows) * T + at]
        memcpy(moments + i * T + first, moments + (i - rows) * T + first, (stop - first) * sizeof(double))
    for i in range(q):
        pivot = moments[(i * (q + 1) + i) * T + at]
        scale = 1 / sqrt(pivot) if pivot > ROUNDING else 0
        score = moments[(i * (q + 1) + q) * T + at] * scale
        gain += score * score
        _take_out(s, moments, depth * q + i, at, scale, score, at, at + 1)
        _take_out(s, moments, depth * q + i, at, scale, score, first, stop)
    return gain


cdef inline double _last_gain(double* moments, Py_ssize_t q, Py_ssize_t T) noexcept nogil:
    """The fall in the SSR from one date's moments, which lie T apart and are overwritten."""
    cdef Py_ssize_t i, a, b
    cdef double inverse, ratio, gain = 0
    for i in range(q):
        if moments[(i * (q + 1) + i) * T] > ROUNDING:
            inverse = 1 / moments[(i * (q + 1) + i) * T]
            gain += moments[(i * (q + 1) + q) * T] * moments[(i * (q + 1) + q) * T] * inverse
            for a in range(i + 1, q):
                ratio = moments[(i * (q + 1) + a) * T] * inverse
                for b in range(a, q + 1):
                    moments[(a * (q + 1) + b) * T] -= ratio * moments[(i * (q + 1) + b) * T]
    return gain


def improve(
    const double[:, :, ::1] products, const double[:, ::1] scores, const double[:, ::1] segments,
    const double[:, ::1] rests, Py_ssize_t h, double ssr, double slack, double budget,
):
    """Search for a partition into regimes of h periods or more with an SSR below `ssr`. Without a break it is 1.

    products: (q, q, T * T), of the steps at any two dates. scores: (q, T), their products with the response.
    segments: (T + 1, T + 1), which add up to a lower bound, but for `slack`. rests: (breaks, T + 1), their least sum
    from each position on, with 0, 1, ... breaks to come.
    Returns the breaks or (), their SSR, and whether the search ended within `budget` operations.
    """
    cdef Py_ssize_t q = scores.shape[0], T = scores.shape[1], m = rests.shape[0]
    cdef Py_ssize_t depth = 0, work = 0, start, at, first, stop, done, c
    cdef double value, ceiling
    if not (q and m and 1 <= h <= T // (m + 1) and products.shape[0] == products.shape[1] == q):
        raise ValueError("there must be room for the regimes")
    if not (products.shape[2] == T * T and segments.shape[0] == segments.shape[1] == rests.shape[1] == T + 1):
        raise ValueError("the bounds do not fit the data")
    start_moments = np.zeros((m, q, q + 1, T))
    start_moments[0, :, :q], start_moments[0, :, q] = np.asarray(products)[:, :, :: T + 1], scores
    cdef double[:, :, :, ::1] moments = start_moments
    cdef double[::1] factor = np.zeros(m * q * q * T), spent = np.zeros(m), left = np.ones(m)
    cdef Py_ssize_t[::1] best = np.zeros(m, np.intp), edges = np.zeros(m + 1, np.intp)
    cdef Steps s = Steps(q, T, &products[0, 0, 0], &factor[0], &moments[0, 0, 0, 0])
    edges[1] = h - 1
    with nogil:
        while depth >= 0 and budget > 0 and ssr > TIE:  # nothing beats an exact fit
            start, ceiling, done = edges[depth], ssr + slack - spent[depth], 0
            for at in range(edges[depth + 1] + 1, T - (m - depth) * h + 1):
                done += 2
                if segments[start, at] + rests[m - depth - 1, at] >= ceiling:
                    continue
                edges[depth + 1] = at
                if depth == m - 1:
                    value, done = left[depth] - _last_gain(&moments[depth, 0, 0, at], q, T), done + q * q * (q + 2)
                    if value < ssr - TIE:
                        ssr = value
                        for c in range(m):
                            best[c] = edges[c + 1]
                    continue
                first, stop = at + h, T - h + 1
                spent[depth + 1] = spent[depth] + segments[start, at]
                left[depth + 1] = left[depth] - _add_break(&s, depth, at, first, stop)
                done += (stop - first + 16) * q * q * q * (depth + 2) // 2
                depth += 1
                edges[depth + 1] = first - 1
                break
            else:
                depth -= 1
            budget -= done
            poll_at(&work, done, edges[1] - h, T - (m + 1) * h + 1)
    return (tuple(np.asarray(best).tolist()) if best[0] else ()), max(ssr, 0.0), depth < 0 or ssr <= TIE
