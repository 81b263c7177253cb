"""The Kalman filter of ARMA errors, under the exact or Whittle's likelihood, and least squares after it.

The state has r = max(p, q + 1) elements. With v = u - x[0] the innovation, it moves as x <- T x + K v, where T holds
the AR coefficients in its first column and ones above its diagonal. `gains` has a row (K, 1 / sqrt(F)) per date, F
being the variance of v; its last row serves for all later dates. Variances are in units of the shocks' variance.

Whittle's integral of the periodogram over the spectrum is the sum of squares that results from filtering the series
with zeros on both sides of it. So the filter starts from a known state, and its echo after the last date is kept as r
further terms, closing' x.
"""

import numpy as np

from libc.math cimport exp, fabs, log, sqrt

from .common cimport poll
from .sums cimport dot


cdef void _from_partials(double* values, Py_ssize_t count) noexcept nogil:
    """In place, partial autocorrelations become the coefficients of the autoregression that has them."""
    cdef Py_ssize_t m, i
    cdef double near, far
    for m in range(1, count):
        for i in range((m + 1) // 2):
            near, far = values[i], values[m - 1 - i]
            values[i], values[m - 1 - i] = near - values[m] * far, far - values[m] * near


def from_partials(const double[::1] partials):
    """The coefficients of the autoregression that has these partial autocorrelations."""
    result = np.array(partials)
    cdef double[::1] values = result
    if values.shape[0]:
        _from_partials(&values[0], values.shape[0])
    return result


cdef void _power_series(double* total, double* power, double* half, Py_ssize_t r) noexcept nogil:
    """total <- the sum over j >= 0 of power^j total power'^j, by doubling. The powers must die out."""
    cdef Py_ssize_t i, j, k, turn
    cdef double largest
    for turn in range(64):
        for i in range(r):
            for j in range(r):
                half[i * r + j] = 0
                for k in range(r):
                    half[i * r + j] += power[i * r + k] * total[k * r + j]
        largest = 0
        for i in range(r):
            for j in range(r):
                for k in range(r):
                    total[i * r + j] += half[i * r + k] * power[j * r + k]
        for i in range(r):
            for j in range(r):
                half[i * r + j] = 0
                for k in range(r):
                    half[i * r + j] += power[i * r + k] * power[k * r + j]
                largest = max(largest, fabs(half[i * r + j]))
        if largest < 1e-10:
            break
        for i in range(r * r):
            power[i] = half[i]


cpdef double orthonormalise(double[:, ::1] white) except? -1:
    """In place, make all rows but the last orthonormal and the last their residual. Return log det of their Gram."""
    cdef Py_ssize_t k = white.shape[0], n = white.shape[1], i, j, t, work = 0
    cdef double log_det = 0, value
    cdef double* row
    cdef double* later
    with nogil:
        for i in range(k - 1):
            row = &white[i, 0]
            value = dot(row, row, n)
            if not value > 0:
                raise ValueError("The regressors are collinear once the errors are whitened. Use a lower ARMA order.")
            log_det += log(value)
            value = 1 / sqrt(value)
            for t in range(n):
                row[t] *= value
            for j in range(i + 1, k):
                later = &white[j, 0]
                value = dot(row, later, n)
                for t in range(n):
                    later[t] -= value * row[t]
            poll(&work, k * n)
    return log_det


cdef class ArmaFilter:
    """The filter of an ARMA(p, q) over n dates. `set` or `set_partials` gives it a process, which must be stationary."""

    cdef readonly double log_det  # the sum of log F
    cdef Py_ssize_t p, q, r, n, used
    cdef bint whittle
    cdef double[::1] ar, shock, scratch
    cdef double[:, ::1] P, gains, closing, white, states

    def __init__(self, Py_ssize_t p, Py_ssize_t q, Py_ssize_t n, bint whittle):
        if p < 0 or q < 0 or n < 1:
            raise ValueError("the orders must not be negative, and n must be positive")
        cdef Py_ssize_t r = max(p, q + 1)
        self.p, self.q, self.r, self.n, self.whittle, self.white = p, q, r, n, whittle, None
        self.ar, self.shock, self.scratch = np.zeros(r), np.zeros(r), np.empty(2 * r * r)
        self.P, self.gains, self.closing = np.empty((r, r)), np.empty((n, r + 1)), np.empty((r, r * whittle))
        self.shock[0] = 1

    def set(self, const double[::1] ar, const double[::1] ma):
        if ar.shape[0] != self.p or ma.shape[0] != self.q:
            raise ValueError("ar and ma must be of the filter's order")
        self.ar[: self.p], self.shock[1 : self.q + 1] = ar, ma
        self._prepare()

    def set_partials(self, const double[::1] partials):
        """Take the process from the partial autocorrelations of its AR polynomial, then those of its MA polynomial."""
        cdef Py_ssize_t i
        if partials.shape[0] != self.p + self.q:
            raise ValueError("there must be p + q partial autocorrelations")
        for i in range(self.p):
            self.ar[i] = partials[i]
        for i in range(self.q):
            self.shock[i + 1] = partials[self.p + i]
        _from_partials(&self.ar[0], self.p)
        _from_partials(&self.shock[0] + 1, self.q)
        for i in range(self.q):
            self.shock[i + 1] *= -1
        self._prepare()

    cdef int _prepare(self) except -1:
        cdef Py_ssize_t r = self.r, i, j
        cdef double* step = &self.scratch[0]
        with nogil:
            for i in range(r):
                for j in range(r):
                    self.P[i, j] = self.shock[i] * self.shock[j]
                    step[i * r + j] = self.ar[i] if j == 0 else j == i + 1
            if not self.whittle:
                _power_series(&self.P[0, 0], step, step + r * r, r)
            self._find_gains()
            if self.whittle:
                self._find_closing()
        return 0

    cdef int _find_gains(self) except -1 nogil:
        """P comes in as the variance of the first state, and leaves as that of the state after the last date."""
        cdef Py_ssize_t r = self.r, t, i, j, work = 0
        cdef double* column = &self.scratch[0]
        cdef double F, unknown
        column[r] = self.log_det = 0
        for t in range(self.n):
            F, unknown = max(self.P[0, 0], 1.0), 0
            for i in range(r):
                column[i] = self.P[i, 0]
                unknown += self.P[i, i] - self.shock[i] * self.shock[i]
            for i in range(r):
                self.gains[t, i] = self.ar[i] + column[i + 1] / F
            self.gains[t, r] = 1 / sqrt(F)
            self.log_det += log(F)
            self.used = t + 1
            if unknown < 1e-15:
                break
            # The observation reveals x[0] exactly, so the AR coefficients drop out of the next variance.
            for i in range(r):
                for j in range(r):
                    self.P[i, j] = self.shock[i] * self.shock[j]
                    if i + 1 < r and j + 1 < r:
                        self.P[i, j] += self.P[i + 1, j + 1] - column[i + 1] * column[j + 1] / F
            poll(&work, r * r + 20)
        return 0

    cdef void _find_closing(self) noexcept nogil:
        """The Cholesky factor of the quadratic form that sums the squared echo of a state. That form is at least I."""
        cdef Py_ssize_t r = self.r, i, j, k
        cdef double* decay = &self.scratch[0]
        cdef double* form = &self.closing[0, 0]
        for i in range(r):
            for j in range(r):
                form[i * r + j] = i + j == 0
                decay[i * r + j] = self.ar[j] - self.gains[0, j] if i == 0 else i == j + 1
        _power_series(form, decay, decay + r * r, r)
        for i in range(r):
            for j in range(i + 1):
                for k in range(j):
                    form[i * r + j] -= form[i * r + k] * form[j * r + k]
                form[i * r + j] = form[i * r + j] / form[j * r + j] if j < i else sqrt(max(form[i * r + j], 1e-16))
            for j in range(i + 1, r):
                form[i * r + j] = 0

    def parts(self):
        """The r AR coefficients, the gains, and `closing`, which has no columns under the exact likelihood."""
        return np.asarray(self.ar), np.asarray(self.gains)[: self.used], np.asarray(self.closing)

    def ending(self):
        """The state's response to a shock, and its variance after the last date."""
        return np.asarray(self.shock), np.asarray(self.P)

    cdef int _whiten(self, const double[:, ::1] rows, double[:, ::1] white, double[:, ::1] x) except -1:
        cdef Py_ssize_t r = self.r, n = self.n, k = rows.shape[0], last = self.used - 1, t, i, j, start, work = 0
        if last < 0 or k < 1 or rows.shape[1] != n:
            raise ValueError("the filter needs a process, and rows of its own length")
        cdef const double* ar = &self.ar[0]
        cdef const double* gain
        cdef double head, v
        # An autoregression in its steady state needs no recursion, and the loops for it vectorise.
        start = max(self.used, r) if self.q == 0 and self.used < n and r < n else n
        with nogil:
            x[:, :] = 0
            for t in range(start):
                gain = &self.gains[min(t, last), 0]
                for j in range(k):
                    head = x[j, 0]
                    v = rows[j, t] - head
                    white[j, t] = v * gain[r]
                    for i in range(r):
                        x[j, i] = ar[i] * head + x[j, i + 1] + gain[i] * v
                poll(&work, k * r)
            for j in range(k if start < n else 0):
                head = ar[0]
                for t in range(start, n):
                    white[j, t] = rows[j, t] - head * rows[j, t - 1]
                for i in range(1, r):
                    head = ar[i]
                    for t in range(start, n):
                        white[j, t] -= head * rows[j, t - 1 - i]
                for i in range(r):
                    x[j, i] = 0
                    for t in range(i, r):
                        x[j, i] += ar[t] * rows[j, n - 1 - t + i]
                poll(&work, n * r)
            for j in range(k):
                for i in range(self.closing.shape[1]):
                    white[j, n + i] = 0
                    for t in range(r):
                        white[j, n + i] += x[j, t] * self.closing[t, i]
        return 0

    def whiten(self, const double[:, ::1] rows):
        """Each of `rows` (k, n) as innovations over sqrt(F) and closing terms, and its state after the last date."""
        white = np.empty((rows.shape[0], self.n + self.closing.shape[1]))
        states = np.empty((rows.shape[0], self.r + 1))
        self._whiten(rows, white, states)
        return white, states[:, : self.r]

    def residuals(self, const double[:, ::1] rows, bint restricted):
        """The whitened residual of the last row on the others, scaled by the likelihood's determinants.

        Its sum of squares is then all there is to minimise. The `restricted` likelihood integrates the coefficients out.
        """
        cdef Py_ssize_t k = rows.shape[0], width = self.n + self.closing.shape[1], t
        if self.white is None or self.white.shape[0] != k:
            self.white, self.states = np.empty((k, width)), np.empty((k, self.r + 1))
        self._whiten(rows, self.white, self.states)
        cdef double log_det = self.log_det + orthonormalise(self.white) * restricted
        cdef double scale = exp(log_det / (2 * (self.n - (k - 1) * restricted)))
        result = np.empty(width)
        cdef double[::1] out = result
        for t in range(width):
            out[t] = self.white[k - 1, t] * scale
        return result
