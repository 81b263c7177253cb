"""Exact least-squares segmentation of a mean by functional pruning (Rigaill 2015; Maidstone et al. 2017).

Each possible last break is a parabola in the last regime's mean, and only those on the lower envelope are kept. The
difference between two parabolas never changes once both exist. So with a shortest regime h, the envelope is kept as
it stood h rows ago, where every break on it is admissible, and the search stays exact.

Sums are taken about a value from inside the segment, so they keep their digits beside a shift of any size.
"""

import numpy as np

from libc.math cimport INFINITY, sqrt

from .progress cimport poll_at


cdef struct Run:
    double rows, anchor
    double total, squares  # of y - anchor


cdef struct Piece:
    double upto  # this break is best for means up to here, from where the piece before ends
    Py_ssize_t origin  # the break, as an index into the positions
    Run run  # the rows from the break on; its squares include the cost of all that lies before


cdef inline void _join(Run* run, const Run* more) noexcept nogil:
    cdef double gap = more.anchor - run.anchor, total = more.total + more.rows * gap
    run.squares += more.squares + gap * (more.total + total)
    run.total += total
    run.rows += more.rows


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
    if count == 0 or out[count - 1].origin != fresh.origin:
        out[count] = fresh[0]
        count += 1
    out[count - 1].upto = upto
    return count


cdef inline Py_ssize_t _update(
    const Piece* old, Py_ssize_t count, Piece* out, const Piece* fresh, double lowest, Run more
) noexcept nogil:
    """Add rows to every piece, and cut the envelope at the constant that is the cost of `fresh`."""
    cdef Py_ssize_t kept = 0, i
    cdef double low, high = lowest, excess, u, v, root
    cdef Piece* piece
    cdef Run run
    for i in range(count):
        run, low, high = old[i].run, high, old[i].upto
        _join(&run, &more)
        excess = run.squares - fresh.run.squares
        u, v = low - run.anchor, high - run.anchor
        if max(u * (run.rows * u - 2 * run.total), v * (run.rows * v - 2 * run.total)) + excess <= 0:
            piece = out + kept
            piece.upto, piece.origin, piece.run = high, old[i].origin, run
            kept += 1
            continue
        root = run.total * run.total - run.rows * excess
        if root > 0:
            root = sqrt(root)
            u = max(low, run.anchor + (run.total - root) / run.rows)
            v = min(high, run.anchor + (run.total + root) / run.rows)
            if u <= v:
                if u > low:
                    kept = _give(out, kept, fresh, u)
                piece = out + kept
                piece.upto, piece.origin, piece.run = v, old[i].origin, run
                kept += 1
                if v == high:
                    continue
        kept = _give(out, kept, fresh, high)
    return kept


