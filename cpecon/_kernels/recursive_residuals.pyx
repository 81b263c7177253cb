"""The recursive residuals of Brown, Durbin & Evans (1975), by Givens rotations."""

import numpy as np

from libc.math cimport copysign, sqrt

from .common cimport poll
from .givens cimport add_row, state_size


def recursive_residuals(const double[:, ::1] columns):
    """The standardised error in predicting each row from those before it, once those have full rank.

    columns: (k + 1, n), the regressors and then y. Returns the residuals of the last rows, at most n - k of them.
    """
    cdef Py_ssize_t w = columns.shape[0], n = columns.shape[1], work = 0, count = 0, t, c
    if w < 2:
        raise ValueError("columns must hold a regressor and y")
    cdef double[::1] memory = np.zeros(state_size(w) + w)
    cdef double* state = &memory[0]
    cdef double* row = state + state_size(w)
    cdef bint full_rank = False
    result = np.empty(n)
    cdef double[::1] out = result
    with nogil:
        for t in range(n):
            # With the SSR set to zero, what the row adds to it is the squared residual, free of cancellation.
            state[w * w - 1] = 0
            add_row(state, row, &columns[0, t], n, w)
            if full_rank:
                out[count] = copysign(sqrt(state[w * w - 1]), row[w - 1])
                count += 1
            else:
                full_rank = True
                for c in range(w - 1):
                    full_rank = full_rank and state[c * w + c] > 0
            poll(&work, w * w)
    return result[:count]
