"""Exact least-squares segmentation of a mean by functional pruning (Rigaill 2015; Maidstone et al. 2017).

Each possible last break is a parabola in the last regime's mean, and only those on the lower envelope are kept. The
difference between two parabolas never changes once both exist. So with a shortest regime h, the envelope is kept as
it stood h rows ago, where every break on it is admissible, and the search stays exact.

Sums are taken about a value from inside the segment, so they keep their digits beside a shift of any size.
"""

import numpy as np

from libc.math cimport INFINITY, sqrt

from .common cimport poll


cdef struct Piece:
    double upto  # this break is best for means up to here, from where the piece before ends
    double start, anchor
    double then, then_sum  # its cost at mean = anchor, and the sum of y - anchor, h rows ago
    double now, now_sum  # the same at the present row


cdef class _Envelope:
    """Two lists of pieces, written in turn."""

    cdef double[::1] memory
    cdef Piece* old
    cdef Piece* new
    cdef Py_ssize_t capacity

    cdef int grow(self, Py_ssize_t count) except -1:
        cdef Py_ssize_t capacity = 4 * count + 64, i
        cdef double[::1] memory = np.empty(2 * capacity * sizeof(Piece) // sizeof(double))
        cdef Piece* pieces = <Piece*> &memory[0]
        for i in range(count):
            pieces[i] = self.old[i]
        self.memory, self.old, self.new, self.capacity = memory, pieces, pieces + capacity, capacity
        return 0


cdef inline Py_ssize_t _give(Piece* out, Py_ssize_t count, const Piece* fresh, double upto) noexcept nogil:
    """Extend the newest break's part of the envelope to `upto`."""
    if count == 0 or out[count - 1].start != fresh.start:
        out[count] = fresh[0]
        count += 1
    out[count - 1].upto = upto
    return count


cdef inline Py_ssize_t _update(
    const Piece* old, Py_ssize_t count, Piece* out, const Piece* fresh, double lowest, double leaving, double entering
) noexcept nogil:
    """Add a row to both clocks, and cut the envelope at the constant that is the cost of `fresh`."""
    cdef Py_ssize_t kept = 0, i
    cdef double low, high = lowest, step, rows, excess, u, v, root
    cdef Piece piece
    for i in range(count):
        piece = old[i]
        low, high = high, piece.upto
        step = leaving - piece.anchor
        piece.then += step * step
        piece.then_sum += step
        step = entering - piece.anchor
        piece.now += step * step
        piece.now_sum += step
        rows, excess = fresh.start - piece.start, piece.then - fresh.then
        u, v = low - piece.anchor, high - piece.anchor
        if max(u * (rows * u - 2 * piece.then_sum), v * (rows * v - 2 * piece.then_sum)) + excess <= 0:
            out[kept] = piece
            kept += 1
            continue
        root = piece.then_sum * piece.then_sum - rows * excess
        if root > 0:
            root = sqrt(root)
            u = max(low, piece.anchor + (piece.then_sum - root) / rows)
            v = min(high, piece.anchor + (piece.then_sum + root) / rows)
            if u <= v:
                if u > low:
                    kept = _give(out, kept, fresh, u)
                piece.upto = v
                out[kept] = piece
                kept += 1
                if v == high:
                    continue
        kept = _give(out, kept, fresh, high)
    return kept


cdef int _extend(
    const double[::1] y, Py_ssize_t h, const double* before, double* best, Py_ssize_t* previous, double penalty
) except -1:
    """best[t] = penalty + the least before[s] + SSR(s, t) over s <= t - h. `before` may be `best` itself."""
    cdef Py_ssize_t n = y.shape[0], count = 0, work = 0, start, end, pivot = -1, i
    cdef double lowest = np.min(y), highest = np.max(y), ahead = 0, ahead_sum = 0, step, value, least, winner
    cdef double[::1] behind = np.zeros(h + 1), behind_sum = np.zeros(h + 1)
    cdef _Envelope envelope = _Envelope()
    cdef Piece fresh
    # Widened, so that a mean equal to an extreme of the data is inside a piece.
    lowest, highest = lowest - (highest - lowest) / 16, highest + (highest - lowest) / 16
    envelope.grow(0)
    with nogil:
        for start in range(n - h + 1):
            end = start + h
            # The h newest rows hold one pivot. Their sums are those behind it, stored, plus those from it on.
            if start > pivot:
                pivot, ahead, ahead_sum = end - 1, 0, 0
                fresh.anchor = y[pivot]
                for i in range(1, h):
                    step = y[pivot - i] - fresh.anchor
                    behind[i], behind_sum[i] = behind[i - 1] + step * step, behind_sum[i - 1] + step
            step = y[end - 1] - fresh.anchor
            ahead, ahead_sum = ahead + step * step, ahead_sum + step
            fresh.start, fresh.then, fresh.then_sum = start, before[start], 0
            fresh.now = before[start] + (behind[pivot - start] + ahead)
            fresh.now_sum = behind_sum[pivot - start] + ahead_sum

            if 3 * count + 1 > envelope.capacity:
                with gil:
                    envelope.grow(count)
            if count > 0:
                count = _update(envelope.old, count, envelope.new, &fresh, lowest, y[start - 1], y[end - 1])
                envelope.old, envelope.new = envelope.new, envelope.old
            elif before[start] < INFINITY:
                count = _give(envelope.old, 0, &fresh, highest)
            least, winner = INFINITY, 0
            for i in range(count):
                value = envelope.old[i].now - envelope.old[i].now_sum * envelope.old[i].now_sum / (
                    end - envelope.old[i].start
                )
                winner = envelope.old[i].start if value < least else winner
                least = min(least, value)
            best[end], previous[end] = max(least, 0.0) + penalty, <Py_ssize_t> winner
            poll(&work, 8 * count + 8)
    return 0


def best_beginnings(const double[::1] y, Py_ssize_t h, Py_ssize_t layers):
    """For k = 0..layers-1 breaks in the first j rows, the least SSR and the last break: two arrays (layers, n + 1)."""
    cdef Py_ssize_t n = y.shape[0], k
    if not 1 <= h <= n or layers < 1:
        raise ValueError("there must be room for one regime")
    costs = np.full((layers + 1, n + 1), np.inf)
    costs[0, 0] = 0
    breaks = np.zeros((layers, n + 1), np.intp)
    cdef double[:, ::1] best = costs
    cdef Py_ssize_t[:, ::1] previous = breaks
    for k in range(layers):
        _extend(y, h, &best[k, 0], &best[k + 1, 0], &previous[k, 0], 0)
    return costs[1:], breaks


def penalised_previous(const double[::1] y, Py_ssize_t h, double penalty):
    """For each j, the last break of the segmentation of j rows that minimises SSR + penalty * breaks: (n + 1,)."""
    if not 1 <= h <= y.shape[0]:
        raise ValueError("there must be room for one regime")
    result = np.zeros(y.shape[0] + 1, np.intp)
    cdef double[::1] best = np.full(y.shape[0] + 1, np.inf)
    cdef Py_ssize_t[::1] previous = result
    best[0] = 0
    _extend(y, h, &best[0], &best[0], &previous[0], penalty)
    return result
