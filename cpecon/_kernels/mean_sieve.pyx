"""The positions that can hold a break of the best penalised segmentation of a mean: about one in ten.

Take an upward break of the optimum, and let c lie midway between the means of its two regimes. Then either

- the regime before it has at least h + REACH rows. Moving the break back by k <= REACH rows cannot pay, so the mean
  of each such k rows is at most c; or
- that regime has k < h + REACH rows. Removing the break cannot pay, so the means differ by at least sqrt(penalty / k),
  and the mean of those k rows is at most c less half of that.

So the rows before a position bound c from below, and those after it from above. Where the bounds cross, both for an
upward break and for a downward one, no optimum has a break.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, sqrt

from .common cimport in_ptr, inline_void, out_ptr, poll, vector_void


cdef enum:
    REACH = 16
    CHUNK = 256  # positions that are judged side by side


cdef inline inline_void _extremes(
    out_ptr low, out_ptr high, in_ptr sums, Py_ssize_t side, Py_ssize_t first, double margin, Py_ssize_t count
) noexcept nogil:
    """Over k = first .. first + REACH - 1, the least mean + margin / sqrt(k) and the greatest mean - margin / sqrt(k).

    The means are those of the k rows after each position, for side = 1, or before it, for side = -1.
    """
    cdef Py_ssize_t k, t
    cdef double a, b, c, d
    cdef double weight[4]
    cdef double gap[4]
    cdef const double* far
    for t in range(count):
        low[t], high[t] = INFINITY, -INFINITY
    for k in range(first, first + REACH, 4):
        far = sums + side * k
        for t in range(4):
            weight[t], gap[t] = side / <double> (k + t), margin / sqrt(k + t)
        for t in range(count):
            a, b = (far[t] - sums[t]) * weight[0], (far[t + side] - sums[t]) * weight[1]
            c, d = (far[t + 2 * side] - sums[t]) * weight[2], (far[t + 3 * side] - sums[t]) * weight[3]
            low[t] = min(low[t], min(min(a + gap[0], b + gap[1]), min(c + gap[2], d + gap[3])))
            high[t] = max(high[t], max(max(a - gap[0], b - gap[1]), max(c - gap[2], d - gap[3])))


cdef vector_void _room(double* room, const double* sums, Py_ssize_t h, double margin, Py_ssize_t count) noexcept nogil:
    """How far the upper bound on c lies above the lower, for the direction of break in which that is larger."""
    cdef double low[4][CHUNK]
    cdef double high[4][CHUNK]
    cdef Py_ssize_t t
    _extremes(low[0], high[0], sums, -1, 1, 0, count)
    _extremes(low[1], high[1], sums, -1, h, margin, count)
    _extremes(low[2], high[2], sums, 1, 1, 0, count)
    _extremes(low[3], high[3], sums, 1, h, margin, count)
    for t in range(count):
        room[t] = max(
            max(low[2][t], high[3][t]) - min(high[0][t], low[1][t]),
            max(low[0][t], high[1][t]) - min(high[2][t], low[3][t]),
        )


def possible_breaks(const double[::1] y, Py_ssize_t h, double penalty):
    """0, the positions that are not ruled out, and n."""
    cdef Py_ssize_t n = y.shape[0], edge = h + REACH, block = CHUNK * (4 + h // 32), kept = edge, work = 0
    cdef Py_ssize_t first = edge, rows, chunk, done, count, t
    cdef double total, largest
    cdef double room[CHUNK]
    if h < 1 or not penalty > 0:
        raise ValueError("the penalty and the shortest regime must be positive")
    if h > n or n <= 2 * edge:
        return np.arange(n + 1, dtype=np.intp)
    result = np.empty(n + 1, np.intp)
    result[:edge] = np.arange(edge)
    cdef Py_ssize_t[::1] positions = result
    cdef double[::1] sums = np.zeros(min(block, n) + 2 * edge + 1)
    with nogil:
        while first < n - edge:
            # Sums start afresh in each block, about a value inside it, and their size sets the margin for rounding.
            rows, total, largest = min(block, n - edge - first), 0, 0
            for t in range(rows + 2 * edge):
                total += y[first - edge + t] - y[first]
                sums[t + 1], largest = total, max(largest, fabs(total))
            for chunk in range((rows + CHUNK - 1) // CHUNK):
                done = chunk * CHUNK
                count = min(CHUNK, rows - done)
                _room(room, &sums[edge + done], h, 0.499999 * sqrt(penalty), count)
                for t in range(count):
                    positions[kept] = first + done + t
                    kept += room[t] >= -1e-14 * largest
            first += rows
            poll(&work, 32 * rows)
    result[kept : kept + edge + 1] = np.arange(n - edge, n + 1)
    return result[: kept + edge + 1]
