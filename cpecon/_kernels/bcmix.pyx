"""The forward filter of Lai and Xing (2013) with a bounded number of components, and the backward pass over it.

A component is the hypothesis that the current regime began at row START. Given that, nu^2 is SUM over a chi-square
with FREEDOM degrees, and the coefficients are normal with a mean z and covariance nu^2 V. A state has a column for each
component and the rows below, then z, the lower triangle of V by rows, past w^2 and past h, the latest first.
"""

import numpy as np

from libc.math cimport M_1_PI, log, log1p

from .common cimport in_ptr, inline_void, out_ptr, poll, vector_void
from .vector_math cimport dot, vector_exp, vector_log

cpdef enum:
    WEIGHT  # log posterior probability
    BEFORE  # log probability before the latest row was seen
    LOCATION  # that row's predictive law was LOCATION + sqrt(SPREAD / (FREEDOM - 1)) t(FREEDOM - 1)
    SPREAD
    START
    FREEDOM
    SUM
    RATIO  # (Gamma((FREEDOM + 1) / 2) / Gamma(FREEDOM / 2))^2
    MEAN

cdef enum:
    USUAL_WIDTH = 24  # of a state with 20 components

cdef enum:
    PEAK, GROWTH, H, ERROR, PRECISION, SQUARE, GAIN  # the rows of the work space; GAIN is V x, and takes k

cdef double NEVER = -1e300  # log 0, but safe in differences
cdef double INVISIBLE = -36  # a lower log probability cannot change a sum
cdef double NEGLIGIBLE = -30  # regimes with a lower log probability are skipped


