"""The GARCH(p, q) recursion, and the likelihood of a regression with such errors with its exact derivatives."""

import numpy as np

from libc.math cimport log

from .common cimport in_ptr, out_ptr, poll, vector_void
from .error_laws cimport SKEW_ROWS, skew_deviance, skew_partials, t_deviance, t_partials, tail_partials
from .sums cimport add_multiple, dot


cdef void _recur(double* x, Py_ssize_t n, Py_ssize_t step, const double* beta, Py_ssize_t q) noexcept nogil:
    """x[t] += sum of beta[j] x[t - 1 - j], in place and from rest. With step = -1 time runs backwards."""
    cdef Py_ssize_t t, j, done = 0
    cdef double b, b2, b3, b4, last = 0, u0, u1, u2, u3
    cdef double* at
    if q == 1:
        # Four periods at once: only one product in four waits for the one before it.
        b = beta[0]
        b2 = b * b
        b3, b4 = b2 * b, b2 * b2
        for t in range(n // 4):
            at = x + 4 * t * step
            u0 = at[0]
            u1 = at[step] + b * u0
            u2 = at[2 * step] + b * u1
            u3 = at[3 * step] + b * u2
            at[0], at[step], at[2 * step] = u0 + b * last, u1 + b2 * last, u2 + b3 * last
            last = u3 + b4 * last
            at[3 * step] = last
        done = n - n % 4
    for t in range(done, n if q else 0):
        last = x[t * step]
        for j in range(min(q, t) - 1, -1, -1):
            last += beta[j] * x[(t - 1 - j) * step]
        x[t * step] = last


cdef vector_void _add(out_ptr out, double weight, in_ptr x, Py_ssize_t n) noexcept nogil:
    add_multiple(out, x, weight, n)


cdef vector_void _multiply(out_ptr out, in_ptr a, in_ptr b, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t t
    for t in range(n):
        out[t] = a[t] * b[t]


cdef vector_void _add_dot(double* out, double weight, in_ptr a, in_ptr b, Py_ssize_t n) noexcept nogil:
    if n > 0:
        out[0] += weight * dot(a, b, n)


cdef vector_void _one_side(out_ptr mask, out_ptr part, out_ptr square, in_ptr e, double sign, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t t
    for t in range(n):
        mask[t] = 1.0 if sign * e[t] > 0 else 0.0
        part[t] = mask[t] * e[t]
        square[t] = part[t] * part[t]


cdef enum:
    # The rows of the work space. Those from BY_E to BY_NL are the partial derivatives, in the order of error_laws.pxd.
    ONES, ERROR, SQUARE, VARIANCE, SCRATCH, ADJOINT
    BY_E, BY_S, BY_EE, BY_ES, BY_SS, BY_N, BY_EN, BY_SN, BY_NN, BY_L, BY_EL, BY_SL, BY_LL, BY_NL, SIDES
    # An asymmetric model has rows like ONES, ERROR and SQUARE from SIDES on: for positive errors, then negative ones.


cdef class Likelihood:
    """y = X'b + e, where e has variance s[t] = omega + sum alpha[i] e[t-1-i]^2 + sum beta[j] s[t-1-j].

    X is (k, n). Squared errors and variances before the sample equal `start`. The parameters are b, omega, alpha, beta
    and `shapes` more: none for normal errors, the degrees of freedom for Student's t, and for the skewed t those and
    the skew. If `asymmetric`, there are p alphas for positive errors and then p for negative ones.

    The log-likelihood leaves out the density's constant. A regressor costs time only from its first to its last
    non-zero value. An instance is a work space: one thread at a time. For the skewed t, `skew` must hold the table
    that error_laws.pxd describes before each call.
    """

    cdef const double[::1] y
    cdef const double[:, ::1] X
    cdef double[:, ::1] work, slopes  # slopes[i]: the derivative of s in parameter i
    cdef readonly double[:, ::1] skew
    cdef Py_ssize_t[::1] first, last, reach  # regressor i is zero outside [first, last), slopes[i] from reach on
    cdef Py_ssize_t n, k, p, q, pad, size, shapes, alphas
    cdef double start

    def __init__(
        self, const double[::1] y, const double[:, ::1] X, Py_ssize_t p, Py_ssize_t q, double start, Py_ssize_t shapes,
        bint asymmetric=False,
    ):
        cdef Py_ssize_t i, n = y.shape[0], k = X.shape[0]
        if X.shape[1] != n or p < 0 or q < 0 or n <= max(p, q) or not 0 <= shapes <= 2:
            raise ValueError("X must have a column for each value of y, and y more values than lags")
        self.y, self.X, self.start, self.shapes, self.alphas = y, X, start, shapes, p * (1 + asymmetric)
        self.n, self.k, self.p, self.q, self.pad, self.size = n, k, p, q, max(p, q), k + 1 + self.alphas + q
        self.work = np.empty((SIDES + 6 if asymmetric else BY_N if shapes == 0 else SIDES, n + self.pad))
        self.skew = np.zeros((SKEW_ROWS, 4))
        self.work[SQUARE, :self.pad] = start
        self.work[VARIANCE, :self.pad] = start
        for i in range(2 * asymmetric):
            self.work[SIDES + 3 * i + SQUARE, :self.pad] = start / 2
        np.asarray(self.work)[ONES] = 1
        self.slopes = np.empty((self.size, n))
        self.first, self.last, self.reach = np.zeros((3, self.size), np.intp)
        for i in range(k):
            self.last[i] = n
            while self.last[i] > 0 and X[i, self.last[i] - 1] == 0:
                self.last[i] -= 1
            while self.first[i] < self.last[i] and X[i, self.first[i]] == 0:
                self.first[i] += 1

    cdef inline double* _row(self, Py_ssize_t row) noexcept nogil:
        return &self.work[row, self.pad]

    cdef inline double* _source(self, Py_ssize_t alpha, Py_ssize_t row) noexcept nogil:
        """The row ONES, ERROR or SQUARE for the errors that this alpha applies to."""
        return self._row(row if self.alphas == self.p else SIDES + 3 * (alpha // self.p) + row)

    cdef double _freedom(self, const double[::1] theta) except -1:
        """Check the parameters. Return the degrees of freedom, or 0 for the normal."""
        if self.n == 0 or theta.shape[0] != self.size + self.shapes or (self.shapes and not theta[self.size] > 2):
            raise ValueError("theta must hold b, omega, alpha, beta and, for Student's t, over 2 degrees of freedom")
        return theta[self.size] if self.shapes else 0

    cdef void _variances(self, const double* theta) noexcept nogil:
        cdef Py_ssize_t i, t, n = self.n
        cdef double* e = self._row(ERROR)
        cdef double* s = self._row(VARIANCE)
        cdef const double* y = &self.y[0]
        cdef const double* alpha = theta + self.k + 1
        cdef const double* beta = alpha + self.alphas
        cdef double omega = theta[self.k]
        for t in range(n):
            e[t], s[t] = y[t], omega
        for i in range(self.k):
            t = self.first[i]
            _add(e + t, -theta[i], &self.X[i, 0] + t, self.last[i] - t)
        _multiply(self._row(SQUARE), e, e, n)
        if self.alphas > self.p:
            for i in range(2):
                t = i * self.p
                _one_side(self._source(t, ONES), self._source(t, ERROR), self._source(t, SQUARE), e, 1 - 2 * i, n)
        for i in range(self.alphas):
            _add(s, alpha[i], self._source(i, SQUARE) - 1 - i % self.p, n)
        for i in range(self.q):
            for t in range(i + 1):
                s[t] += beta[i] * self.start
        _recur(s, n, 1, beta, self.q)

    cdef void _first_derivatives(self, const double* theta, double nu) noexcept nogil:
        cdef Py_ssize_t i, j, t, lag, n = self.n, k = self.k, p = self.p, q = self.q
        cdef const double* beta = theta + k + 1 + self.alphas
        cdef double* e = self._row(ERROR)
        cdef double* s = self._row(VARIANCE)
        cdef double* scratch = self._row(SCRATCH)
        cdef double* slope
        cdef const double* source
        cdef double decay = 0, memory = n
        for j in range(q):
            decay += beta[j]
        if decay < 1:
            memory = min(memory, -46 * q / log(max(decay, 1e-20)))  # an impulse has then shrunk by 1e-20
        for i in range(self.size):
            slope, t = &self.slopes[i, 0], self.first[i]
            self.reach[i] = min(n, self.last[i] + p + q + <Py_ssize_t>memory) if i < k else n
            if i < k:
                for j in range(t, self.reach[i]):
                    slope[j] = 0
                for j in range(self.alphas):
                    lag = 1 + j % p
                    if lag == 1:
                        _multiply(scratch, self._source(j, ERROR) + t, &self.X[i, 0] + t, self.last[i] - t)
                    _add(slope + t + lag, -2 * theta[k + 1 + j], scratch, min(self.last[i], n - lag) - t)
            else:
                j = i - k - 1
                if 0 <= j < self.alphas:
                    source = self._source(j, SQUARE) - 1 - j % p
                else:
                    source = self._row(ONES) if j < 0 else s - 1 - (j - self.alphas)
                for j in range(n):
                    slope[j] = source[j]
            _recur(slope + t, self.reach[i] - t, 1, beta, q)
        if self.shapes == 2:
            skew_partials(self._row(BY_E), n + self.pad, e, s, nu, &self.skew[0, 0], n)
            return
        t_partials(self._row(BY_E), self._row(BY_S), self._row(BY_EE), self._row(BY_ES), self._row(BY_SS), e, s, nu, n)
        if self.shapes:
            tail_partials(self._row(BY_N), self._row(BY_EN), self._row(BY_SN), self._row(BY_NN), e, s, nu, n)

    cdef void _chain(self, double* out, Py_ssize_t i, const double* by_s, const double* by_e) noexcept nogil:
        """Add the derivative in parameter i of a sum whose terms have these derivatives in s and e."""
        cdef Py_ssize_t t = self.first[i]
        _add_dot(out, 1, by_s + t, &self.slopes[i, 0] + t, self.reach[i] - t)
        if i < self.k:
            _add_dot(out, -1, by_e + t, &self.X[i, 0] + t, self.last[i] - t)

    cdef int _half_hessian(self, const double* theta, double[:, ::1] half) except -1 nogil:
        """Fill `half` so that the Hessian is half + half'.

        Second derivatives of s enter only through their sum weighted by dl/ds, and one backward recursion of those
        weights, the adjoint, replaces a forward recursion for each pair of parameters.
        """
        cdef Py_ssize_t i, j, t, u, lag, n = self.n, k = self.k, p = self.p, betas = k + 1 + self.alphas, work = 0
        cdef double* adjoint = self._row(ADJOINT)
        cdef double* scratch = self._row(SCRATCH)
        cdef const double* slope
        cdef const double* x
        for t in range(n):
            adjoint[t] = self._row(BY_S)[t]
        _recur(adjoint + n - 1, n, -1, theta + betas, self.q)
        for j in range(self.alphas):
            lag = 1 + j % p
            _multiply(scratch, self._source(j, ONES), adjoint + lag, n - lag)
            _add(self._row(BY_EE), 2 * theta[k + 1 + j], scratch, n - lag)
        for i in range(self.size):
            slope, t = &self.slopes[i, 0], self.first[i]
            _multiply(scratch + t, self._row(BY_SS) + t, slope + t, self.reach[i] - t)
            for j in range(i + 1):
                u = max(t, self.first[j])
                _add_dot(
                    &half[i, j], 0.5 if i == j else 1, scratch + u, &self.slopes[j, 0] + u,
                    min(self.reach[i], self.reach[j]) - u,
                )
            for j in range(self.q):
                _add_dot(&half[i, betas + j], 1, adjoint + t + 1 + j, slope + t, min(self.reach[i], n - 1 - j) - t)
            poll(&work, (self.reach[i] - t) * self.size)
        for i in range(k):
            x, t = &self.X[i, 0], self.first[i]
            _multiply(scratch + t, self._row(BY_ES) + t, x + t, self.last[i] - t)
            for j in range(self.size):
                u = max(t, self.first[j])
                _add_dot(&half[i, j], -1, scratch + u, &self.slopes[j, 0] + u, min(self.last[i], self.reach[j]) - u)
            _multiply(scratch + t, self._row(BY_EE) + t, x + t, self.last[i] - t)
            for j in range(i + 1):
                u = max(t, self.first[j])
                _add_dot(
                    &half[i, j], 0.5 if i == j else 1, scratch + u, &self.X[j, 0] + u,
                    min(self.last[i], self.last[j]) - u,
                )
            for j in range(self.alphas):
                lag = 1 + j % p
                if lag == 1:
                    _multiply(scratch + t, self._source(j, ERROR) + t, x + t, self.last[i] - t)
                _add_dot(&half[i, k + 1 + j], -2, adjoint + t + lag, scratch + t, min(self.last[i], n - lag) - t)
            poll(&work, (self.last[i] - t) * self.size)
        for j in range(self.shapes):
            for i in range(self.size):
                self._chain(&half[self.size + j, i], i, self._row(BY_SN + 4 * j), self._row(BY_EN + 4 * j))
            _add_dot(&half[self.size + j, self.size + j], 0.5, self._row(BY_NN + 4 * j), self._row(ONES), n)
        if self.shapes == 2:
            _add_dot(&half[self.size, self.size + 1], 1, self._row(BY_NL), self._row(ONES), n)
        return 0

    def value(self, const double[::1] theta):
        """The log-likelihood. omega must be positive, and alpha and beta not negative."""
        cdef double nu = self._freedom(theta), total = 0
        with nogil:
            self._variances(&theta[0])
            if self.shapes == 2:
                skew_deviance(self._row(SCRATCH), self._row(ERROR), self._row(VARIANCE), nu, &self.skew[0, 0], self.n)
            else:
                t_deviance(self._row(SCRATCH), self._row(SQUARE), self._row(VARIANCE), nu, self.n)
            _add_dot(&total, -0.5, self._row(SCRATCH), self._row(ONES), self.n)
        return total

    def path(self, const double[::1] theta):
        """The errors and their variances."""
        self._freedom(theta)
        with nogil:
            self._variances(&theta[0])
        return np.array(self.work[ERROR, self.pad:]), np.array(self.work[VARIANCE, self.pad:])

    def derivatives(self, const double[::1] theta):
        """The gradient and the Hessian of the log-likelihood."""
        cdef double nu = self._freedom(theta)
        cdef Py_ssize_t i, j, size = theta.shape[0]
        gradient, hessian = np.zeros(size), np.zeros((size, size))
        cdef double[::1] g = gradient
        cdef double[:, ::1] H = hessian
        with nogil:
            self._variances(&theta[0])
            self._first_derivatives(&theta[0], nu)
            for i in range(self.size):
                self._chain(&g[i], i, self._row(BY_S), self._row(BY_E))
            for j in range(self.shapes):
                _add_dot(&g[self.size + j], 1, self._row(BY_N + 4 * j), self._row(ONES), self.n)
            self._half_hessian(&theta[0], H)
            for i in range(size):
                for j in range(i + 1):
                    H[i, j] += H[j, i]
                    H[j, i] = H[i, j]
        return gradient, hessian

    def by_errors(self, const double[::1] theta):
        """The derivative of the log-likelihood in each error. `derivatives` must just have been called at theta."""
        cdef Py_ssize_t j, lag, n = self.n
        self._freedom(theta)
        result = np.array(self.work[BY_E, self.pad:])
        cdef double[::1] out = result
        for j in range(self.alphas):
            lag = 1 + j % self.p
            _multiply(self._row(SCRATCH), self._source(j, ERROR), self._row(ADJOINT) + lag, n - lag)
            _add(&out[0], 2 * theta[self.k + 1 + j], self._row(SCRATCH), n - lag)
        return result

    def scores(self, const double[::1] theta):
        """Each period's term of the gradient, shape (parameters, n)."""
        cdef double nu = self._freedom(theta)
        cdef Py_ssize_t i, t
        result = np.zeros((theta.shape[0], self.n))
        cdef double[:, ::1] out = result
        with nogil:
            self._variances(&theta[0])
            self._first_derivatives(&theta[0], nu)
            for i in range(self.size):
                t = self.first[i]
                _multiply(&out[i, 0] + t, self._row(BY_S) + t, &self.slopes[i, 0] + t, self.reach[i] - t)
                for t in range(self.first[i], self.last[i]):
                    out[i, t] -= self._row(BY_E)[t] * self.X[i, t]
            for i in range(self.shapes):
                _add(&out[self.size + i, 0], 1, self._row(BY_N + 4 * i), self.n)
        return result


def simulate(const double[::1] shocks, double omega, const double[::1] alpha, const double[::1] beta, double start):
    """The variances s of the process e = sqrt(s) * shocks, from squared errors and variances equal to `start`."""
    cdef Py_ssize_t t, i, n = shocks.shape[0], work = 0
    result = np.empty(n)
    cdef double[::1] s = result
    cdef double total
    with nogil:
        for t in range(n):
            total = omega
            for i in range(alpha.shape[0]):
                total += alpha[i] * (s[t - 1 - i] * shocks[t - 1 - i] * shocks[t - 1 - i] if t > i else start)
            for i in range(beta.shape[0]):
                total += beta[i] * (s[t - 1 - i] if t > i else start)
            s[t] = total
            poll(&work, 1 + alpha.shape[0] + beta.shape[0])
    return result
