# cython: cpow=True
"""Unit-root statistics of a series from which a broken trend or regression has been taken, at every date or pair.

`columns` are (series, columns, n), each of variance about one or more, with y last. `runs` are as in date_lanes.pxd.
"""

import numpy as np

from libc.math cimport INFINITY, M_PI, NAN, exp, pow, sqrt

from .broken_residuals cimport Residuals, add_stretch, extend, near, running, sum_products, weight
from .common cimport poll, vector_void
from .date_lanes cimport (
    LANES, Block, cell, clear, count_candidates, dickey_fuller, eliminate, load, set_block, subtract_product
)

cdef enum:
    LM, ADF, PHILLIPS
    WIDEST = 60  # lags in an automatic window


cdef struct Work:
    Residuals e
    Py_ssize_t breaking, lags
    int step, ramp
    double tiny
    double price  # of a lag, in a criterion that chooses their number at each date; 0 for no choice
    double* totals  # running sums of the columns
    double* levels  # the products of the series' lags 0 to lags + 1
    double* gram
    double* spare  # lags + 2 rows of lanes


cdef vector_void regress(Work* w, Block* block) noexcept nogil:
    """Least squares, in which the first `breaking` columns have their own coefficients in each regime."""
    cdef Residuals* e = &w.e
    cdef Py_ssize_t width = e.width, count = block.count, regime, i, j, lane
    cdef Py_ssize_t[2] lanes = [0, count]
    cdef double[2][LANES] shares
    cdef double* gram
    cdef double* sums
    sum_products(e, 0)
    for lane in range(count):
        shares[0][lane], shares[1][lane] = 0.5, 1
    for regime in range(block.regimes):
        gram = e.squares + regime * e.pairs * LANES
        for i in range(width):
            for j in range(i + 1):
                if regime and j >= w.breaking:  # the common columns' products add up over the regimes
                    load(cell(gram, i, j), cell(gram - e.pairs * LANES, i, j), True, count)
                else:
                    clear(cell(gram, i, j), count)
                sums = running(e, 0, i * (i + 1) // 2 + j)
                add_stretch(cell(gram, i, j), shares[i == j], sums, block, regime, 0, lanes)
        eliminate(gram, width, 0, w.breaking if regime < block.regimes - 1 else width - 1, w.tiny, count)
    for regime in range(block.regimes - 1, -1, -1):
        gram = e.squares + regime * e.pairs * LANES
        for j in range(width - 1, -1, -1):
            if j == width - 1:
                load(weight(e, regime, j), shares[1], True, count)
            elif j >= w.breaking and regime < block.regimes - 1:
                load(weight(e, regime, j), weight(e, regime + 1, j), True, count)
            else:
                clear(weight(e, regime, j), count)
                for i in range(j + 1, width):
                    subtract_product(weight(e, regime, j), cell(gram, i, j), weight(e, regime, i), count)


cdef void detrend(Work* w, Block* block) noexcept nogil:
    """Lee and Strazicich's trend, which is fitted to the differences. The columns are 1, the row's number and y."""
    cdef Residuals* e = &w.e
    cdef const double* y = e.columns + 2 * e.n
    cdef Py_ssize_t lane, regime, start, last
    cdef double slope = 0, level = 0
    for lane in range(block.count):
        if not w.ramp:
            slope = y[e.n - 1] - y[0]
            for regime in range(1, block.regimes):
                start = block.edge[regime] + block.moves[regime] * lane
                slope -= y[start] - y[start - 1]
            slope /= e.n - block.regimes
        for regime in range(block.regimes):
            start = block.edge[regime] + block.moves[regime] * lane - (regime > 0 and not w.step)
            if w.ramp:
                last = block.edge[regime + 1] + block.moves[regime + 1] * lane - 1
                slope = (y[last] - y[start]) / (last - start)
            if w.ramp or regime == 0:
                level = y[start] - slope * e.columns[e.n + start]
            else:
                level += y[start] - y[start - 1] - slope
            weight(e, regime, 0)[lane], weight(e, regime, 1)[lane], weight(e, regime, 2)[lane] = -level, -slope, 1


cdef vector_void lag_products(Work* w, Block* block) noexcept nogil:
    """Fill `levels`, over the rows that have all the lags."""
    cdef Residuals* e = &w.e
    cdef Py_ssize_t span = w.lags + 1, count = block.count, end = block.regimes, i, j, lane
    cdef double* out
    extend(e, block, 0, span)
    for i in range(span + 1):
        load(cell(w.levels, i, 0), e.products + i * LANES, True, count)
        for j in range(i, span):
            subtract_product(cell(w.levels, i, 0), near(e, 0, j), near(e, 0, j - i), count)
        for j in range(1, i + 1):
            out = cell(w.levels, i, j)
            for lane in range(count):
                out[lane] = cell(w.levels, i - 1, j - 1)[lane] + near(e, 0, span - i)[lane] * near(e, 0, span - j)[lane]
            subtract_product(out, near(e, end, -i), near(e, end, -j), count)


cdef vector_void remove_trend_terms(Work* w, Block* block) noexcept nogil:
    """Partial the trend's differences out of `levels`: a pulse at each jump, and a constant for each slope."""
    cdef Residuals* e = &w.e
    cdef Py_ssize_t span = w.lags + 1, count = block.count, regime, skipped, i, j, lane
    cdef Py_ssize_t[2] lanes = [0, count]
    cdef double[LANES] total, rows, mean
    cdef int length, grows
    cdef double* out
    for regime in range(block.regimes):
        if w.ramp or regime == 0:
            clear(rows, count)
            clear(w.spare, (span + 1) * LANES)
        skipped = 0 if regime else span
        clear(total, count)
        for j in range(3):
            add_stretch(total, weight(e, regime, j), w.totals + j * (e.n + 1), block, regime, skipped, lanes)
        for i in range(span + 1):
            out = w.spare + i * LANES
            for lane in range(count if i else 0):
                total[lane] += near(e, regime, skipped - i)[lane] - near(e, regime + 1, -i)[lane]
            for lane in range(count):
                out[lane] += total[lane]
            if regime and w.step:
                for lane in range(count):
                    out[lane] -= near(e, regime, -i)[lane]
                for j in range(i + 1):
                    subtract_product(cell(w.levels, i, j), near(e, regime, -i), near(e, regime, -j), count)
        length = block.edge[regime + 1] - block.edge[regime] - (w.step if regime else span)
        grows = block.moves[regime + 1] - block.moves[regime]
        for lane in range(count):
            rows[lane] += length + grows * <int> lane
        for i in range(span + 1 if w.ramp or regime == block.regimes - 1 else 0):
            for lane in range(count):
                mean[lane] = w.spare[i * LANES + lane] / rows[lane]
            for j in range(i + 1):
                subtract_product(cell(w.levels, i, j), mean, w.spare + j * LANES, count)


cdef inline double* either(double* triangle, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    return cell(triangle, max(i, j), min(i, j))


cdef void best_order(Work* w, Py_ssize_t count, double* ratio, double* order) noexcept nogil:
    """From `gram`, the level's t-ratio at the order with the least rows * log(SSR) + price * order, and that order."""
    cdef Py_ssize_t size = w.lags + 2, rows = w.e.n - w.lags - 1, lags, lane
    cdef double[LANES] least
    cdef double level, cross, ssr, factor
    for lane in range(count):
        least[lane] = INFINITY
    for lags in range(w.lags > 0, w.lags + 1):
        eliminate(w.gram, size, max(lags - 1, 0), lags, w.tiny, count)
        factor = exp(w.price * lags / rows)
        for lane in range(count):
            level, cross = cell(w.gram, size - 2, size - 2)[lane], cell(w.gram, size - 1, size - 2)[lane]
            ssr = cell(w.gram, size - 1, size - 1)[lane] - cross * cross / max(level, w.tiny)
            if not min(level, ssr) > w.tiny:
                least[lane], ratio[lane], order[lane] = 0, NAN, lags
            elif factor * ssr < least[lane]:
                least[lane], order[lane] = factor * ssr, lags
                ratio[lane] = cross * sqrt((rows - lags - 1) / (level * ssr))


cdef vector_void t_ratios(Work* w, Block* block, Py_ssize_t terms, double* ratio, double* last) noexcept nogil:
    """The regression of the difference on its lags and the level, once `terms` other columns are out of `levels`."""
    cdef Py_ssize_t lags = w.lags, count = block.count, i, j, a, b, lane
    cdef double* out
    cdef double* products = w.levels
    for i in range(lags + 2):
        for j in range(i + 1):
            a, b, out = (i + 1) % (lags + 2), (j + 1) % (lags + 2), cell(w.gram, i, j)
            if i == lags and j == lags:
                load(out, cell(products, 1, 1), True, count)
            elif i == lags or j == lags:
                a = b if i == lags else a
                for lane in range(count):
                    out[lane] = either(products, 1, a)[lane] - either(products, 1, a + 1)[lane]
            else:
                for lane in range(count):
                    out[lane] = (either(products, a, b)[lane] - either(products, a, b + 1)[lane]) - (
                        either(products, a + 1, b)[lane] - either(products, a + 1, b + 1)[lane]
                    )
    if w.price:
        best_order(w, count, ratio, last)
    else:
        dickey_fuller(w.gram, lags + 2, lags > 0, w.e.n - 2 * lags - 2 - terms, w.tiny, count, ratio, last)


cdef inline double quadratic_spectral(double square) noexcept nogil:
    """3 (sin x / x - cos x) / x^2 from its series in x^2, which vectorises. Good to 1e-13 up to x = 1.2 pi."""
    cdef double total = 1
    cdef int k
    for k in range(13, 0, -1):
        total = 1 - total * square * (1.0 / (2 * k * (2 * k + 3)))
    return total


cdef inline double innovations(Work* w, Py_ssize_t end, Py_ssize_t lag, Py_ssize_t lane, double root) noexcept nogil:
    """The sum of v[t] * v[t - lag] for a lag of one or more, where v[t] = e[t] - root * e[t - 1]."""
    cdef Residuals* e = &w.e
    cdef double* c = e.products + lag * LANES + lane
    return (
        (1 + root * root) * c[0] - root * ((c - LANES)[0] + c[LANES])
        - near(e, 0, 0)[lane] * (near(e, 0, lag)[lane] - root * near(e, 0, lag - 1)[lane])
        + root * near(e, end, -1)[lane] * (near(e, end, -lag)[lane] - root * near(e, end, -lag - 1)[lane])
    )


cdef vector_void phillips(Work* w, Block* block, double* zt, double* za, double* used) noexcept nogil:
    cdef Residuals* e = &w.e
    cdef Py_ssize_t n = e.n, end = block.regimes, count = block.count, longest = 0, lane, lag
    cdef double[LANES] squares, root, ssr, window, one_sided
    cdef double value, share
    extend(e, block, 0, 2)
    for lane in range(count):
        squares[lane] = e.products[lane] - near(e, end, -1)[lane] ** 2
        root[lane] = e.products[LANES + lane] / squares[lane]
        ssr[lane] = e.products[lane] - near(e, 0, 0)[lane] ** 2 - root[lane] * e.products[LANES + lane]
        one_sided[lane], window[lane] = 0, w.lags
    for lane in range(count if w.lags < 0 else 0):  # Andrews' bandwidth, from the innovations' own AR(1) coefficient
        value = near(e, end, -1)[lane] - root[lane] * near(e, end, -2)[lane]
        value = innovations(w, end, 1, lane, root[lane]) / (ssr[lane] - value * value)
        window[lane] = 1.3221 * pow(4 * (n - 1) * (value / ((1 - value) * (1 - value))) ** 2, 0.2)
    for lane in range(count):
        used[lane] = <Py_ssize_t> window[lane] if window[lane] < e.most else e.most - 1
        longest = max(longest, <Py_ssize_t> used[lane])
    extend(e, block, 3, longest + 1)
    for lag in range(1, longest + 1):
        for lane in range(count):
            share = quadratic_spectral((1.2 * M_PI * lag / max(window[lane], lag)) ** 2)
            share = 1 - lag / (w.lags + 1.0) if w.lags >= 0 else share if lag <= used[lane] else 0
            one_sided[lane] += share * innovations(w, end, lag, lane, root[lane])
    # A given window counts rows as Phillips and Perron do, and the automatic one as Gregory and Hansen do.
    cdef double rows = n - (w.lags >= 0), freedom = sqrt((rows - 1) / rows) if w.lags >= 0 else 1
    for lane in range(count):
        share = one_sided[lane] / squares[lane] if ssr[lane] > w.tiny else NAN
        value = (n - 1) * squares[lane] / max(ssr[lane] + 2 * one_sided[lane], ssr[lane] / n)
        zt[lane], za[lane] = (freedom * (root[lane] - 1) - share) * sqrt(value), rows * (root[lane] - 1 - share)


cdef scan(const double[:, :, ::1] columns, const Py_ssize_t[:, ::1] runs, int kind, Work* w):
    cdef Residuals* e = &w.e
    cdef Py_ssize_t n = columns.shape[2], width = columns.shape[1], series, r, c, t, start, place, terms, work = 0
    if not -(kind == PHILLIPS) <= w.lags <= n // 2 or not 8 <= n < 2**31 or not 0 <= w.breaking < width:
        raise ValueError("the lags or the columns do not fit the sample")
    place = count_candidates(runs, w.lags + 2 if kind == LM else 1, n)
    result = np.empty((2 + (kind == PHILLIPS), columns.shape[0], place))
    e.n, e.width, e.pairs, w.tiny = n, width, width * (width + 1) // 2, 1e-14 * n
    e.most = max(w.lags if w.lags >= 0 else min(n // 4, WIDEST), 1) + 1
    cdef Py_ssize_t triangle = (e.most + 1) * (e.most + 2) // 2
    cdef double[:, :, ::1] out = result
    cdef double[::1] sums = np.empty(((e.most + 1) * e.pairs + width) * (n + 1))
    cdef double[::1] lanes = np.empty((3 * width + 3 * e.pairs + 10 * e.most + 2 + 2 * triangle) * LANES)
    w.totals, e.sums, e.weights = &sums[0], &sums[width * (n + 1)], &lanes[0]
    e.squares = e.weights + 3 * width * LANES
    e.near = e.squares + 3 * e.pairs * LANES
    e.products = e.near + 8 * e.most * LANES
    w.spare = e.products + (e.most + 1) * LANES
    w.levels = w.spare + (e.most + 1) * LANES
    w.gram = w.levels + triangle * LANES
    cdef Block block
    with nogil:
        for series in range(columns.shape[0]):
            e.columns, e.summed, place = &columns[series, 0, 0], 0, 0
            for c in range(width if kind == LM else 0):
                w.totals[c * (n + 1)] = 0
                for t in range(n):
                    w.totals[c * (n + 1) + t + 1] = w.totals[c * (n + 1) + t] + e.columns[c * n + t]
            for r in range(runs.shape[0]):
                start = runs[r, 1]
                while start < runs[r, 2]:
                    set_block(&block, &runs[r, 0], start, n)
                    if kind == LM:
                        detrend(w, &block)
                    else:
                        regress(w, &block)
                    if kind == PHILLIPS:
                        phillips(w, &block, &out[0, series, place], &out[1, series, place], &out[2, series, place])
                    else:
                        lag_products(w, &block)
                        terms = 1 + (block.regimes - 1) * (w.step + w.ramp) if kind == LM else 0
                        if terms:
                            remove_trend_terms(w, &block)
                        t_ratios(w, &block, terms, &out[0, series, place], &out[1, series, place])
                    start, place = start + block.count, place + block.count
                    poll(&work, LANES * e.summed * (e.pairs + triangle))
            poll(&work, n * e.summed * e.pairs)
    return result


def lm_ratios(const double[:, :, ::1] columns, const Py_ssize_t[:, ::1] runs, Py_ssize_t lags, bint step, bint ramp):
    """(2, series, candidates): Lee and Strazicich's t-ratio, and the last lag's. The columns are 1, t and y."""
    cdef Work w
    if columns.shape[1] != 3 or not (step or ramp):
        raise ValueError("there must be three columns, and something that breaks")
    w.breaking, w.lags, w.step, w.ramp, w.price = 0, lags, step, ramp, 0
    return scan(columns, runs, LM, &w)


def adf_ratios(
    const double[:, :, ::1] columns, const Py_ssize_t[:, ::1] runs, Py_ssize_t lags, Py_ssize_t breaking, double price=0
):
    """(2, series, candidates): the Dickey-Fuller t-ratio of a regression's residuals, and the last lag's.

    With a `price` for each lag, a criterion chooses 1 to `lags` of them on common rows, and their number comes second.
    """
    cdef Work w
    w.breaking, w.lags, w.price = breaking, lags, price
    return scan(columns, runs, ADF, &w)


def z_statistics(const double[:, :, ::1] columns, const Py_ssize_t[:, ::1] runs, Py_ssize_t lags, Py_ssize_t breaking):
    """(3, series, candidates): Phillips' Zt and Za of a regression's residuals, and the lags in their window.

    The window is Bartlett's or, with lags=-1, the quadratic spectral one up to Andrews' bandwidth.
    """
    cdef Work w
    w.breaking, w.lags = breaking, lags
    return scan(columns, runs, PHILLIPS, &w)
