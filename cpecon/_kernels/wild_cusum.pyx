"""Wild-bootstrap draws of a studentised CUSUM statistic. 32 resamples advance together, one per vector lane."""

import numpy as np

from libc.math cimport fabs, sqrt
from libc.stdint cimport uint32_t

from .common cimport in_ptr, out_ptr, poll, vector_void

cdef enum:
    LANES = 32
    MOST_LAGS = 16  # also the rows of zeros that precede the series in the buffer


cdef vector_void _resample(
    out_ptr u, in_ptr innovations, const uint32_t* signs, in_ptr ar, Py_ssize_t p, Py_ssize_t n
) noexcept nogil:
    """u[t] = +-innovations[t] + ar . (u[t-1], ..., u[t-p])."""
    cdef Py_ssize_t t, i, j
    cdef double row[LANES]
    cdef long long masks[LANES]
    cdef long long bits
    cdef double value
    for j in range(LANES):
        masks[j] = <long long>1 << j
    for t in range(n):
        bits, value = signs[t], innovations[t]
        for j in range(LANES):
            row[j] = value if bits & masks[j] else -value
        for i in range(p, 0, -1):
            for j in range(LANES):
                row[j] += ar[i - 1] * u[(t - i) * LANES + j]
        for j in range(LANES):
            u[t * LANES + j] = row[j]


cdef vector_void _accumulate(out_ptr u, out_ptr largest, Py_ssize_t n) noexcept nogil:
    """Replace u by the partial sums of u less its mean, and find their largest size."""
    cdef Py_ssize_t t, j
    cdef double mean[LANES]
    cdef double total[LANES]
    for j in range(LANES):
        mean[j] = total[j] = largest[j] = 0
    for t in range(n):
        for j in range(LANES):
            mean[j] += u[t * LANES + j]
    for j in range(LANES):
        mean[j] /= n
    for t in range(n):
        for j in range(LANES):
            total[j] += u[t * LANES + j] - mean[j]
            u[t * LANES + j] = total[j]
            largest[j] = fabs(total[j]) if fabs(total[j]) > largest[j] else largest[j]


cdef vector_void _split(in_ptr sums, in_ptr start, in_ptr stop, out_ptr split, Py_ssize_t shortest) noexcept nogil:
    """Where each lane's partial sums lie furthest from their chord on [start, stop]; `start` if there is no room."""
    cdef Py_ssize_t t, j, first = <Py_ssize_t>start[0], last = 0
    cdef double base[LANES]
    cdef double slope[LANES]
    cdef double best[LANES]
    cdef double gap, position, room = shortest
    for j in range(LANES):
        first, last = min(first, <Py_ssize_t>start[j]), max(last, <Py_ssize_t>stop[j])
        base[j] = _sum_at(sums, start[j], j)
        slope[j] = _mean_between(sums, start[j], stop[j], j)
        best[j], split[j] = -1, start[j]
    for t in range(first + shortest, last - shortest + 1):
        position = t
        for j in range(LANES):
            gap = fabs(sums[(t - 1) * LANES + j] - base[j] - slope[j] * (position - start[j]))
            gap = gap if position - start[j] >= room else -1
            gap = gap if stop[j] - position >= room else -1
            split[j] = position if gap > best[j] else split[j]
            best[j] = gap if gap > best[j] else best[j]


cdef inline double _sum_at(const double* sums, double position, Py_ssize_t lane) noexcept nogil:
    return sums[(<Py_ssize_t>position - 1) * LANES + lane]


cdef inline double _mean_between(const double* sums, double start, double stop, Py_ssize_t lane) noexcept nogil:
    return (_sum_at(sums, stop, lane) - _sum_at(sums, start, lane)) / max(stop - start, 1)


