"""The SSR between any two of a few positions, by joining the fits of the blocks between. See givens.pxd for `columns`."""

import numpy as np

from libc.string cimport memset

from .common cimport poll
from .givens cimport RUN, add_fit, add_rows, ssr_of, state_size


cdef class BlockFits:
    """The fit of the rows between each two neighbours of `edges`, which rise from 0 to n.

    Given the blocks `known` of the same columns, it reads only the rows of those that the new edges split.
    """

    cdef const double[:, ::1] columns
    cdef Py_ssize_t[::1] edges
    cdef readonly double[:, ::1] fits

    def __init__(self, const double[:, ::1] columns, edges, BlockFits known=None):
        cdef Py_ssize_t w = columns.shape[0], n = columns.shape[1], count = len(edges) - 1
        cdef Py_ssize_t olds = 0 if known is None else known.fits.shape[0], row = 0, old = 0, work = 0, block, run
        if w < 2 or count < 1 or (olds and (known.columns.shape[0] != w or known.columns.shape[1] != n)):
            raise ValueError("there must be a regressor and a block, and the known blocks must be of the same data")
        self.columns, self.edges, self.fits = columns, np.array(edges, np.intp), np.zeros((count, state_size(w)))
        for block in range(count):
            if self.edges[0] != 0 or self.edges[block] >= self.edges[block + 1] or self.edges[count] != n:
                raise ValueError("the edges must rise from 0 to n")
        cdef double[::1] x = np.zeros(RUN * (w + 1))
        with nogil:
            for block in range(count):
                while row < self.edges[block + 1]:
                    while old < olds and known.edges[old] < row:
                        old += 1
                    run = self.edges[block + 1] - row
                    if old < olds and known.edges[old] == row and known.edges[old + 1] <= row + run:
                        add_fit(&self.fits[block, 0], &x[0], &known.fits[old, 0], w)
                        row = known.edges[old + 1]
                    else:
                        if old < olds and known.edges[old] > row:
                            run = min(run, known.edges[old] - row)
                        run = min(run, <Py_ssize_t> RUN)
                        add_rows(&self.fits[block, 0], &x[0], &columns[0, row], n, w, 1, run)
                        row += run
                    poll(&work, (RUN + w) * w * w)

    def cut(self, edges):
        """The same rows in other blocks."""
        return BlockFits(self.columns, edges, self)

    def table(self):
        """The SSR of the rows from each edge to each later one; zero for the others."""
        cdef Py_ssize_t w = self.columns.shape[0], count = self.edges.shape[0], size = state_size(w), work = 0, i, j
        result = np.zeros((count, count))
        cdef double[:, ::1] out = result
        cdef double[::1] state = np.zeros(size + w)
        with nogil:
            for i in range(count):
                memset(&state[0], 0, size * sizeof(double))
                for j in range(i + 1, count):
                    add_fit(&state[0], &state[size], &self.fits[j - 1, 0], w)
                    out[i, j] = ssr_of(&state[0], w)
                poll(&work, count * w * w * w)
        return result
