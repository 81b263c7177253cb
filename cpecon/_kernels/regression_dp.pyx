"""Exact least-squares segmentation of a regression, in memory O(mn).

The cost of a segment is never stored. The fits that begin at up to 32 starts are updated side by side, one row at a
time, and their SSRs go straight into the recursion of Bai & Perron (2003). `columns` is described in givens.pxd.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.string cimport memset

from .common cimport inline_void, poll, vector_void
from .givens cimport LANES, RUN, add_row_to_lanes, add_rows, least_sum, rounding, state_size
from .progress cimport poll_at


cdef enum:
    FEW = 4  # so many fits are faster one by one than side by side


cdef _check(const double[:, ::1] columns, Py_ssize_t h):
    if columns.shape[0] < 2 or not 1 <= h <= columns.shape[1]:
        raise ValueError("there must be a regressor, and room for one regime")


def running_ssr(const double[:, ::1] columns, Py_ssize_t start, Py_ssize_t stop):
    """The SSR of the rows between `start` and each position on the way to `stop`, which may lie on either side.

    Returns (|stop - start| + 1,), indexed by the number of rows.
    """
    cdef Py_ssize_t w = columns.shape[0], n = columns.shape[1], count = abs(stop - start), work = 0, t
    _check(columns, 1)
    if not (0 <= start <= n and 0 <= stop <= n):
        raise ValueError("positions must lie within the data")
    cdef Py_ssize_t step = 1 if stop > start else -1, row = start if stop > start else start - 1, done = 0, run
    cdef double[::1] state = np.zeros(state_size(w) + RUN * (w + 1))
    cdef double* x = &state[state_size(w)]
    result = np.zeros(count + 1)
    cdef double[::1] out = result
    with nogil:
        while done < count:
            run = min(count - done, <Py_ssize_t> RUN)
            add_rows(&state[0], x, &columns[0, row + done * step], n, w, step, run)
            for t in range(run):
                out[done + t + 1] = x[t * (w + 1) + w]
            done += run
            poll(&work, run * w * w)
    return result


cdef struct Batch:
    const double* data
    Py_ssize_t n, w, h, layers
    double squares  # of y
    double* best  # (layers, n + 1): the least SSR of the first j rows with k breaks
    Py_ssize_t* previous  # the last of those k breaks
    Py_ssize_t* reach  # (layers,): the last end that matters to starts with k breaks behind them; 0 if there are none
    double* states
    double* scratch
    double* base  # (layers, LANES): best[k, start], once the lane's segment is long enough
    Py_ssize_t count, admitted, begun
    Py_ssize_t starts[LANES]
    double started[LANES]


cdef inline inline_void _offer(Batch* b, Py_ssize_t end, const double* ssr, Py_ssize_t lanes) noexcept nogil:
    """Offer each lane's segment, which has this SSR, to the position where it ends."""
    cdef Py_ssize_t stride = b.n + 1, k, i, cell
    cdef double value, slack
    if b.admitted < b.count and b.starts[b.admitted] + b.h == end:
        for k in range(b.layers - 1):
            b.base[k * LANES + b.admitted] = b.best[k * stride + end - b.h]
        b.admitted += 1
    if b.admitted == 0:
        return
    for k in range(b.layers - 1):
        if end > b.reach[k]:
            continue
        cell = (k + 1) * stride + end
        value = least_sum(b.base + k * LANES, ssr, lanes)
        if value < b.best[cell]:
            # Of segmentations that tie, the earliest wins, whatever the rounding.
            slack = rounding(value, b.squares)
            if value + slack < b.best[cell]:
                i = 0
                while b.base[k * LANES + i] + ssr[i] > value + slack:
                    i += 1
                b.best[cell] = value
                b.previous[cell] = b.starts[i]


