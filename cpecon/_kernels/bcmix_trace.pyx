"""What the filter's state at each row gives: the filtered moments, and by a backward pass the smoothed ones."""

import numpy as np

from libc.math cimport log

from .bcmix cimport BEFORE, FREEDOM, LOCATION, MEAN, SPREAD, START, SUM, WEIGHT
from .common cimport in_ptr, out_ptr, poll, vector_void
from .sums cimport add_multiple, dot
from .vector_math cimport vector_exp, vector_log

cdef double INVISIBLE = -36  # a lower log probability cannot change a sum
cdef double NEGLIGIBLE = -30  # regimes with a lower log probability are skipped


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
                add_multiple(&sums[row, 0], &moments[0], mass, size)
                if start > 0:
                    ends[start - 1] += mass
                    add_multiple(&sums[start - 1, 0], &moments[0], -mass, size)
            poll(&effort, trace.shape[2] * size * 4)
