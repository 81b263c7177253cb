"""Lower bounds on the SSR of the rest of a sample, which let the exact search pass over almost every start.

Cut the rows into blocks. A segment [i, j) is an inner run [a, b) of whole blocks and two edges [i, a) and [b, j). Let
e be the edges' residuals from the inner fit, and u and v the sums of x * e over each edge, in the metric where the
inner regressors are orthonormal. Refitting with the edges can save at most |u + v|^2 <= 2|u|^2 + 2|v|^2, so

    SSR(i, j) >= SSR(a, b) + (sum of e^2 on [i, a) - 2|u|^2) + (sum of e^2 on [b, j) - 2|v|^2),

and each bracket may be replaced by zero where it is negative. The bound is a term in i plus a term in j, so a pair of
blocks costs the length of a block and not its square. It is short by a fraction of one error variance.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

from .common cimport in_ptr, inline_void, out_ptr, poll, vector_void
from .givens cimport NARROW, NEGLIGIBLE, add_fit, ssr_of, state_size
from .sums cimport add_multiple


cdef inline inline_void _accumulate(out_ptr first, out_ptr second, Py_ssize_t count) noexcept nogil:
    """Running sums of two rows at once, so that neither waits for its own last addition."""
    cdef Py_ssize_t t
    cdef double p = 0, q = 0
    for t in range(count):
        p += first[t]
        q += second[t]
        first[t] = p
        second[t] = q


cdef inline inline_void _narrow_edge(
    out_ptr out, out_ptr z, in_ptr state, in_ptr row, Py_ssize_t n, Py_ssize_t w, Py_ssize_t direction, Py_ssize_t count
) noexcept nogil:
    """The steps of `_wide_edge` in three passes, for a w that is known when it is compiled."""
    cdef Py_ssize_t c, l, t, at
    cdef double x[NARROW]
    cdef double limit[NARROW]
    cdef double scale[NARROW]
    cdef double e
    for c in range(w - 1):
        limit[c] = INFINITY if state[c * w + c] > 0 else 1e-4 * NEGLIGIBLE * state[w * w + c]
        scale[c] = 2.000001 / state[c * w + c] if state[c * w + c] > 0 else 0.0
    if direction < 0:
        row -= count - 1
    for t in range(count):
        for c in range(w):
            x[c] = row[c * n + t]
        for c in range(w - 1):
            for l in range(w):
                if l > c:
                    x[l] -= state[c * w + l] * x[c]
        e = x[w - 1]
        for c in range(w - 1):
            e = e if x[c] * x[c] <= limit[c] else 0.0
        for c in range(w):
            z[c * count + t] = x[c] * e
    for c in range(w):
        x[c] = 0
    at = 0 if direction > 0 else count - 1
    out[0] = 0
    for t in range(count):
        for c in range(w):
            x[c] += z[c * count + at]
        e = x[w - 1]
        for c in range(w - 1):
            e -= scale[c] * x[c] * x[c]
        out[t + 1] = e
        at += direction
    for t in range(1, count + 1):
        out[t] = out[t] if out[t] > 0 else 0.0


cdef inline inline_void _wide_edge(
    double* out, double* z, const double* state, const double* data, Py_ssize_t n, Py_ssize_t w, Py_ssize_t first,
    Py_ssize_t direction, Py_ssize_t count,
) noexcept nogil:
    cdef Py_ssize_t c, l, t
    cdef double* e = z + (w - 1) * count
    cdef double scale
    for c in range(w):
        if direction > 0:
            for t in range(count):
                z[c * count + t] = data[c * n + first + t]
        else:
            for t in range(count):
                z[c * count + t] = data[c * n + first - t]
    for c in range(w - 1):
        for l in range(c + 1, w):
            add_multiple(z + l * count, z + c * count, -state[c * w + l], count)
    for c in range(w - 1):
        if state[c * w + c] == 0:
            # The inner fit says nothing of a row that varies where it does not. Leaving a row out lowers the SSR.
            scale = 1e-4 * NEGLIGIBLE * state[w * w + c]
            for t in range(count):
                e[t] = e[t] if z[c * count + t] * z[c * count + t] <= scale else 0.0
    for c in range(w):
        for t in range(count):
            z[c * count + t] *= e[t]
    memset(z + w * count, 0, count * sizeof(double))
    for c in range(0, w, 2):
        _accumulate(z + c * count, z + (c + 1) * count, count)
    for c in range(w - 1):
        if state[c * w + c] > 0:
            scale = 2.000001 / state[c * w + c]
            for t in range(count):
                e[t] -= scale * z[c * count + t] * z[c * count + t]
    out[0] = 0
    for t in range(count):
        out[t + 1] = e[t] if e[t] > 0 else 0.0


cdef vector_void _edge(
    double* out, double* z, const double* state, const double* data, Py_ssize_t n, Py_ssize_t w, Py_ssize_t first,
    Py_ssize_t direction, Py_ssize_t count,
) noexcept nogil:
    """out[t]: the bracket for the t rows first, first + direction, ..., for t = 0..count. z is (w + 1, count)."""
    if w == 2:
        _narrow_edge(out, z, state, data + first, n, 2, direction, count)
    elif w == 3:
        _narrow_edge(out, z, state, data + first, n, 3, direction, count)
    elif w == 4:
        _narrow_edge(out, z, state, data + first, n, 4, direction, count)
    elif w == 5:
        _narrow_edge(out, z, state, data + first, n, 5, direction, count)
    else:
        _wide_edge(out, z, state, data, n, w, first, direction, count)


cdef vector_void _offer(
    double* floor, Py_ssize_t* following, const double* later, const double* left, const double* right, double inner,
    Py_ssize_t a, Py_ssize_t b, Py_ssize_t lefts, Py_ssize_t rights, Py_ssize_t h,
) noexcept nogil:
    """Lower floor[a - t], t < lefts, by the segments that end at b + s, s < rights, and have at least h rows."""
    cdef Py_ssize_t s = rights - 1, where = 0, t = 0
    cdef double least = INFINITY, value
    cdef bint better
    while t < lefts:
        while s >= max(h - (b - a) - t, 0):
            value = right[s] + later[b + s]
            if value <= least:
                least, where = value, b + s
            s -= 1
        if s < 0:
            break
        value = least + inner + left[t]
        if value < floor[a - t]:
            floor[a - t], following[a - t] = value, where
        t += 1
    least += inner
    for t in range(t, lefts):
        value = least + left[t]
        better = value < floor[a - t]
        following[a - t] = where if better else following[a - t]
        floor[a - t] = value if better else floor[a - t]


cdef class Bounds:
    """For r = 0..layers-1 breaks after position i >= h, a bound on the SSR from i on, and the next break behind it.

    endings: (n + 1,), the SSR of a last regime from each position, inf where it is too short.
    fits: the state of each whole block of rows, in order.
    `floor` and `following` are (layers, n + 1), and are complete once every one of `waves` has been filled, in order.
    Following the second from any finite entry gives an admissible segmentation.
    """

    cdef readonly object floor, following
    cdef const double[:, ::1] columns
    cdef const double[:, ::1] fits
    cdef double[:, ::1] bounds
    cdef double[:, ::1] lowest  # (layers, blocks): the least bound among the starts that lead up to each block
    cdef Py_ssize_t[:, ::1] nexts
    cdef Py_ssize_t h, block

    def __init__(
        self, const double[:, ::1] columns, Py_ssize_t h, Py_ssize_t layers, Py_ssize_t block,
        const double[::1] endings, const double[:, ::1] fits,
    ):
        cdef Py_ssize_t w = columns.shape[0], n = columns.shape[1], t, j
        cdef double least
        if w < 2 or layers < 1 or block < 2 or 3 * block > h or 2 * h > n or endings.shape[0] != n + 1:
            raise ValueError("the blocks do not fit the data")
        if fits.shape[0] < n // block or fits.shape[1] != state_size(w):
            raise ValueError("each whole block needs its fit")
        self.columns, self.h, self.block = columns, h, block
        self.floor, self.following = np.full((layers, n + 1), np.inf), np.zeros((layers, n + 1), np.intp)
        self.floor[0] = endings
        self.bounds, self.nexts = self.floor, self.following
        self.fits, self.lowest = fits, np.full((layers, n // block + 2), np.inf)
        with nogil:
            for j in range((n + block - 1) // block + 1):
                least = INFINITY
                for t in range(max((j - 1) * block + 1, 0), min(j * block, n) + 1):
                    least = min(least, endings[t])
                self.lowest[0, j] = least

    def waves(self):
        """Ranges of blocks. Those of one range lie within h rows, so none needs another's bounds."""
        last, size = (self.columns.shape[1] - 2 * self.h + self.block - 1) // self.block, self.h // self.block
        blocks = range(last, (self.h - 1) // self.block, -1)
        return [blocks[first : first + size] for first in range(0, len(blocks), size)]

    def fill(self, blocks):
        """Compute the bounds for the starts that lead up to each of these blocks. Threads may share a wave."""
        cdef Py_ssize_t w = self.columns.shape[0], n = self.columns.shape[1], block = self.block
        cdef Py_ssize_t work = 0, first = blocks.start, step = blocks.step, count = len(blocks), i
        cdef double[:, ::1] inner = np.zeros((n // block + 2, state_size(w)))
        cdef double[::1] scratch = np.zeros((w + 3) * block + w + self.bounds.shape[0])
        if count and not self.h <= min(blocks) * block <= max(blocks) * block <= n:
            raise ValueError("the blocks do not fit the data")
        with nogil:
            for i in range(count):
                self._fill_block(first + i * step, &inner[0, 0], &scratch[0], &work)

    cdef int _fill_block(self, Py_ssize_t i, double* inner, double* scratch, Py_ssize_t* work) except -1 nogil:
        """Pair block i with each later block j. `inner` takes the fit of the whole blocks between them.

        The brackets are never negative, so a pair whose inner SSR alone is too high can lower no bound, and is passed
        over. For that to happen often, the most promising pair for each number of breaks goes first.
        """
        cdef Py_ssize_t w = self.columns.shape[0], n = self.columns.shape[1], h = self.h, block = self.block
        cdef Py_ssize_t size = state_size(w), layers = self.bounds.shape[0], lefts = min(block, i * block - h + 1)
        cdef Py_ssize_t nearest = i + (h + 1) // block - 1, last = (n - h) // block, best, j, r, t
        cdef double* highest = scratch + (w + 3) * block + w
        cdef double least, value
        memset(inner + i * size, 0, size * sizeof(double))
        for j in range(i + 1, last + 1):
            memcpy(inner + j * size, inner + (j - 1) * size, size * sizeof(double))
            add_fit(inner + j * size, scratch + (w + 3) * block, &self.fits[j - 1, 0], w)
            poll(work, w * w * w)
        for r in range(1, layers):
            least, best, highest[r] = INFINITY, 0, -INFINITY
            for j in range(i + (h + block - 1) // block, last + 1):
                value = ssr_of(inner + j * size, w) + self.bounds[r - 1, j * block]
                if value < least:
                    least, best = value, j
            if best:
                self._pair(i * block, best * block, inner + best * size, scratch, r, r + 1)
            for t in range(lefts):
                highest[r] = max(highest[r], self.bounds[r, i * block - t])
        for j in range(nearest, last + 1):
            for r in range(1, layers):
                least = min(self.bounds[r - 1, j * block], self.lowest[r - 1, j + 1])
                if ssr_of(inner + j * size, w) + least < highest[r]:
                    self._pair(i * block, j * block, inner + j * size, scratch, r, layers)
                    poll(work, block * (w * w + layers))
                    break
        for r in range(1, layers):
            least = INFINITY
            for t in range(lefts):
                least = min(least, self.bounds[r, i * block - t])
            self.lowest[r, i] = least
        return 0

    cdef void _pair(
        self, Py_ssize_t a, Py_ssize_t b, const double* inner, double* scratch, Py_ssize_t first, Py_ssize_t stop
    ) noexcept nogil:
        """Offer the segments from just before a to just after b, to the layers from `first` up to `stop`."""
        cdef Py_ssize_t w = self.columns.shape[0], n = self.columns.shape[1], h = self.h, block = self.block
        cdef Py_ssize_t rights = min(block, n - h - b + 1), r
        cdef double* left = scratch + (w + 1) * block
        cdef double* right = left + block
        _edge(left, scratch, inner, &self.columns[0, 0], n, w, a - 1, -1, block - 1)
        _edge(right, scratch, inner, &self.columns[0, 0], n, w, b, 1, rights - 1)
        for r in range(first, min(stop, (n - b) // h + 1)):
            _offer(
                &self.bounds[r, 0], &self.nexts[r, 0], &self.bounds[r - 1, 0], left, right, ssr_of(inner, w), a, b,
                min(block, a - h + 1), rights, h,
            )