cdef vector_void _advance(Batch* b, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """Add rows first to last - 1 to every lane, and offer the segments after each."""
    cdef Py_ssize_t lanes = (b.count + 3) // 4 * 4, end
    for end in range(first + 1, last + 1):
        if b.begun < b.count and b.starts[b.begun] == end - 1:
            b.started[b.begun] = 1
            b.begun += 1
        add_row_to_lanes(b.states, b.scratch, b.started, b.data + end - 1, b.n, b.w, lanes)
        _offer(b, end, b.states + (b.w * b.w - 1) * LANES, lanes)


cdef void _advance_few(Batch* b, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """`_advance` for up to FEW fits and RUN rows. The states lie one after another."""
    cdef Py_ssize_t w = b.w, i, row, t
    cdef double ssr[RUN * FEW]
    memset(ssr, 0, sizeof(ssr))
    for i in range(b.count):
        row = max(first, b.starts[i])
        if row < last:
            add_rows(b.states + i * state_size(w), b.scratch, b.data + row, b.n, w, 1, last - row)
            for t in range(last - row):
                ssr[(row - first + t) * FEW + i] = b.scratch[t * (w + 1) + w]
    for t in range(last - first):
        _offer(b, first + t + 1, &ssr[t * FEW], FEW)


cdef int _sweep(Batch* b, Py_ssize_t* work) except -1 nogil:
    cdef Py_ssize_t last = 0, row = b.starts[0], k
    for k in range(b.layers - 1):
        last = max(last, b.reach[k])
    memset(b.states, 0, state_size(b.w) * LANES * sizeof(double))
    memset(b.started, 0, sizeof(b.started))
    for k in range(b.layers * LANES):
        b.base[k] = INFINITY
    b.admitted = b.begun = 0
    while row < last:
        if b.count > FEW:
            _advance(b, row, min(row + RUN, last))
        else:
            _advance_few(b, row, min(row + RUN, last))
        row += RUN
        poll_at(work, RUN * 8 * (b.w * b.w + b.layers), b.starts[0] - b.h, b.n - 3 * b.h + 1)
    memset(b.reach, 0, b.layers * sizeof(Py_ssize_t))
    b.count = 0
    return 0


def best_beginnings(
    const double[:, ::1] columns, Py_ssize_t h, const double[::1] ceiling, const double[:, ::1] floor=None,
    const unsigned char[::1] allowed=None, const double[::1] first=None,
):
    """For k = 0..M-1 breaks in the first j rows, the least SSR and the last break: two arrays (M, n + 1).

    ceiling: (M + 1,). For each number of breaks m, an upper bound on the whole sample's SSR, or -inf if m is not wanted.
    floor: (M, n + 1), a lower bound on the SSR of the rows from j on with r breaks among them.
    allowed: (n + 1,), whether each position may be a break. By default all may.
    first: `running_ssr(columns, 0, n - h)`, if it is at hand.
    A start is passed over if the bounds show that no wanted optimum runs through it. The entries on every wanted
    optimum are exact; others may be too high.
    """
    cdef Py_ssize_t w = columns.shape[0], n = columns.shape[1], layers = ceiling.shape[0] - 1, work = 0, start, k, m
    cdef bint bounded = floor is not None, anywhere = allowed is None, live
    _check(columns, h)
    if layers < 1 or (layers + 1) * h > n or (bounded and (floor.shape[0] != layers or floor.shape[1] != n + 1)):
        raise ValueError("the bounds do not fit the data")
    if not anywhere and allowed.shape[0] != n + 1:
        raise ValueError("the allowed positions do not fit the data")
    if first is None:
        first = running_ssr(columns, 0, n - h)
    if first.shape[0] != n - h + 1:
        raise ValueError("the first regimes do not fit the data")
    costs, breaks = np.empty((layers, n + 1)), np.zeros((layers, n + 1), np.intp)
    cdef double[:, ::1] best = costs
    cdef Py_ssize_t[:, ::1] previous = breaks
    cdef Py_ssize_t[::1] reach = np.zeros(layers, np.intp)
    cdef double[::1] memory = np.zeros((state_size(w) + layers) * LANES + RUN * (w + 1) + 8)
    cdef Batch b
    b.data, b.n, b.w, b.h, b.layers, b.count, b.squares = &columns[0, 0], n, w, h, layers, 0, 0
    b.best, b.previous, b.reach = &best[0, 0], &previous[0, 0], &reach[0]
    b.states = &memory[0] + (-(<size_t> &memory[0] // 8)) % 8  # on a cache line
    b.scratch = b.states + state_size(w) * LANES
    b.base = b.scratch + RUN * (w + 1)  # which is no less than the (w + 3) * LANES of the lanes
    with nogil:
        for start in range(layers * (n + 1)):
            b.best[start] = INFINITY
        for start in range(n):
            b.squares += columns[w - 1, start] * columns[w - 1, start]
        for start in range(h, n - h + 1):
            best[0, start] = first[start]
        for start in range(h, n - 2 * h + 1):
            if not (anywhere or allowed[start]):
                continue
            # Judging a start takes its final cost, which starts h or more rows earlier may still lower.
            if b.count == LANES or (bounded and b.count > 0 and start - b.starts[0] >= h):
                _sweep(&b, &work)
            live = False
            for k in range(layers - 1):
                if (k + 1) * h > start:
                    break
                for m in range(k + 2, layers + 1):
                    if (m - k) * h > n - start:
                        break
                    if (best[k, start] + floor[m - k - 1, start] if bounded else 0) <= ceiling[m]:
                        reach[k] = max(reach[k], n - (m - k - 1) * h)
                        live = True
                        break
            if live:
                b.starts[b.count] = start
                b.count += 1
        if b.count > 0:
            _sweep(&b, &work)
    return costs, breaks


def trace_back(
    const double[:, ::1] best, const Py_ssize_t[:, ::1] previous, const double[::1] endings, Py_ssize_t m,
    double squares,
):
    """The SSR and the m breaks of the best segmentation, from `best_beginnings` and the cost of each last regime."""
    cdef Py_ssize_t size = endings.shape[0], position = 0, k, j
    cdef double least = INFINITY
    if not 1 <= m <= min(best.shape[0], previous.shape[0]) or best.shape[1] != size or previous.shape[1] != size:
        raise ValueError("the tables do not fit each other")
    for j in range(size):
        least = min(least, best[m - 1, j] + endings[j])
    if not least < INFINITY:
        raise ValueError("no segmentation is admissible")
    least += rounding(least, squares)
    while not best[m - 1, position] + endings[position] <= least:
        position += 1
    least = best[m - 1, position] + endings[position]
    breaks = [position]
    for k in range(m - 1, 0, -1):
        position = previous[k, position]
        if not 0 <= position < size:
            raise ValueError("the tables do not fit each other")
        breaks.append(position)
    return least, tuple(reversed(breaks))
