"""Branch and bound for breaks in some coefficients only.

The common coefficients tie the regimes together, so no recursion over segments is exact. The search goes through the
partitions depth first. The SSR of the rows so far, plus a bound for the rest in which every coefficient may break,
rules out all the partitions that begin alike. `columns` (see givens.pxd) holds the q breaking regressors first.
"""

import numpy as np

from libc.string cimport memcpy, memset

from .common cimport poll
from .givens cimport add_fit, add_row, rounding, ssr_of, state_size


cdef inline void _common_part(double* part, const double* state, Py_ssize_t q, Py_ssize_t w) noexcept nogil:
    """The state for the common regressors and y, once the breaking ones are taken out."""
    cdef Py_ssize_t v = w - q, c, l
    for c in range(v):
        part[v * v + c] = state[w * w + q + c]
        for l in range(v):
            part[c * v + l] = state[(q + c) * w + q + l]


def improve(
    const double[:, ::1] columns, Py_ssize_t q, Py_ssize_t h, const double[:, ::1] floor, breaks, double ssr,
    double squares, Py_ssize_t budget,
):
    """Search for a partition with as many breaks as `breaks` and an SSR below its `ssr`.

    floor: (>= m, n + 1), a lower bound on the SSR of the rows from j on with r breaks among them.
    Returns the best breaks, and whether the search ended within `budget` row updates, which proves them optimal.
    """
    cdef Py_ssize_t w = columns.shape[0], n = columns.shape[1], m = len(breaks), v = w - q, size = state_size(w)
    cdef Py_ssize_t depth = 0, work = 0, j, c
    cdef double value
    if not (1 <= q < w - 1 and h >= 1 and 1 <= m <= floor.shape[0] and (m + 1) * h <= n and floor.shape[1] == n + 1):
        raise ValueError("the bounds do not fit the data")
    best = np.array(breaks, np.intp)
    cdef Py_ssize_t[::1] winner = best, ends = np.zeros(m + 1, np.intp)  # regime d runs from ends[d] to ends[d + 1]
    cdef double[:, ::1] states = np.zeros((m, size)), last_regimes = np.zeros((n + 1, state_size(v)))
    cdef double[::1] x = np.zeros(w), joined = np.zeros(state_size(v))
    cdef double* state = &states[0, 0]
    with nogil:
        for j in range(n - 1, h - 1, -1):
            add_row(state, &x[0], &columns[0, j], n, w)
            _common_part(&last_regimes[j, 0], state, q, w)
            poll(&work, w * w)
        memset(state, 0, size * sizeof(double))
        while depth >= 0 and budget > 0:
            state, j = &states[depth, 0], ends[depth + 1] + 1
            if j > n - (m - depth) * h:
                depth -= 1
                continue
            add_row(state, &x[0], &columns[0, j - 1], n, w)
            ends[depth + 1] = j
            budget -= 1
            poll(&work, 4 * w * w)
            if j - ends[depth] < h or ssr_of(state, w) + floor[m - depth - 1, j] >= ssr:
                continue
            if depth < m - 1:
                # A new regime forgets the breaking regressors and keeps what is known of the common ones.
                depth += 1
                memcpy(&states[depth, 0], state, size * sizeof(double))
                memset(&states[depth, 0], 0, q * w * sizeof(double))
                memset(&states[depth, w * w], 0, q * sizeof(double))
                ends[depth + 1] = j
                continue
            _common_part(&joined[0], state, q, w)
            add_fit(&joined[0], &x[0], &last_regimes[j, 0], v)
            value = ssr_of(&joined[0], v)
            if value + rounding(value, squares) < ssr:
                ssr = value
                for c in range(m):
                    winner[c] = ends[c + 1]
    return tuple(best.tolist()), depth < 0