cdef vector_void _residual_products(
    out_ptr u, in_ptr edges, out_ptr products, Py_ssize_t order, Py_ssize_t n
) noexcept nogil:
    """Turn partial sums into residuals from the means of four pieces, and sum their products at lags 0 to `order`."""
    cdef Py_ssize_t t, i, j
    cdef double means[4 * LANES]
    cdef double previous[LANES]
    cdef double row[LANES]
    cdef double mean, position
    for j in range(LANES):
        previous[j] = 0
        for i in range(4):
            means[i * LANES + j] = _mean_between(u, edges[i * LANES + j], edges[(i + 1) * LANES + j], j)
    for j in range((order + 1) * LANES):
        products[j] = 0
    for t in range(n):
        position = t
        for j in range(LANES):
            row[j] = means[j]
        for i in range(1, 4):
            for j in range(LANES):
                mean = means[i * LANES + j]
                row[j] = mean if position >= edges[i * LANES + j] else row[j]
        for j in range(LANES):
            row[j] = u[t * LANES + j] - previous[j] - row[j]
            previous[j] = u[t * LANES + j]
            u[t * LANES + j] = row[j]
        for i in range(order + 1):
            for j in range(LANES):
                products[i * LANES + j] += row[j] * u[(t - i) * LANES + j]


cdef double _long_run_sum(const double* products, Py_ssize_t order) noexcept nogil:
    """n times the long-run variance of the Yule-Walker autoregression, by the Durbin-Levinson recursion."""
    cdef double ar[MOST_LAGS]
    cdef double old[MOST_LAGS]
    cdef double error = products[0], total = products[0], partial
    cdef Py_ssize_t k, i
    for k in range(order):
        if error <= 0:
            break
        partial = products[(k + 1) * LANES]
        for i in range(k):
            old[i] = ar[i]
            partial -= ar[i] * products[(k - i) * LANES]
        partial /= error
        for i in range(k):
            ar[i] -= partial * old[k - 1 - i]
        ar[k] = partial
        error *= 1 - partial * partial
        total *= (1 + partial) / (1 - partial)
    return total


def cusum_draws(
    const double[::1] innovations,
    const double[::1] ar,
    const uint32_t[:, ::1] signs,
    Py_ssize_t order,
    Py_ssize_t shortest,
):
    """max |partial sum of u less its mean| / sqrt(n * long-run variance), for 32 resamples u per row of `signs`.

    innovations: (n,). ar: (p,), the autoregression that colours them. signs: (batches, n); bit j is resample j's sign.
    The long-run variance is that of an AR(`order`) for the residuals from up to four means: the series is split where
    its CUSUM peaks, and each part once more, into pieces of at least `shortest` rows. Returns (32 * batches,).
    """
    cdef Py_ssize_t n = innovations.shape[0], p = ar.shape[0], work = 0, batch, j
    if n < 1 or signs.shape[1] != n:
        raise ValueError("signs must have a column for each innovation")
    if p > MOST_LAGS or not 0 <= order <= MOST_LAGS or not 1 <= shortest <= n:
        raise ValueError(f"at most {MOST_LAGS} lags, and pieces of 1 to n rows")
    cdef double[::1] buffer = np.zeros((MOST_LAGS + n) * LANES)
    cdef const double[::1] padded_ar = np.append(ar, 0.0)
    cdef double* u = &buffer[MOST_LAGS * LANES]
    cdef double largest[LANES]
    cdef double edges[5 * LANES]
    cdef double products[(MOST_LAGS + 1) * LANES]
    cdef double scale
    result = np.empty(signs.shape[0] * LANES)
    cdef double[::1] out = result
    for j in range(LANES):
        edges[j], edges[4 * LANES + j] = 0, n
    with nogil:
        for batch in range(signs.shape[0]):
            _resample(u, &innovations[0], &signs[batch, 0], &padded_ar[0], p, n)
            _accumulate(u, largest, n)
            _split(u, edges, edges + 4 * LANES, edges + 2 * LANES, shortest)
            _split(u, edges, edges + 2 * LANES, edges + LANES, shortest)
            _split(u, edges + 2 * LANES, edges + 4 * LANES, edges + 3 * LANES, shortest)
            _residual_products(u, edges, products, order, n)
            for j in range(LANES):
                scale = _long_run_sum(products + j, order)
                out[batch * LANES + j] = largest[j] / sqrt(scale) if largest[j] > 0 else 0
            poll(&work, n * LANES * (8 + p + order))
    return result
