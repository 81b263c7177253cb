"""The forward filter of Lai and Xing (2013) with a bounded number of components."""

import numpy as np

from libc.math cimport log, log1p

from .bcmix_components cimport GAIN, GROWTH, PEAK, _copy, _update, _weigh
from .common cimport in_ptr, inline_void, out_ptr, poll, vector_void
from .sums cimport add_multiple, dot
from .vector_math cimport vector_exp

cdef enum:
    USUAL_WIDTH = 24  # of a state with 20 components

cdef double NEVER = -1e300  # log 0, but safe in differences


cdef inline inline_void _put(out_ptr out, double value, Py_ssize_t at, Py_ssize_t n) noexcept nogil:
    """out[at] = value. A short row is rewritten whole, because a vector's load stalls behind a store to part of it."""
    cdef Py_ssize_t s
    if n == USUAL_WIDTH:
        for s in range(n):
            out[s] = value if s == at else out[s]
    else:
        out[at] = value


cdef vector_void _weigh_many(out_ptr out, in_ptr peak, in_ptr growth, in_ptr freedom, Py_ssize_t n) noexcept nogil:
    _weigh(out, peak, growth, freedom, n)


cdef inline inline_void _exponentials(double* summary, out_ptr out, in_ptr weight, Py_ssize_t n) noexcept nogil:
    """out = exp(weight - top), and summary = (top, the sum of out). n is a multiple of 4."""
    cdef Py_ssize_t s
    cdef double a = NEVER, b = NEVER, c = NEVER, d = NEVER, top
    for s in range(0, n, 4):
        a, b, c, d = max(a, weight[s]), max(b, weight[s + 1]), max(c, weight[s + 2]), max(d, weight[s + 3])
    top = max(max(a, b), max(c, d))
    for s in range(n):
        out[s] = vector_exp(weight[s] - top)
    a = b = c = d = 0
    for s in range(0, n, 4):
        a, b, c, d = a + out[s], b + out[s + 1], c + out[s + 2], d + out[s + 3]
    summary[0], summary[1] = top, (a + b) + (c + d)


cdef inline Py_ssize_t _weakest(
    out_ptr old, in_ptr weight, in_ptr start, Py_ssize_t n, Py_ssize_t used, double newest
) noexcept nogil:
    """The lightest of the first `used` columns that began no later than `newest`; of equals, the oldest."""
    cdef Py_ssize_t s, chosen = 0, equals = 0
    cdef double a = 1e308, b = 1e308, c = 1e308, d = 1e308, least
    for s in range(n):
        old[s] = weight[s] if (start[s] <= newest) & (s < used) else 1e308
    for s in range(0, n, 4):
        a, b, c, d = min(a, old[s]), min(b, old[s + 1]), min(c, old[s + 2]), min(d, old[s + 3])
    least = min(min(a, b), min(c, d))
    for s in range(n):  # without branches, which could not be predicted
        equals += old[s] == least
        chosen += s if old[s] == least else 0
    if equals != 1:
        chosen = 0
        for s in range(used):
            if old[s] < old[chosen] or (old[s] == old[chosen] and start[s] < start[chosen]):
                chosen = s
    return chosen


cdef struct Pass:
    # What stays the same from row to row, then the column that the next regime takes and the latest log density.
    double* state
    double* work
    const double* fresh
    const double* lags
    Py_ssize_t components, recent
    double omega, enter, stay
    Py_ssize_t free
    double density
    # For a second probability of a change: it over the first, and the same for no change. Then each component's
    # posterior probability under it over that under the first, or NULL, and the same for the latest density.
    double more_often, less_often
    double* odds
    double rival


