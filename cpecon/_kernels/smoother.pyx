"""Local constant and local linear smoothers, with the Epanechnikov or the Gaussian kernel.

With one regressor a sweep costs O(n). Both kernels reduce to power sums about a nearby centre, which many targets
share. Each answer comes with a bound on its cancellation, and the few that would lose digits are summed term by term,
as all are with several regressors, except what `PlaneSweep` answers.
"""

import numpy as np

from libc.math cimport NAN, isnan, sqrt

from .plane_smoother import PlaneSweep

from .common cimport inline_void, poll, vector_void
from .local_weights cimport GAUSSIAN_REACH, MOST_REGRESSORS, Smoother, local_weights, multiply, within
from .sums cimport dot
from .vector_math cimport vector_exp


cdef enum:
    TERMS = 32  # of the series for exp(s t) with |t| <= 1; the remainder, times exp(-s^2 / 2), is below 1e-17
    POWERS = TERMS + 2
    LANES = 32
    FEW = 4  # so few targets are cheaper term by term than by a series
    DEEPEST = 30


cdef struct Sweep:
    Smoother smoother
    const double* values  # the sum of y at each point, or of the errors' variances
    const double* targets  # (m, d), in increasing order of the first regressor
    const Py_ssize_t* places  # of the targets among the points
    bint leave_out, variance
    double* out  # NaN marks an answer that is still to be found
    double* mass
    double* tilt  # local linear weights are the kernel times 1 - tilt * offset; NaN where summed term by term
    Py_ssize_t work


cdef vector_void _weigh(Smoother* s, const double* point, Py_ssize_t at, Py_ssize_t skip) noexcept nogil:
    local_weights(s, point, at, skip)


cdef vector_void _sum_directly(Sweep* job, Py_ssize_t i) noexcept nogil:
    cdef Smoother* s = &job.smoother
    _weigh(s, job.targets + i * s.d, job.places[i], i if job.leave_out else -1)
    cdef Py_ssize_t size = s.stop - s.start
    if job.variance:
        multiply(s.scratch + size, s.scratch, s.scratch, size)
        job.out[i] = dot(s.scratch + size, job.values + s.start, size)
    else:
        job.out[i], job.mass[i], job.tilt[i] = dot(s.scratch, job.values + s.start, size), s.mass, NAN


cdef inline inline_void _conclude(
    Sweep* job, Py_ssize_t i, const double* w, const double* wy, double t, double bound0, double bound2
) noexcept nogil:
    """Answer target i, at offset t, from the kernel-weighted power sums of 1 and y, if that keeps twelve digits.

    The bounds are on the size of the terms that went into the sums of powers 0 and 2.
    """
    cdef double s0 = w[0], s1 = w[1] - t * w[0], s2 = w[2] - t * (w[1] + s1), t0 = wy[0], tilt = 0, mass
    bound2 += t * t * bound0
    if job.variance:
        tilt = job.tilt[i]
        s0 += tilt * (tilt * s2 - 2 * s1)
        if s0 >= 1e-6 * (bound0 + tilt * tilt * bound2):
            job.out[i] = s0 / (job.mass[i] * job.mass[i])
        return
    if job.leave_out:
        s0, t0 = s0 - job.smoother.count[i], t0 - job.values[i]
    if job.smoother.linear:
        if s2 <= 1e-11 * bound2:
            return
        tilt = s1 / s2
    mass = s0 - tilt * s1
    if mass > 1e-4 * (1 + bound0 + tilt * tilt * bound2):
        job.out[i], job.mass[i], job.tilt[i] = (t0 - tilt * (wy[1] - t * wy[0])) / mass, mass, tilt


cdef inline inline_void _add_powers(
    double* sums, const Sweep* job, Py_ssize_t j, double centre, bint variance
) noexcept nogil:
    """Powers 0 to 6 of the offset times the variance; or 0 to 4 times the count, then 0 to 3 times y."""
    cdef double offset = (job.smoother.x[j] - centre) * job.smoother.inverse[0], power = 1
    cdef double y = job.values[j], count = y if variance else job.smoother.count[j]
    cdef int k
    for k in range(7 if variance else 5):
        sums[k] += count * power
        if k < 4 and not variance:
            sums[5 + k] += y * power
        power *= offset