cdef inline inline_void _fill(out_ptr out, double value, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t s
    for s in range(n):
        out[s] = value


cdef inline inline_void _add(out_ptr out, double weight, in_ptr x, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t s
    for s in range(n):
        out[s] += weight * x[s]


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


cdef inline inline_void _put(out_ptr out, double value, Py_ssize_t at, Py_ssize_t n) noexcept nogil:
    """out[at] = value. A short row is rewritten whole, because a vector's load stalls behind a store to part of it."""
    cdef Py_ssize_t s
    if n == USUAL_WIDTH:
        for s in range(n):
            out[s] = value if s == at else out[s]
    else:
        out[at] = value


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


cdef vector_void _weigh_many(out_ptr out, in_ptr peak, in_ptr growth, in_ptr freedom, Py_ssize_t n) noexcept nogil:
    _weigh(out, peak, growth, freedom, n)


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
        _add(h, lags[i], past + i * width, n)
    _fill(state + LOCATION * width, 0, n)
    _fill(precision, 0, n)
    for i in range(k):
        _fill(gain + i * width, 0, n)
        for j in range(k):
            _add(gain + i * width, x[j], V + (max(i, j) * (max(i, j) + 1) // 2 + min(i, j)) * width, n)
        _add(precision, x[i], gain + i * width, n)
        _add(state + LOCATION * width, x[i], mean + i * width, n)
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


cdef inline inline_void _row(
    Pass* run, Py_ssize_t row, Py_ssize_t drop, double y, const double* x, Py_ssize_t width, Py_ssize_t n, Py_ssize_t k,
    Py_ssize_t p, Py_ssize_t q,
) noexcept nogil:
    """Start a regime, show the row to n columns, and drop column `drop`, or the weakest if that is negative."""
    cdef Py_ssize_t i, s, free = row if row <= run.components else run.free
    cdef double* weight = run.state + WEIGHT * width
    cdef double* before = run.state + BEFORE * width
    cdef double kept, stay = run.stay, enter = run.enter if row else 0
    cdef double summary[2]
    for s in range(n):
        before[s] = enter if s == free else weight[s] + stay
    for i in range(START + 1, MEAN + k * (k + 3) // 2 + p + q):
        _put(run.state + i * width, run.fresh[i], free, n)
    _put(run.state + START * width, row, free, n)
    _update(run.state, run.work, width, n, y, x, k, run.lags, p, q, run.omega)
    _weigh(weight, run.work + PEAK * width, run.work + GROWTH * width, run.state + FREEDOM * width, n)
    _add(weight, 1, before, n)
    _exponentials(summary, run.work, weight, n)
    run.density = kept = summary[0] + log(summary[1])
    if row >= run.components:
        if drop < 0:
            drop = _weakest(
                run.work + GROWTH * width, weight, run.state + START * width, n, run.components + 1, row - run.recent
            )
        free = drop
        _put(weight, 2 * NEVER, free, n)
        if run.work[free] > 0.5 * summary[1]:
            _exponentials(summary, run.work, weight, n)
        else:
            summary[1] -= run.work[free]
        kept = summary[0] + log(summary[1])
    for s in range(n):
        weight[s] -= kept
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
    Py_ssize_t[::1] drops=None, bint replay=False, double[:, :, ::1] trace=None,
):
    """Take `state`, with `seen` rows behind it, through y and X in place. Return each row's log predictive density.

    `lags` holds the p coefficients on w^2, then those on h. `change` is the probability of a new regime at each row.
    At most `components` are kept, the `recent` newest among them. The column dropped at each row is written to `drops`,
    or with `replay` read from it, which makes the density smooth in the parameters. `trace` receives the state after
    each row.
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
    result = np.empty(n)
    cdef double[::1] density = result
    # The state and the work space, on a cache line's boundary so that no vector straddles two.
    cdef double[::1] room = np.empty((rows + GAIN + k) * width + 8)
    cdef double* table = &room[8 - <size_t>&room[0] % 64 // 8]
    cdef Pass run = Pass(
        table, table + rows * width, &fresh[0], &lags[0], components, recent, 1, log(change) if change > 0 else NEVER,
        log1p(-change), 0, 0,
    )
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
            if drops is not None and not replay:
                drops[t] = run.free
            if trace is not None:
                _copy(&trace[t, 0, 0], table, rows * width)
            poll(&effort, width * rows * 4)
        _copy(&state[0, 0], table, rows * width)
    return result


def one_regime(
    const double[::1] y, const double[:, ::1] X, const double[::1] fresh, const double[::1] lags, Py_ssize_t p
):
    """What `advance` returns when there is never a change: a single component, with no weights to keep."""
    cdef Py_ssize_t t, n = y.shape[0], k = X.shape[1], q = lags.shape[0] - p, effort = 0
    if X.shape[0] != n or p < 1 or q < 0 or fresh.shape[0] != MEAN + k * (k + 3) // 2 + p + q:
        raise ValueError("the component, the data and the lags must agree in size")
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


cdef vector_void _summarise(out_ptr out, out_ptr work, in_ptr state, Py_ssize_t n, Py_ssize_t k) noexcept nogil:
    cdef Py_ssize_t s, i
    cdef double* chance = work
    cdef double* terms = work + n
    cdef const double* location = state + LOCATION * n
    cdef const double* freedom = state + FREEDOM * n
    for s in range(n):
        chance[s] = vector_exp(state[BEFORE * n + s]) if state[BEFORE * n + s] > INVISIBLE else 0
    out[0] = dot(chance, location, n)
    for s in range(n):
        terms[s] = state[SPREAD * n + s] / (freedom[s] - 3) + (location[s] - out[0]) * (location[s] - out[0])
        terms[s] = terms[s] if chance[s] else 0
    out[1] = dot(chance, terms, n)
    for s in range(n):
        chance[s] = vector_exp(state[WEIGHT * n + s]) if state[WEIGHT * n + s] > INVISIBLE else 0
        terms[s] = state[SUM * n + s] / (freedom[s] - 2)
    out[2] = dot(chance, terms, n)
    for i in range(k):
        out[3 + i] = dot(chance, state + (MEAN + i) * n, n)


def summarise(const double[:, :, ::1] trace, Py_ssize_t k):
    """For each row of a trace: the mean and the variance of y before it was seen, then after it the means of nu^2 and
    of the k coefficients."""
    cdef Py_ssize_t t, width = trace.shape[2]
    if k < 0 or trace.shape[1] < MEAN + k or not width:
        raise ValueError("the trace and k must agree in size")
    result = np.empty((trace.shape[0], 3 + k))
    cdef double[:, ::1] out = result
    cdef double[::1] work = np.empty(2 * width)
    with nogil:
        for t in range(trace.shape[0]):
            _summarise(&out[t, 0], &work[0], &trace[t, 0, 0], width, k)
    return result


cdef vector_void _exp_and_log(
    out_ptr chance, out_ptr log_total, in_ptr weight, in_ptr total, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t s
    for s in range(n):
        chance[s], log_total[s] = vector_exp(weight[s]), vector_log(total[s])


cdef inline void _moments(
    double* out, const double* column, Py_ssize_t width, Py_ssize_t k, double log_total, const double* logs
) noexcept nogil:
    """One component's means of nu^2, log nu^2, its square, the coefficients, and their products by pairs."""
    cdef Py_ssize_t i, j, cell = 0
    cdef const double* mean = column + MEAN * width
    out[0] = column[SUM * width] / (column[FREEDOM * width] - 2)
    out[1] = log_total - logs[0]
    out[2] = out[1] * out[1] + logs[1]
    for i in range(k):
        out[3 + i] = mean[i * width]
        for j in range(i + 1):
            out[3 + k + cell] = mean[i * width] * mean[j * width] + out[0] * mean[(k + cell) * width]
            cell += 1


def accumulate(
    const double[:, :, ::1] trace, Py_ssize_t seen, Py_ssize_t k, const double[:, ::1] logs, double[:, ::1] sums,
    double[::1] ends,
):
    """Add the posterior moments that `trace`, the states from row `seen` on, contributes to `sums`.

    The columns of `sums` are the means of nu^2, log nu^2, its square, the k coefficients, and their products by pairs.
    logs[j] holds the mean and the variance of log chi-square for a component that has seen j + 1 rows.

    ends[t] is the probability given all rows that a regime ends at t: set the last to 1, and pass the blocks of the
    trace from the last to the first. A regime that ends at t began where the filter at t says, so each block completes
    the earlier `ends`. The moments at t given all rows are then the sums of `sums` from row t to the last.
    """
    cdef Py_ssize_t t, s, i, row, start, size = 3 + k * (k + 3) // 2, stop = seen + trace.shape[0], effort = 0
    if k < 0 or seen < 0 or trace.shape[1] < MEAN + size - 3 or sums.shape[1] != size or logs.shape[1] != 2:
        raise ValueError("the trace, the sums and k must agree in size")
    if min(sums.shape[0], logs.shape[0], ends.shape[0]) < stop:
        raise ValueError("sums, logs and ends must reach the trace's last row")
    cdef double[::1] moments = np.empty(size), chance = np.empty(trace.shape[2]), log_total = np.empty_like(chance)
    cdef double mass, floor
    with nogil:
        for t in range(trace.shape[0] - 1, -1, -1):
            row = seen + t
            floor = NEGLIGIBLE - log(ends[row] + 1e-300)
            _exp_and_log(&chance[0], &log_total[0], &trace[t, WEIGHT, 0], &trace[t, SUM, 0], trace.shape[2])
            for s in range(trace.shape[2]):
                if not (trace[t, WEIGHT, s] > floor and 0 <= trace[t, START, s] <= row):
                    continue
                start = <Py_ssize_t>trace[t, START, s]
                mass = chance[s] * ends[row]
                _moments(&moments[0], &trace[t, 0, s], trace.shape[2], k, log_total[s], &logs[row - start, 0])
                _add(&sums[row, 0], mass, &moments[0], size)
                if start > 0:
                    ends[start - 1] += mass
                    _add(&sums[start - 1, 0], -mass, &moments[0], size)
            poll(&effort, trace.shape[2] * size * 4)
