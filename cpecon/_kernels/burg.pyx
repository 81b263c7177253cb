"""Burg's recursion, which fits an autoregression of every order in one pass, and always a stationary one."""

import numpy as np

from libc.math cimport INFINITY, log

from .sums cimport dot


def best_autoregression(const double[:] resid, Py_ssize_t most, double floor):
    """Of the orders p = 1..most, the coefficients with the least n log(variance) + p log(n), and that score.

    Sums of squares stop at `floor`.
    """
    cdef Py_ssize_t n = resid.shape[0], chosen = 1, order, count, t
    cdef double squares, reflection, score, least = INFINITY, before
    if n < 2 or not 1 <= most < n:
        raise ValueError("there are too few rows for that order")
    table = np.zeros((most + 1, most))
    cdef double[:, ::1] coefficients = table, errors = np.empty((2, n))
    cdef double* forward = &errors[0, 0]
    cdef double* backward = &errors[1, 0]
    with nogil:
        for t in range(n):
            forward[t] = backward[t] = resid[t]
        squares = dot(forward, forward, n)
        for order in range(1, most + 1):
            forward += 1
            count = n - order
            reflection = 2 * dot(forward, backward, count)
            reflection /= max(dot(forward, forward, count) + dot(backward, backward, count), floor)
            for t in range(order - 1):
                coefficients[order, t] = coefficients[order - 1, t] - reflection * coefficients[order - 1, order - 2 - t]
            coefficients[order, order - 1] = reflection
            squares *= 1 - reflection * reflection
            score = n * log(max(squares, floor) / n) + order * log(n)
            if score < least:
                least, chosen = score, order
            for t in range(count):
                before = forward[t]
                forward[t] -= reflection * backward[t]
                backward[t] -= reflection * before
    return table[chosen, :chosen], least