cdef inline inline_void _times_parabola(double* sums, int count, double t) noexcept nogil:
    """Turn power sums into the first `count` power sums with the further weight 1 - (offset - t)^2."""
    cdef int k
    for k in range(count):
        sums[k] = (1 - t * t) * sums[k] + 2 * t * sums[k + 1] - sums[k + 2]


cdef inline inline_void _slide(Sweep* job, Py_ssize_t m, bint variance) noexcept nogil:
    """The Epanechnikov sweep. No term is ever subtracted, so a point that has left the window leaves no rounding.

    The window is a tail of its first quarter, whose sums are stored, and a head that only grows. Both start afresh,
    about the median, when that quarter has gone or the window has doubled: O(1) work per point.
    """
    cdef const double* x = job.smoother.x
    cdef double* tails = job.smoother.scratch
    cdef double inverse = job.smoother.inverse[0], target, centre = 0, t, bound0, bound2
    cdef double head[9]
    cdef double sums[9]
    cdef Py_ssize_t n = job.smoother.n, low = 0, high = 0, base = 0, split = 0, added = 0, limit = 0, i, j, k
    for i in range(m):
        target = job.targets[i]
        while high < n and (x[high] - target) * inverse < 1:
            high += 1
        while low < high and (target - x[low]) * inverse >= 1:
            low += 1
        if low == high:
            continue
        if low >= split or high > limit:
            base, split, limit, centre = low, low + (high - low + 3) // 4, 2 * high - low, x[(low + high) // 2]
            added = split
            for k in range(9):
                head[k] = sums[k] = 0
            for j in range(split - 1, low - 1, -1):
                _add_powers(sums, job, j, centre, variance)
                for k in range(9):
                    tails[9 * (j - base) + k] = sums[k]
        for j in range(added, high):
            _add_powers(head, job, j, centre, variance)
        added = high
        for k in range(9):
            sums[k] = head[k] + tails[9 * (low - base) + k]
        t, bound0, bound2 = (target - centre) * inverse, sums[0], sums[2]
        if variance:
            _times_parabola(sums, 5, t)
        else:
            _times_parabola(sums + 5, 2, t)
        _times_parabola(sums, 3, t)
        _conclude(job, i, sums, sums + 5, t, bound0, bound2)


cdef vector_void _epanechnikov(Sweep* job, Py_ssize_t m) noexcept nogil:
    if job.variance:
        _slide(job, m, True)
    else:
        _slide(job, m, False)


cdef vector_void _gaussian_sums(
    const Sweep* job, Py_ssize_t start, Py_ssize_t stop, double centre, double inverse, double* w, double* wy
) noexcept nogil:
    """The sums of exp(-s^2 / 2) s^k times the count and times y, where s is the offset from `centre`."""
    cdef double lanes[POWERS][2][8]
    cdef double offset[LANES]
    cdef double one[LANES]
    cdef double y[LANES]
    cdef const double* counts = job.values if job.variance else job.smoother.count
    cdef double kernel
    cdef Py_ssize_t size, j, k
    for k in range(POWERS):
        for j in range(8):
            lanes[k][0][j] = lanes[k][1][j] = 0
    while start < stop:
        size = min(stop - start, <Py_ssize_t>LANES)
        for j in range(size):
            offset[j] = (job.smoother.x[start + j] - centre) * inverse
            one[j], y[j] = counts[start + j], job.values[start + j]
        for j in range(size, LANES):
            offset[j] = one[j] = y[j] = 0
        for j in range(LANES):
            kernel = vector_exp(-0.5 * offset[j] * offset[j])
            one[j] *= kernel
            y[j] *= kernel
        for k in range(POWERS):
            for j in range(8):
                lanes[k][0][j] += (one[j] + one[j + 8]) + (one[j + 16] + one[j + 24])
                lanes[k][1][j] += (y[j] + y[j + 8]) + (y[j + 16] + y[j + 24])
            for j in range(LANES):
                one[j] *= offset[j]
                y[j] *= offset[j]
        start += size
    for k in range(POWERS):
        w[k] = wy[k] = 0
        for j in range(8):
            w[k] += lanes[k][0][j]
            wy[k] += lanes[k][1][j]


