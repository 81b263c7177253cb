"""The likelihood of a GARCH(1, 1) with Student's t errors and variance one, times a scale for each regime.

The log variances of the regimes are fitted by Fisher scoring. A regime's scale reaches the next regime through the
GARCH's memory, so the information matrix is taken to be tridiagonal. A recursion cannot be vectorised along the rows,
so the models run side by side, a lane each.
"""

import numpy as np

from libc.math cimport INFINITY, exp, lgamma, log
from libc.stdint cimport int64_t

from .common cimport in_ptr, poll, vector_void
from .vector_math cimport vector_log

cdef enum:
    LANES = 24
    RUN = 8  # rows whose factors are multiplied before one logarithm is taken

cdef double LARGEST_SHOCK = 25  # times its variance: the most of a square that enters the recursion
cdef double LARGEST_SQUARE = 1e30  # times its regime's variance, so that a run's product stays finite
cdef double LONGEST_STEP = 2
cdef double SETTLED = 0.5  # a step that promises less than this is credited without being taken
cdef double HOPELESS = 60  # a model so far behind the best has no weight
cdef int MOST_STEPS = 30


cdef struct Lanes:
    double[LANES] a, b, nu, precision
    double[LANES] h, own, older  # the variance, and minus its derivatives by this regime's level and by earlier ones
    double[LANES] total, g, g_past, hh, hp, pp  # sums over the regime: the deviance, scores, and their outer products


