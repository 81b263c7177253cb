"""Exact partitions under the cost length * log(mean square), by functional pruning (Rigaill 2015).

With precision p, a last regime that starts at i and ends at t costs best[i] + p * sum(i, t) - (t - i) * (1 + log p).
Which start is cheapest at a given p does not depend on t. So the range of p is kept cut into pieces, each owned by its
cheapest start, and a start that owns no piece can never be optimal again. A start is entered only when it lies
`shortest` rows back, which keeps the search exact under a minimum length. Noisy data leave about log(n) pieces.
"""

import numpy as np

from libc.math cimport INFINITY, exp, fabs, log, sqrt
from libc.stdint cimport int64_t
from libc.stdlib cimport free, realloc

from .progress cimport poll_at


cdef struct Sum:
    # A running sum in two parts, so that a quiet regime after a loud one keeps its digits.
    double high
    double low


cdef struct Start:
    double row
    double cost
    Sum total


cdef struct Edge:
    double precision
    double log


cdef struct Piece:
    Start owner
    Edge right


cdef struct Envelope:
    Piece* pieces
    Piece* spare
    Py_ssize_t count
    Py_ssize_t room
    Edge left
    Edge right


cdef inline double _between(Sum first, Sum last) noexcept nogil:
    return (last.high - first.high) + (last.low - first.low)


cdef inline double _cost(double length, double total) noexcept nogil:
    return length * log(total / length)