cdef inline inline_void _row(
    Pass* run, Py_ssize_t row, Py_ssize_t drop, double y, const double* x, Py_ssize_t width, Py_ssize_t n, Py_ssize_t k,
    Py_ssize_t p, Py_ssize_t q,
) noexcept nogil:
    """Start a regime, show the row to n columns, and drop column `drop`, or the weakest if that is negative."""
    cdef Py_ssize_t i, s, free = row if row <= run.components else run.free
    cdef double* weight = run.state + WEIGHT * width
    cdef double* before = run.state + BEFORE * width
    cdef double kept, shrink, total = 0, stay = run.stay, enter = run.enter if row else 0
    cdef double summary[2]
    for s in range(n):
        before[s] = enter if s == free else weight[s] + stay
    for i in range(START + 1, MEAN + k * (k + 3) // 2 + p + q):
        _put(run.state + i * width, run.fresh[i], free, n)
    _put(run.state + START * width, row, free, n)
    _update(run.state, run.work, width, n, y, x, k, run.lags, p, q, run.omega)
    _weigh(weight, run.work + PEAK * width, run.work + GROWTH * width, run.state + FREEDOM * width, n)
    add_multiple(weight, before, 1, n)
    _exponentials(summary, run.work, weight, n)
    run.density = kept = summary[0] + log(summary[1])
    if run.odds:
        _put(run.odds, run.more_often if row else 1, free, n)
        total = dot(run.work, run.odds, n)
        run.rival = total / summary[1]
    if row >= run.components:
        if drop < 0:
            drop = _weakest(
                run.work + GROWTH * width, weight, run.state + START * width, n, run.components + 1, row - run.recent
            )
        free = drop
        _put(weight, 2 * NEVER, free, n)
        if run.work[free] > 0.5 * summary[1]:
            _exponentials(summary, run.work, weight, n)
            total = dot(run.work, run.odds, n) if run.odds else 0
        else:
            summary[1] -= run.work[free]
            total -= run.work[free] * run.odds[free] if run.odds else 0
        kept = summary[0] + log(summary[1])
    for s in range(n):
        weight[s] -= kept
    if run.odds:
        shrink = run.less_often * summary[1] / total
        for s in range(n):
            run.odds[s] = min(run.odds[s] * shrink, 1e30)  # an unused column's would grow without end
    run.free = free


cdef vector_void _any_row(
    Pass* run, Py_ssize_t row, Py_ssize_t drop, double y, const double* x, Py_ssize_t width, Py_ssize_t k, Py_ssize_t p,
    Py_ssize_t q,
) noexcept nogil:
    """With the usual sizes spelt out, the compiler unrolls every loop."""
    cdef Py_ssize_t n = min(width, (row + 4) // 4 * 4)
    if width == n == USUAL_WIDTH and k == p == q == 1:
        _row(run, row, drop, y, x, USUAL_WIDTH, USUAL_WIDTH, 1, 1, 1)
    elif width == n == USUAL_WIDTH:
        _row(run, row, drop, y, x, USUAL_WIDTH, USUAL_WIDTH, k, p, q)
    else:
        _row(run, row, drop, y, x, width, n, k, p, q)


def first_state(const double[::1] fresh, Py_ssize_t components):
    """The state before any row, with room for one more than `components`. `fresh` is the column of a new regime."""
    state = np.repeat(np.asarray(fresh)[:, None], (components + 4) // 4 * 4, axis=1)
    state[WEIGHT] = state[BEFORE] = NEVER
    return state


def advance(
    double[:, ::1] state, Py_ssize_t seen, const double[::1] y, const double[:, ::1] X, const double[::1] fresh,
    const double[::1] lags, Py_ssize_t p, double change, Py_ssize_t components, Py_ssize_t recent,
    Py_ssize_t[::1] drops=None, bint replay=False, double[:, :, ::1] trace=None, double rival=0,
    double[::1] ratios=None,
):
    """Take `state`, with `seen` rows behind it, through y and X in place. Return each row's log predictive density.

    `lags` holds the p coefficients on w^2, then those on h. `change` is the probability of a new regime at each row.
    At most `components` are kept, the `recent` newest among them. The column dropped at each row is written to `drops`,
    or with `replay` read from it, which makes the density smooth in the parameters. `trace` receives the state after
    each row. From a first state, `ratios` receives the density that a replay with the probability `rival` would give,
    over this one.
    """
    cdef Py_ssize_t n = y.shape[0], k = X.shape[1], q = lags.shape[0] - p, rows = state.shape[0], width = state.shape[1]
    cdef Py_ssize_t t, i, drop, effort = 0
    if X.shape[0] != n or p < 1 or q < 0 or not rows == fresh.shape[0] == MEAN + k * (k + 3) // 2 + p + q:
        raise ValueError("the state, the data and the lags must agree in size")
    if seen < 0 or width % 4 or not (0 <= recent <= components and 0 < components < width and 0 <= change < 1):
        raise ValueError("the state must have room for the components, and change must be a probability")
    if (drops is None and replay) or (drops is not None and drops.shape[0] != n):
        raise ValueError("drops must have an entry for each row")
    if trace is not None and (trace.shape[0] != n or trace.shape[1] != rows or trace.shape[2] != width):
        raise ValueError("trace must have room for a state at each row")
    if ratios is not None and (ratios.shape[0] != n or seen or not change):
        raise ValueError("ratios must have an entry for each row, from the first, and change must be positive")
    result = np.empty(n)
    cdef double[::1] density = result
    # The state and the work space, on a cache line's boundary so that no vector straddles two.
    cdef double[::1] room = np.ones((rows + GAIN + k + 1) * width + 8)
    cdef double* table = &room[8 - <size_t>&room[0] % 64 // 8]
    cdef Pass run = Pass(
        table, table + rows * width, &fresh[0], &lags[0], components, recent, 1, log(change) if change > 0 else NEVER,
        log1p(-change), 0, 0, rival / change if change else 1, (1 - rival) / (1 - change), NULL, 1,
    )
    if ratios is not None:
        run.odds = table + (rows + GAIN + k) * width
    with nogil:
        for i in range(p + q):
            run.omega -= lags[i]
        for i in range(components + 1):
            run.free = i if state[WEIGHT, i] < state[WEIGHT, run.free] else run.free
        _copy(table, &state[0, 0], rows * width)
        for t in range(n):
            drop = min(max(drops[t], 0), components) if replay else -1
            _any_row(&run, seen + t, drop, y[t], &X[t, 0] if k else NULL, width, k, p, q)
            density[t] = run.density
            if run.odds:
                ratios[t] = run.rival
            if drops is not None and not replay:
                drops[t] = run.free
            if trace is not None:
                _copy(&trace[t, 0, 0], table, rows * width)
            poll(&effort, width * rows * 4)
        _copy(&state[0, 0], table, rows * width)
    return result


cdef int _check_component(
    const double[::1] y, const double[:, ::1] X, const double[::1] fresh, Py_ssize_t p, Py_ssize_t q
) except -1:
    cdef Py_ssize_t k = X.shape[1]
    if X.shape[0] != y.shape[0] or p < 1 or q < 0 or fresh.shape[0] != MEAN + k * (k + 3) // 2 + p + q:
        raise ValueError("the component, the data and the lags must agree in size")
    return 0


def one_regime(
    const double[::1] y, const double[:, ::1] X, const double[::1] fresh, const double[::1] lags, Py_ssize_t p
):
    """What `advance` returns when there is never a change: a single component, with no weights to keep."""
    cdef Py_ssize_t t, n = y.shape[0], k = X.shape[1], q = lags.shape[0] - p, effort = 0
    _check_component(y, X, fresh, p, q)
    result = np.empty(n)
    cdef double[::1] density = result, state = np.array(fresh), work = np.empty(GAIN + k)
    cdef double[:, ::1] factors = np.empty((3, n))
    cdef double omega = 1 - np.sum(lags)
    with nogil:
        for t in range(n):
            if k == p == q == 1:
                _update(&state[0], &work[0], 1, 1, y[t], &X[t, 0], 1, &lags[0], 1, 1, omega)
            else:
                _update(&state[0], &work[0], 1, 1, y[t], &X[t, 0] if k else NULL, k, &lags[0], p, q, omega)
            factors[0, t], factors[1, t], factors[2, t] = work[PEAK], work[GROWTH], state[FREEDOM]
            poll(&effort, state.shape[0] * 4)
        if n:
            _weigh_many(&density[0], &factors[0, 0], &factors[1, 0], &factors[2, 0], n)
    return result


cdef vector_void _extend(
    double* totals, double* state, double* work, Py_ssize_t width, Py_ssize_t n, double y, const double* x,
    Py_ssize_t k, const double* lags, Py_ssize_t p, Py_ssize_t q, double omega,
) noexcept nogil:
    _update(state, work, width, n, y, x, k, lags, p, q, omega)
    _weigh(state + WEIGHT * width, work + PEAK * width, work + GROWTH * width, state + FREEDOM * width, n)
    add_multiple(totals, state + WEIGHT * width, 1, n)


def between(
    const double[::1] y, const double[:, ::1] X, const double[::1] fresh, const double[::1] lags, Py_ssize_t p,
    const Py_ssize_t[::1] edges,
):
    """At [j, i] for i < j, the log density of the rows from edges[i] to edges[j] if they form one regime."""
    cdef Py_ssize_t i, j, t, k = X.shape[1], q = lags.shape[0] - p, width = (edges.shape[0] + 7) // 8 * 8, effort = 0
    _check_component(y, X, fresh, p, q)
    if not width or np.diff(edges, prepend=0, append=y.shape[0]).min() < 0:
        raise ValueError("edges must rise, within the rows")
    result = np.zeros((edges.shape[0], width))
    cdef double[:, ::1] totals = result, state = first_state(fresh, width - 1), work = np.empty((GAIN + k, width))
    cdef double omega = 1 - np.sum(lags)
    with nogil:
        for j in range(1, edges.shape[0]):
            _copy(&totals[j, 0], &totals[j - 1, 0], j - 1)
            for i in range(fresh.shape[0]):
                state[i, j - 1] = fresh[i]
            for t in range(edges[j - 1], edges[j]):
                _extend(
                    &totals[j, 0], &state[0, 0], &work[0, 0], width, (j + 7) // 8 * 8, y[t], &X[t, 0] if k else NULL, k,
                    &lags[0], p, q, omega,
                )
                poll(&effort, j * fresh.shape[0] * 4)
    return result[:, :edges.shape[0]]
