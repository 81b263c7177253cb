# The tables of a dynamic programme with a layer for each number of regimes, filled LANES starts at a time.
#
# previous[r, j] is the last break of the best cut of j rows into r regimes. With a penalty, `regimes` is 0, and the one
# row is for any number.

from .common cimport inline_void
from .givens cimport LANES, least_sum


cdef struct Tables:
    Py_ssize_t n, h, layers, step  # each layer extends its own row of `best` to the row `step` further on
    double penalty
    double* best
    Py_ssize_t* previous


cdef inline tuple _tables(Tables* t, Py_ssize_t n, Py_ssize_t h, Py_ssize_t regimes, double penalty):
    """Point `t` at fresh tables, which are returned to keep them alive."""
    import numpy as np

    if h < 1 or regimes < 0 or max(regimes, 1) * h > n:
        raise ValueError("there must be room for the regimes")
    costs, breaks = np.full((regimes + 1, n + 1), np.inf), np.zeros((regimes + 1, n + 1), np.intp)
    cdef double[:, ::1] best = costs
    cdef Py_ssize_t[:, ::1] previous = breaks
    best[0, 0] = 0
    t.n, t.h, t.layers, t.step, t.penalty = n, h, max(regimes, 1), regimes > 0, penalty
    t.best, t.previous = &best[0, 0], &previous[0, 0]
    return costs, breaks


cdef inline Py_ssize_t _layers_at(const Tables* t, Py_ssize_t end) noexcept nogil:
    """How many layers matter to regimes that stop at `end`."""
    return t.layers if end == t.n else 0 if end > t.n - t.h else t.layers - t.step


cdef inline inline_void _offer(
    Tables* t, Py_ssize_t layer, Py_ssize_t end, Py_ssize_t first, const double* base, const double* costs,
    double slack,
) noexcept nogil:
    """Offer the segments from LANES consecutive starts to `end`. Of totals that tie, the earliest wins."""
    cdef Py_ssize_t cell = (layer + t.step) * (t.n + 1) + end, i = 0
    cdef double value = least_sum(base, costs, LANES)
    if value + t.penalty < t.best[cell]:
        slack += 1e-13 * abs(value)
        if value + t.penalty + slack < t.best[cell]:
            while base[i] + costs[i] > value + slack:
                i += 1
            t.best[cell], t.previous[cell] = value + t.penalty, first + i