cdef vector_void _gaussian_series(
    Sweep* job, Py_ssize_t first, Py_ssize_t last, double centre, double inverse, const double* w, const double* wy
) noexcept nogil:
    """Answer the targets from exp(-(s - t)^2 / 2) = exp(-s^2 / 2) exp(-t^2 / 2) (sum over k of s^k t^k / k!)."""
    cdef double t[LANES]
    cdef double term[LANES]
    cdef double total[5][LANES]
    cdef double sums[5]
    cdef double edge = (centre - job.targets[first]) * inverse, factor = 1, bound0 = 0, bound2 = 0, step
    cdef double root = inverse / job.smoother.inverse[0]
    cdef Py_ssize_t size, j, k
    for k in range(0, TERMS, 2):
        bound0, bound2 = bound0 + factor * w[k], bound2 + factor * w[k + 2]
        factor *= edge * edge / ((k + 1) * (k + 2))
    while first < last:
        size = min(last - first, <Py_ssize_t>LANES)
        for j in range(LANES):
            t[j] = (job.targets[first + min(j, size - 1)] - centre) * inverse
        for j in range(LANES):
            term[j] = vector_exp(-0.5 * t[j] * t[j])
            total[0][j] = total[1][j] = total[2][j] = total[3][j] = total[4][j] = 0
        for k in range(TERMS):
            step = 1.0 / (k + 1)
            for j in range(LANES):
                total[0][j] += w[k] * term[j]
                total[1][j] += w[k + 1] * term[j]
                total[2][j] += w[k + 2] * term[j]
                total[3][j] += wy[k] * term[j]
                total[4][j] += wy[k + 1] * term[j]
                term[j] *= t[j] * step
        step = 1 / root  # back to offsets in bandwidths
        for j in range(size):
            sums[0], sums[1], sums[2] = total[0][j], total[1][j] * step, total[2][j] * step * step
            sums[3], sums[4] = total[3][j], total[4][j] * step
            _conclude(job, first + j, sums, sums + 3, t[j] * step, bound0, bound2 * step * step)
        first += size


cdef int _gaussian_box(Sweep* job, Py_ssize_t first, Py_ssize_t last, double inverse, int depth) except -1 nogil:
    """Answer targets that lie within 1 / inverse of their midpoint. Halve the box if many of them lose digits."""
    if last - first <= FEW:
        return 0
    cdef Smoother* s = &job.smoother
    cdef double w[POWERS]
    cdef double wy[POWERS]
    cdef double centre = job.targets[first] + 0.5 * (job.targets[last - 1] - job.targets[first])
    cdef Py_ssize_t start = job.places[first], stop = job.places[last - 1], left = 0, middle = first, i
    start -= within(s, job.targets + first, start - 1, -1, GAUSSIAN_REACH)
    stop += within(s, job.targets + last - 1, stop, 1, GAUSSIAN_REACH)
    _gaussian_sums(job, start, stop, centre, inverse, w, wy)
    _gaussian_series(job, first, last, centre, inverse, w, wy)
    poll(&job.work, 20 * (stop - start + last - first))
    for i in range(first, last):
        left += isnan(job.out[i]) != 0
        middle += job.targets[i] < centre
    if left > FEW and depth < DEEPEST and first < middle < last and (job.variance or w[0] > 1e-2):
        _gaussian_box(job, first, middle, inverse, depth + 1)
        _gaussian_box(job, middle, last, inverse, depth + 1)
    return 0


cdef int _run(Sweep* job, Py_ssize_t m) except -1 nogil:
    cdef Smoother* s = &job.smoother
    # The square of a Gaussian kernel is a narrower one.
    cdef double inverse = s.inverse[0] * (sqrt(2.0) if job.variance else 1)
    cdef Py_ssize_t first = 0, i
    if s.d == 1 and s.gaussian:
        for i in range(1, m + 1):
            if i == m or (job.targets[i] - job.targets[first]) * inverse > 2:
                _gaussian_box(job, first, i, inverse, 0)
                first = i
    elif s.d == 1:
        _epanechnikov(job, m)
    for i in range(m):
        if isnan(job.out[i]):
            _sum_directly(job, i)
            poll(&job.work, (s.stop - s.start + 20) * (s.d + 2) * s.d)
    return 0


