"""Newton's step within bounds and under a cap on a sum, by the active-set method for quadratic programmes."""

import numpy as np

from libc.math cimport fabs, sqrt

from .sums cimport dot


cdef struct Problem:
    # Maximise g'd - d'(A + ridge I)d / 2 with low <= d <= high and c'd <= slack, in units that give A a unit diagonal.
    Py_ssize_t size
    double slack
    double* A
    double* g
    double* low
    double* high
    double* c
    double* d
    double* side  # -1 or 1 where d is held at low or high, 0 where it is free
    double* factor
    double* move
    double* pull
    double* slope


cdef bint _factorise(Problem* s, double ridge, double stiffness) noexcept nogil:
    """Cholesky's factor of A + ridge I + stiffness cc' on the free variables. False unless it is positive definite."""
    cdef Py_ssize_t i, j, m, size = s.size
    cdef double total
    for i in range(size):
        for j in range(i + 1):
            if s.side[i] or s.side[j]:
                s.factor[i * size + j] = i == j
                continue
            total = s.A[i * size + j] + stiffness * s.c[i] * s.c[j] + ridge * (i == j)
            for m in range(j):
                total -= s.factor[i * size + m] * s.factor[j * size + m]
            if i == j and not total > 0.5 * ridge:
                return False
            s.factor[i * size + j] = sqrt(total) if i == j else total / s.factor[j * size + j]
    return True


cdef void _solve(Problem* s, const double* right, double* out) noexcept nogil:
    cdef Py_ssize_t i, j, size = s.size
    for i in range(size):
        out[i] = 0 if s.side[i] else right[i]
        for j in range(i):
            out[i] -= s.factor[i * size + j] * out[j]
        out[i] /= s.factor[i * size + i]
    for i in range(size - 1, -1, -1):
        out[i] /= s.factor[i * size + i]
        for j in range(i):
            out[j] -= s.factor[i * size + j] * out[i]


cdef void _update_slope(Problem* s, double ridge) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(s.size):
        s.slope[i] = s.g[i] - dot(s.A + i * s.size, s.d, s.size) - ridge * s.d[i]


cdef bint _active_set(Problem* s, double ridge) noexcept nogil:
    """Solve for s.d. False if the ridge is too small to make the problem concave on a face that the search visits."""
    cdef Py_ssize_t i, chosen, size = s.size
    cdef bint capped = s.slack <= 0
    cdef double length, price, room, rate, free_norm, worst
    for i in range(size):
        s.d[i] = 0
        s.side[i] = -1 if s.low[i] >= 0 else 1 if s.high[i] <= 0 else 0
    _update_slope(s, ridge)
    for _ in range(4 * size + 8):
        free_norm = 0
        for i in range(size):
            free_norm += 0 if s.side[i] else s.c[i] * s.c[i]
        capped = capped and free_norm > 0
        # Along the cap, curvature across it is of no account: the stiffness overrides it and leaves the move as it is.
        if not _factorise(s, ridge, 100 / free_norm if capped else 0):
            return False
        _solve(s, s.slope, s.move)
        price = 0
        if capped:
            _solve(s, s.c, s.pull)
            price = dot(s.c, s.move, size) / dot(s.c, s.pull, size)
            for i in range(size):
                s.move[i] -= price * s.pull[i]

        length, chosen = 1, -1
        for i in range(size):
            room = (s.low[i] if s.move[i] < 0 else s.high[i]) - s.d[i]
            if s.move[i] != 0 and room / s.move[i] < length:
                length, chosen = room / s.move[i], i
        room, rate = s.slack - dot(s.c, s.d, size), dot(s.c, s.move, size)
        if not capped and rate > 0 and room < length * rate:
            length, chosen = room / rate, size
        for i in range(size):
            s.d[i] += max(length, 0) * s.move[i]
        _update_slope(s, ridge)
        if chosen == size:
            capped = True
        elif chosen >= 0:
            s.side[chosen] = -1 if s.move[chosen] < 0 else 1
        else:
            # The best point of this face: let go of the constraint that pulls the wrong way most.
            worst = 1e-10
            if capped and -price * sqrt(free_norm) > worst:
                worst, chosen = -price * sqrt(free_norm), size
            for i in range(size):
                rate = -s.side[i] * (s.slope[i] - price * s.c[i])
                if rate > worst and s.low[i] < s.high[i]:
                    worst, chosen = rate, i
            if chosen < 0:
                break
            if chosen == size:
                capped = False
            else:
                s.side[chosen] = 0
    return True


def newton_step(
    const double[::1] x, const double[::1] gradient, const double[:, ::1] hessian, const double[:, ::1] region,
    double cap,
):
    """The feasible point that maximises the quadratic model at x, and the gradient's product with the step to it.

    The rows of `region` are lower bounds, upper bounds and weights c; feasible points have c'x <= cap. Where the
    Hessian is not negative definite, a multiple of its diagonal is taken off it. Bounds are met exactly.
    """
    cdef Py_ssize_t i, j, size = x.shape[0]
    cdef bint square = hessian.shape[0] == hessian.shape[1] == size
    if not (square and 0 < size == gradient.shape[0] == region.shape[1] and region.shape[0] == 3):
        raise ValueError("the point, the gradient, the Hessian and the region must agree in size")
    cdef double[:, ::1] work = np.empty((2 * size + 10, size))
    result = np.array(x)
    cdef double[::1] target = result
    cdef double* unit = &work[0, 0]
    cdef double ridge = 1e-11, rise = 0
    cdef Problem s
    s.size, s.A, s.factor = size, &work[10, 0], &work[10 + size, 0]
    s.g, s.low, s.high, s.c, s.d = &work[1, 0], &work[2, 0], &work[3, 0], &work[4, 0], &work[5, 0]
    s.side, s.move, s.pull, s.slope = &work[6, 0], &work[7, 0], &work[8, 0], &work[9, 0]
    with nogil:
        s.slack = cap - dot(&region[2, 0], &x[0], size)
        if s.slack < 1e-14:
            s.slack = 0
        for i in range(size):
            unit[i] = 1 / sqrt(max(fabs(hessian[i, i]), 1e-8))
            s.g[i], s.c[i] = gradient[i] * unit[i], region[2, i] * unit[i]
            s.low[i], s.high[i] = (region[0, i] - x[i]) / unit[i], (region[1, i] - x[i]) / unit[i]
        for i in range(size):
            for j in range(size):
                s.A[i * size + j] = -hessian[i, j] * unit[i] * unit[j]
        while ridge < 1e12 and not _active_set(&s, ridge):
            ridge *= 100 if ridge < 1e-6 else 4
        for i in range(size if ridge < 1e12 else 0):
            target[i] = region[<Py_ssize_t>(s.side[i] > 0), i] if s.side[i] else x[i] + s.d[i] * unit[i]
            target[i] = min(max(target[i], region[0, i]), region[1, i])
            rise += gradient[i] * (target[i] - x[i])
    return result, rise