cdef void _accumulate(const double* values, Sum* sums, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t t
    cdef double high = 0, low = 0, total, part
    sums[0] = Sum(0, 0)
    for t in range(n):
        total = high + values[t]
        part = total - high
        low += (high - (total - part)) + (values[t] - part)
        high = total + low
        low -= high - total
        sums[t + 1] = Sum(high, low)


cdef Edge _extreme_precision(const Sum* sums, Py_ssize_t n, Py_ssize_t shortest, double sign) noexcept nogil:
    """A bound on the precision of every admissible regime: from below for sign 1, from above for sign -1.

    Dinkelbach's iteration: move to the mean of the stretch that most exceeds the present mean, until none does.
    """
    cdef double mean = sums[n].high / n, excess, most, found
    cdef Py_ssize_t t, start, _
    for _ in range(200):
        start, most, found = 0, 0, mean
        for t in range(shortest, n + 1):
            if sign * (_between(sums[start], sums[t - shortest]) - mean * (t - shortest - start)) < 0:
                start = t - shortest
            excess = sign * (_between(sums[start], sums[t]) - mean * (t - start))
            if excess > most:
                most, found = excess, _between(sums[start], sums[t]) / (t - start)
        if most == 0:
            return Edge(1 / mean, -log(mean))
        # Overshooting costs a little pruning and saves the last few passes.
        mean = found * (1 + 0.02 * sign)
    return Edge(exp(-100 * sign), -100 * sign)


cdef inline Edge _crossing(Edge peak, double height, double side) noexcept nogil:
    """Where two starts cost the same: the root w of exp(w) - 1 - w = height with the sign of `side`, from `peak`."""
    cdef double p = side * sqrt(2 * height), w, x, miss, step
    cdef int _
    if height < 3:
        w = p * (1 + p * (-1. / 6 + p * (1. / 36 + p * (-1. / 270 + p * (1. / 4320 + p * (1. / 17010 + p * (
            -139. / 5443200 + p * (1. / 204120))))))))
        if height < 0.01:
            return Edge(peak.precision * (1 + w + height), peak.log + w)
    else:
        w = log(1 + height + log(1 + height)) if side > 0 else -1 - height
    for _ in range(20):
        x = exp(w)
        miss = x - 1 - w - height
        step = -miss * (x - 1) / ((x - 1) * (x - 1) - 0.5 * miss * x)  # Halley's
        w += step
        if fabs(step) < 1e-5:
            break
    return Edge(peak.precision * x * (1 + step * (1 + 0.5 * step)), peak.log + w)


cdef int _make_room(Envelope* envelope, Py_ssize_t needed) except -1 nogil:
    cdef Piece* pieces
    cdef int _
    if needed > envelope.room:
        for _ in range(2):
            pieces = <Piece*> realloc(envelope.pieces, 2 * needed * sizeof(Piece))
            if pieces == NULL:
                with gil:
                    raise MemoryError()
            envelope.pieces, envelope.spare = envelope.spare, pieces
        envelope.room = 2 * needed
    return 0


cdef inline Py_ssize_t _cede(Piece* out, Py_ssize_t count, Start new, Edge right) noexcept nogil:
    """Give the range up to `right` to the new start. Return the number of pieces."""
    if count and out[count - 1].owner.row == new.row:
        count -= 1
    out[count] = Piece(new, right)
    return count + 1


cdef inline void _enter(Envelope* envelope, Start new) noexcept nogil:
    """Let a start, later than all others, take the precisions at which it is the cheapest."""
    cdef Piece* out = envelope.spare
    cdef Piece* piece
    cdef Py_ssize_t i, count = 0
    cdef Edge left, right = envelope.left, peak, cut
    cdef double length, total, lead, height
    cdef bint holds_left, holds_right
    for i in range(envelope.count):
        piece = envelope.pieces + i
        left, right = right, piece.right
        length, total = new.row - piece.owner.row, _between(piece.owner.total, new.total)
        lead = new.cost - piece.owner.cost
        # The owner's advantage is concave in the precision, so it keeps one interval.
        holds_left = lead + length * (1 + left.log) >= left.precision * total
        holds_right = lead + length * (1 + right.log) >= right.precision * total
        if holds_left and holds_right:
            out[count] = piece[0]
            count += 1
            continue
        if holds_left or holds_right or left.precision * total < length < right.precision * total:
            peak.precision = length / total
            peak.log = log(peak.precision)
            height = lead / length + peak.log
            if height > 0:
                if not holds_left:
                    cut = _crossing(peak, height, -1)
                    if cut.log > left.log:
                        count = _cede(out, count, new, cut if cut.log < right.log else right)
                    if cut.log >= right.log:
                        continue
                cut = right if holds_right else _crossing(peak, height, 1)
                if cut.log > left.log:
                    out[count] = Piece(piece.owner, cut if cut.log < right.log else right)
                    count += 1
                if cut.log >= right.log:
                    continue
        count = _cede(out, count, new, right)
    if not count:
        count = _cede(out, count, new, envelope.right)
    envelope.pieces, envelope.spare, envelope.count = out, envelope.pieces, count


cdef inline double _cheapest(const Envelope* envelope, double end, Sum total, int* start) noexcept nogil:
    """The least cost of the rows before `end`. Only a piece in which the slope turns upward can hold it."""
    cdef const Piece* piece
    cdef Py_ssize_t i
    cdef double best = INFINITY, left = envelope.left.precision, length, squares, cost
    cdef bint was_falling = True, falling
    for i in range(envelope.count):
        piece = envelope.pieces + i
        length, squares = end - piece.owner.row, _between(piece.owner.total, total)
        falling = piece.right.precision * squares < length and i + 1 < envelope.count
        if not falling and (was_falling or left * squares <= length):
            cost = piece.owner.cost + _cost(length, squares)
            if cost < best:
                best, start[0] = cost, <int> piece.owner.row
        was_falling, left = falling, piece.right.precision
    return best


cdef double _finish(
    const double* best, const double* tails, Py_ssize_t first, Py_ssize_t last, int* start
) noexcept nogil:
    """The least cost of the whole sample, with the last regime starting between `first` and `last`."""
    cdef Py_ssize_t t
    cdef double least = INFINITY
    for t in range(first, last + 1):
        if best[t] + tails[t] < least:
            least, start[0] = best[t] + tails[t], <int> t
    return least


def variance_partitions(const double[::1] squares, Py_ssize_t shortest, Py_ssize_t fewest, Py_ssize_t most):
    """The best partitions with `fewest` to `most` breaks and no regime under `shortest` rows.

    squares: (n,), between 1e-20 and 1e20. Returns the costs (most + 1,) and the breaks (most + 1, most): row m starts
    with the m positions. Entries for fewer than `fewest` breaks are not filled in.
    """
    cdef Py_ssize_t n = squares.shape[0], h = shortest, work = 0, m, k, t, last
    if not (1 <= h <= n < 2**31 - 1 and 0 <= fewest <= most < n // h):
        raise ValueError("the regimes must fit in the sample")
    if not 1e-20 <= np.min(squares) <= np.max(squares) <= 1e20:
        raise ValueError("the squares must lie between 1e-20 and 1e20")
    costs_array, breaks_array = np.full(most + 1, np.inf), np.zeros((most + 1, most), np.int64)
    cdef double[::1] costs = costs_array, tails = np.empty(n + 1)
    cdef int64_t[:, ::1] breaks = breaks_array
    cdef double[:, ::1] layers = np.empty((2, n + 1)), storage = np.empty((n + 1, 2))
    cdef int[:, ::1] starts = np.empty((max(most - 1, 0), n + 1), np.intc)
    cdef Sum* sums = <Sum*> &storage[0, 0]
    cdef double* best = &layers[0, 0]
    cdef double* following = &layers[1, 0]
    cdef int start = 0
    cdef Envelope envelope = Envelope(NULL, NULL, 0, 0, Edge(1, 0), Edge(1, 0))
    try:
        with nogil:
            _accumulate(&squares[0], sums, n)
            costs[0] = _cost(n, sums[n].high)
            if most > 0:
                for t in range(h, n - h + 1):
                    best[t], tails[t] = _cost(t, sums[t].high), _cost(n - t, _between(sums[t], sums[n]))
            if most > 1:
                envelope.left, envelope.right = _extreme_precision(sums, n, h, 1), _extreme_precision(sums, n, h, -1)
            # At the top of the loop, best[t] is the least cost of the first t rows in m regimes.
            for m in range(1, most + 1):
                if m >= fewest:
                    costs[m] = _finish(best, &tails[0], m * h, n - h, &start)
                    breaks[m, m - 1] = start
                    for k in range(m - 2, -1, -1):
                        breaks[m, k] = starts[k, breaks[m, k + 1]]
                if m == most:
                    break
                envelope.count, last = 0, n - h * max(fewest - m, 1)
                for t in range((m + 1) * h, last + 1):
                    _make_room(&envelope, 3 * envelope.count + 1)
                    _enter(&envelope, Start(t - h, best[t - h], sums[t - h]))
                    following[t] = _cheapest(&envelope, t, sums[t], &starts[m - 1, t])
                    poll_at(&work, 10 * envelope.count, m - 1 + t / <double> n, most - 1)
                best, following = following, best
    finally:
        free(envelope.pieces)
        free(envelope.spare)
    return costs_array, breaks_array