cdef class Points:
    """Distinct points x (d, n), in increasing order of the first regressor, with `count` (n,) rows at each.

    The methods take `widths` (d,): the Gaussian's standard deviations, or the half-widths of the Epanechnikov's
    support. `targets` (m, d) must be in increasing order of the first regressor too.
    """

    cdef const double[:, ::1] x
    cdef const double[::1] count
    cdef bint gaussian, linear
    cdef object plane

    def __init__(self, const double[:, ::1] x, const double[::1] count, bint gaussian, bint linear):
        if not 1 <= x.shape[0] <= MOST_REGRESSORS or x.shape[1] < 1 or count.shape[0] != x.shape[1]:
            raise ValueError("x must be (d, n) with d from 1 to 16, and count (n,)")
        if not np.isfinite(x).all() or (np.diff(x[0]) < 0).any() or not np.min(count) > 0:
            raise ValueError("x must be finite and sorted, and count positive")
        self.x, self.count, self.gaussian, self.linear = x, count, gaussian, linear
        self.plane = PlaneSweep(x, count, linear) if x.shape[0] == 2 and not gaussian else None

    cdef object _prepare(self, Smoother* s, const double[::1] widths):
        """Fill in `s`, and return its scratch space, which the caller must keep alive."""
        s.d, s.n = self.x.shape[0], self.x.shape[1]
        if widths.shape[0] != s.d:
            raise ValueError("there must be one width for each regressor")
        cdef Py_ssize_t k
        for k in range(s.d):
            if not 1e-150 < widths[k] < 1e150:
                raise ValueError("widths must be positive and finite")
            s.inverse[k] = 1 / widths[k]
        cdef double[::1] scratch = np.empty((s.d + 3) * s.n + 9)
        s.x, s.count, s.scratch = &self.x[0, 0], &self.count[0], &scratch[0]
        s.gaussian, s.linear = self.gaussian, self.linear
        return scratch

    cdef object _places(self, const double[:, ::1] targets):
        if targets.shape[1] != self.x.shape[0] or targets.shape[0] < 1:
            raise ValueError("targets must be (m, d) with m >= 1")
        if not np.isfinite(targets).all() or (np.diff(targets[:, 0]) < 0).any():
            raise ValueError("targets must be finite and sorted")
        return np.searchsorted(self.x[0], targets[:, 0])

    def smooth(self, const double[::1] totals, const double[::1] widths, targets=None, variances=None):
        """The fit at each target from the sums of y at the points; without targets, at each point from all others.

        Returns three arrays. The first is the estimate. The second is its mass: c further rows at the target, with sum
        s, would turn it into (mass * estimate + s) / (mass + c). The third is its variance, given the sum of the
        errors' `variances` at each point, or else None.
        """
        cdef Sweep job
        scratch = self._prepare(&job.smoother, widths)
        cdef const double[::1] spread = totals if variances is None else variances
        if totals.shape[0] != self.x.shape[1] or spread.shape[0] != self.x.shape[1]:
            raise ValueError("there must be one total and one variance for each point")
        if targets is None and variances is not None:
            raise ValueError("variances need targets")
        cdef const double[:, ::1] at = np.ascontiguousarray(self.x.T) if targets is None else targets
        cdef const Py_ssize_t[::1] places = np.arange(at.shape[0]) if targets is None else self._places(at)
        cdef Py_ssize_t m = at.shape[0]
        estimate, mass, variance = np.full(m, np.nan), np.empty(m), None
        cdef double[::1] out = estimate, masses = mass, tilt = np.empty(m)
        job.values, job.targets, job.places, job.work = &totals[0], &at[0, 0], &places[0], 0
        job.leave_out, job.variance = targets is None, False
        job.out, job.mass, job.tilt = &out[0], &masses[0], &tilt[0]
        if self.plane is not None and targets is None:
            self.plane.leave_one_out(totals, widths, out, masses)
        with nogil:
            _run(&job, m)
        if variances is not None:
            out = variance = np.full(m, np.nan)
            job.values, job.out, job.variance = &spread[0], &out[0], True
            with nogil:
                _run(&job, m)
        return estimate, mass, variance

    def weights(self, const double[::1] widths, const double[::1] target):
        """The weight (n,) that the fit at one target (d,) gives to each row at each point."""
        cdef Smoother s
        scratch = self._prepare(&s, widths)
        _weigh(&s, &target[0] if target.shape[0] else NULL, self._places(np.asarray(target)[None, :])[0], -1)
        result = np.zeros(s.n)
        result[s.start : s.stop] = scratch[: s.stop - s.start]
        return result