cdef class _Search:
    """y, cut into runs at the `positions` where a regime may start or end. They increase from 0 to n."""

    cdef const Py_ssize_t[::1] positions
    cdef double[:, ::1] runs, behind
    cdef double lowest, highest
    cdef Py_ssize_t h

    def __init__(self, const double[::1] y, const Py_ssize_t[::1] positions, Py_ssize_t h):
        cdef Py_ssize_t size = positions.shape[0], i, t
        cdef double low, high, total, squares, step
        if not (1 <= h <= y.shape[0] and size > 1 and positions[0] == 0 and positions[size - 1] == y.shape[0]):
            raise ValueError("there must be room for one regime")
        if np.diff(positions).min() < 1:
            raise ValueError("the positions must increase")
        self.positions, self.h = positions, h
        self.runs, self.behind = np.empty((size, 4)), np.empty((min(h, size) + 1, 4))
        with nogil:
            low = high = y[0]
            for i in range(size - 1):
                total = squares = 0
                for t in range(positions[i], positions[i + 1]):
                    step = y[t] - y[positions[i]]
                    total, squares = total + step, squares + step * step
                    low, high = min(low, y[t]), max(high, y[t])
                (<Run*> &self.runs[i, 0])[0] = Run(positions[i + 1] - positions[i], y[positions[i]], total, squares)
        # Widened, so that a mean equal to an extreme of the data is inside a piece.
        self.lowest, self.highest = low - (high - low) / 16, high + (high - low) / 16

    cdef int extend(
        self, const double* before, double* best, Py_ssize_t* previous, double penalty, int done, int passes
    ) except -1:
        """best[j] = penalty + the least before[i] + SSR(i, j) over regimes of h rows or more. `before` may be `best`.

        The search has `done` so many of its `passes` before this one.
        """
        cdef const Py_ssize_t* positions = &self.positions[0]
        cdef const Run* runs = <Run*> &self.runs[0, 0]
        cdef Run* behind = <Run*> &self.behind[0, 0]
        cdef Py_ssize_t count = 0, work = 0, start = -1, pivot = -1, end, winner, i
        cdef double value, least
        cdef _Envelope envelope = _Envelope()
        cdef Piece fresh
        cdef Run ahead, recent, run
        envelope.grow(0)
        with nogil:
            for end in range(1, self.positions.shape[0]):
                while positions[start + 1] + self.h <= positions[end]:
                    start += 1
                    fresh.origin, fresh.run = start, Run(0, runs[start].anchor, 0, before[start])
                    if 3 * count + 1 > envelope.capacity:
                        with gil:
                            envelope.grow(count)
                    if count > 0:
                        count = _update(envelope.old, count, envelope.new, &fresh, self.lowest, runs[start - 1])
                        envelope.old, envelope.new = envelope.new, envelope.old
                    elif before[start] < INFINITY:
                        count = _give(envelope.old, 0, &fresh, self.highest)
                if start < 0:
                    continue
                # The runs that the envelope has yet to see hold one pivot: those behind it are stored, summed.
                if start > pivot:
                    pivot, ahead = end - 1, runs[end - 1]
                    behind[0] = Run(0, ahead.anchor, 0, 0)
                    for i in range(1, end - start):
                        behind[i] = behind[i - 1]
                        _join(&behind[i], &runs[pivot - i])
                else:
                    _join(&ahead, &runs[end - 1])
                recent = behind[pivot - start]
                _join(&recent, &ahead)
                least, winner = INFINITY, 0
                for i in range(count):
                    run = envelope.old[i].run
                    _join(&run, &recent)
                    value = run.squares - run.total * run.total / run.rows
                    winner = envelope.old[i].origin if value < least else winner
                    least = min(least, value)
                best[end], previous[end] = max(least, 0.0) + penalty, winner
                poll_at(&work, 8 * count + 8, done + end / <double> self.positions.shape[0], passes)
        return 0


def best_beginnings(const double[::1] y, Py_ssize_t h, Py_ssize_t layers):
    """For k = 0..layers-1 breaks in the first j rows, the least SSR and the last break: two arrays (layers, n + 1)."""
    cdef Py_ssize_t n = y.shape[0], k
    if layers < 1:
        raise ValueError("there must be room for one regime")
    cdef _Search search = _Search(y, np.arange(n + 1, dtype=np.intp), h)
    costs = np.full((layers + 1, n + 1), np.inf)
    costs[0, 0] = 0
    breaks = np.zeros((layers, n + 1), np.intp)
    cdef double[:, ::1] best = costs
    cdef Py_ssize_t[:, ::1] previous = breaks
    for k in range(layers):
        search.extend(&best[k, 0], &best[k + 1, 0], &previous[k, 0], 0, k, layers)
    return costs[1:], breaks


def penalised_previous(const double[::1] y, const Py_ssize_t[::1] positions, Py_ssize_t h, double penalty):
    """For the rows up to each of `positions`, the last break of the segmentation that minimises SSR + penalty * breaks.

    Breaks are confined to `positions`, which run from 0 to n, and are returned as indexes into them.
    """
    cdef _Search search = _Search(y, positions, h)
    result = np.zeros(positions.shape[0], np.intp)
    cdef double[::1] best = np.full(positions.shape[0], np.inf)
    cdef Py_ssize_t[::1] previous = result
    best[0] = 0
    search.extend(&best[0], &best[0], &previous[0], penalty, 0, 1)
    return result


def ssr(const double[::1] y, const Py_ssize_t[::1] edges):
    """The sum of squares about the mean of each regime between `edges`."""
    cdef Py_ssize_t start, stop, i, t
    cdef double total = 0, mean, squares
    for i in range(1, edges.shape[0]):
        start, stop, mean, squares = edges[i - 1], edges[i], 0, 0
        if not 0 <= start < stop <= y.shape[0]:
            raise ValueError("the edges must increase within the data")
        for t in range(start, stop):
            mean += y[t] - y[start]
        mean /= stop - start
        for t in range(start, stop):
            squares += (y[t] - y[start] - mean) * (y[t] - y[start] - mean)
        total += squares
    return total