cdef vector_void filter_regime(Lanes* state, in_ptr squares, Py_ssize_t n) noexcept nogil:
    cdef Lanes s = state[0]
    cdef double[LANES] variances, tails, spread
    cdef Py_ssize_t run, t, i
    cdef double h, x, wide, both, inverse, u, slope, past, shock, largest = LARGEST_SHOCK, ceiling = LARGEST_SQUARE
    for i in range(LANES):
        spread[i] = 1 / (s.nu[i] - 2)
        s.older[i] += s.own[i]
        s.own[i] = s.total[i] = s.g[i] = s.g_past[i] = s.hh[i] = s.hp[i] = s.pp[i] = 0
    for run in range((n + RUN - 1) // RUN):
        for i in range(LANES):
            variances[i] = tails[i] = 1
        for t in range(run * RUN, min(run * RUN + RUN, n)):
            for i in range(LANES):
                h, x = s.h[i], min(squares[t] * s.precision[i], ceiling)
                wide = h + x * spread[i]
                both = 1 / (h * wide)
                inverse, u = both * wide, s.nu[i] - (s.nu[i] + 1) * h * h * both
                slope, past = 1 - s.own[i] * inverse, -s.older[i] * inverse
                s.g[i] += u * slope
                s.g_past[i] += u * past
                s.hh[i] += slope * slope
                s.hp[i] += slope * past
                s.pp[i] += past * past
                variances[i] *= h
                tails[i] *= wide * inverse
                shock = min(x, largest * h)
                s.own[i] = s.a[i] * (x if x < largest * h else largest * s.own[i]) + s.b[i] * s.own[i]
                s.h[i] = 1 - s.a[i] - s.b[i] + s.a[i] * shock + s.b[i] * h
                s.older[i] *= s.b[i]
        for i in range(LANES):
            s.total[i] += vector_log(variances[i]) + (s.nu[i] + 1) * vector_log(tails[i])
            s.older[i] = s.older[i] if s.older[i] > 1e-12 else 0
    state[0] = s


cdef void one_pass(
    Lanes* s, const double[::1] squares, const int64_t[::1] edges, double[:, :, ::1] work, double* values
) noexcept nogil:
    """Fill in each lane's deviance but for a constant, its score and the outer products of d log(variance) / d level.

    `work` is (lanes, 4, regimes): the levels, the score, the diagonal and the entries beside it.
    """
    cdef Py_ssize_t i, j
    for i in range(LANES):
        s.h[i], s.own[i], s.older[i], values[i] = 1, 0, 0, 0
    for j in range(edges.shape[0] - 1):
        for i in range(LANES):
            s.precision[i] = exp(-work[i, 0, j])
        filter_regime(s, &squares[edges[j]], edges[j + 1] - edges[j])
        for i in range(LANES):
            values[i] += s.total[i] + (edges[j + 1] - edges[j]) * work[i, 0, j]
            work[i, 1, j], work[i, 2, j], work[i, 3, j] = s.g[i], s.hh[i], s.hp[i]
            if j:
                work[i, 1, j - 1] += s.g_past[i]
                work[i, 2, j - 1] += s.pp[i]


cdef double solve(double* score, double* diagonal, const double* beside, Py_ssize_t count) noexcept nogil:
    """Overwrite `score` with the solution of the tridiagonal system, and return their product."""
    cdef Py_ssize_t j, last = count - 1
    cdef double product = 0
    for j in range(count):
        if j:
            diagonal[j] = max(diagonal[j] - beside[j] * beside[j] / diagonal[j - 1], 1e-6)
            score[j] -= beside[j] / diagonal[j - 1] * score[j - 1]
        product += score[j] * score[j] / diagonal[j]
    for j in range(last, -1, -1):
        score[j] = (score[j] - (beside[j + 1] * score[j + 1] if j < last else 0)) / diagonal[j]
    return product


cdef bint is_hopeless(const Lanes* s, const double* least, Py_ssize_t lane, double hope) noexcept nogil:
    """Whether a deviance of `hope` would leave a lane far behind one that is no more persistent."""
    cdef Py_ssize_t i
    for i in range(LANES):
        if s.a[i] + s.b[i] <= s.a[lane] + s.b[lane] and hope > least[i] + HOPELESS:
            return True
    return False


def scaled_garch_deviances(
    const double[::1] squares, const int64_t[::1] edges, const double[::1] start, const double[:, ::1] models
):
    """For each row (a, b, degrees of freedom) of `models`, -2 log-likelihood less n log(pi), at the best scales.

    There are at most 24 models. `edges` run from 0 to n, and `start` is a guess at each regime's log variance. A model
    that is far behind a less persistent one is left unfinished.
    """
    cdef Py_ssize_t i, j, done = 0, count = start.shape[0], n = squares.shape[0]
    if not count or edges.shape[0] != count + 1 or edges[0] or edges[count] != n:
        raise ValueError("edges must run from 0 to n, with one start for each regime.")
    for j in range(count):
        if edges[j + 1] <= edges[j]:
            raise ValueError("Each regime needs a row.")
    if not 0 < models.shape[0] <= LANES or models.shape[1] != 3:
        raise ValueError("There must be 1 to 24 models, of three numbers each.")
    result = np.empty(LANES)
    cdef double[::1] least = result
    cdef double[:, :, ::1] work = np.empty((LANES, 4, count))
    cdef Lanes s
    cdef double[LANES] values, constant, promised, information
    cdef bint moving
    with nogil:
        for i in range(LANES):
            j = min(i, models.shape[0] - 1)
            s.a[i], s.b[i], s.nu[i] = models[j, 0], models[j, 1], models[j, 2]
            constant[i] = n * (log(s.nu[i] - 2) + 2 * lgamma(s.nu[i] / 2) - 2 * lgamma((s.nu[i] + 1) / 2))
            information[i], least[i] = s.nu[i] / (s.nu[i] + 3), INFINITY
            for j in range(count):
                work[i, 0, j] = start[j]
        for _ in range(MOST_STEPS):
            one_pass(&s, squares, edges, work, values)
            poll(&done, 100 * n)
            for i in range(LANES):
                values[i] += constant[i]
                promised[i] = solve(&work[i, 1, 0], &work[i, 2, 0], &work[i, 3, 0], count) / (2 * information[i])
                least[i] = min(least[i], values[i] - promised[i] if promised[i] < SETTLED else values[i])
            moving = False
            for i in range(LANES):
                if promised[i] >= SETTLED:
                    moving |= not is_hopeless(&s, &least[0], i, values[i] - 3 * promised[i])
                    for j in range(count):
                        work[i, 0, j] += max(min(work[i, 1, j] / information[i], LONGEST_STEP), -LONGEST_STEP)
            if not moving:
                break
    return result[: models.shape[0]]
