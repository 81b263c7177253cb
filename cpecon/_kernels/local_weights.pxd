# The weights that a local constant or local linear fit gives to each row, at one point, summed term by term.

from libc.math cimport INFINITY

from .common cimport in_ptr, inline_void, out_ptr
from .sums cimport dot
from .vector_math cimport vector_exp


cdef enum:
    MOST_REGRESSORS = 16
    GAUSSIAN_REACH = 90  # a squared distance in bandwidths: the weight there is 3e-20


cdef struct Smoother:
    const double* x  # (d, n): distinct points, in increasing order of the first regressor
    const double* count  # the rows at each point
    Py_ssize_t n, d
    double inverse[MOST_REGRESSORS]  # one over the Gaussian's bandwidth, or over the Epanechnikov's half-width
    bint gaussian, linear
    double* scratch  # (d + 3) * n
    # The answer at the last point: each row at point start + j has the weight scratch[j].
    Py_ssize_t start, stop
    double mass  # the estimate weighs as much as this many rows lying on the point; 0 after a fallback


cdef inline double squared_gap(const Smoother* s, const double* point, Py_ssize_t j, Py_ssize_t d) noexcept nogil:
    """The squared distance to point j in the first d regressors."""
    cdef double total = 0, gap
    cdef Py_ssize_t k
    for k in range(d):
        gap = (s.x[k * s.n + j] - point[k]) * s.inverse[k]
        total += gap * gap
    return total


cdef inline double nearest_gap(const Smoother* s, const double* point, Py_ssize_t at, Py_ssize_t skip) noexcept nogil:
    cdef double best = INFINITY
    cdef Py_ssize_t j = at + (skip >= 0)
    while j < s.n and squared_gap(s, point, j, 1) < best:
        best = min(best, squared_gap(s, point, j, s.d))
        j += 1
    j = at - 1
    while j >= 0 and squared_gap(s, point, j, 1) < best:
        best = min(best, squared_gap(s, point, j, s.d))
        j -= 1
    return best


cdef inline Py_ssize_t within(
    const Smoother* s, const double* point, Py_ssize_t first, Py_ssize_t direction, double reach
) noexcept nogil:
    """How many points, going from `first` away from `point`, lie within the squared distance `reach`."""
    cdef Py_ssize_t room = s.n - first if direction > 0 else first + 1, found = 0, step = 1
    while found + step <= room and squared_gap(s, point, first + direction * (found + step - 1), 1) <= reach:
        found += step
        step *= 2
    while step > 1:
        step //= 2
        if found + step <= room and squared_gap(s, point, first + direction * (found + step - 1), 1) <= reach:
            found += step
    return found


cdef inline inline_void add_multiple(out_ptr to, in_ptr values, double factor, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n):
        to[j] += factor * values[j]


cdef inline inline_void multiply(out_ptr to, in_ptr a, in_ptr b, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n):
        to[j] = a[j] * b[j]


cdef inline inline_void kernel_values(
    Smoother* s, const double* point, Py_ssize_t at, Py_ssize_t skip, double nearest, bint flat
) noexcept nogil:
    """Fill scratch with the kernel, or if `flat` with ones on the nearest points, and its later rows with offsets."""
    cdef double reach = nearest * (1 + 1e-9) if flat else nearest + GAUSSIAN_REACH if s.gaussian else 1
    s.start, s.stop = at - within(s, point, at - 1, -1, reach), at + within(s, point, at, 1, reach)
    cdef Py_ssize_t size = s.stop - s.start, j, k
    cdef out_ptr kernel = s.scratch
    cdef out_ptr offset
    cdef in_ptr x
    cdef double origin, inverse
    for j in range(size):
        kernel[j] = 0 if s.gaussian or flat else 1
    for k in range(s.d):
        x, origin, inverse = s.x + k * s.n + s.start, point[k], s.inverse[k]
        offset = s.scratch + (k + 3) * size
        for j in range(size):
            offset[j] = (x[j] - origin) * inverse
        if s.gaussian or flat:
            for j in range(size):
                kernel[j] += offset[j] * offset[j]
        else:
            for j in range(size):
                kernel[j] *= max(1 - offset[j] * offset[j], 0.0)
    if flat:
        for j in range(size):
            kernel[j] = kernel[j] <= reach
    elif s.gaussian:
        # Relative to the nearest point, so that a distant point cannot make every weight underflow.
        for j in range(size):
            kernel[j] = vector_exp(min(0.5 * (nearest - kernel[j]), 0.0))
    if skip >= 0:
        kernel[skip - s.start] = 0


cdef inline inline_void tilt_weights(Smoother* s, double total) noexcept nogil:
    """Turn local constant weights into local linear ones, by Gram-Schmidt, unless no plane is determined here."""
    cdef Py_ssize_t size = s.stop - s.start, j, k, i
    cdef double* weight = s.scratch + size
    cdef double* product = s.scratch + 2 * size
    cdef double* offsets = s.scratch + 3 * size
    cdef double* column
    cdef double centre[MOST_REGRESSORS]
    cdef double scatter[MOST_REGRESSORS]
    cdef double mean, raw, slope, leverage = 1
    for k in range(s.d):
        column = offsets + k * size
        centre[k] = 0
        # A second pass removes the rounding of the first where the points lie close together, far from this one.
        for i in range(2):
            mean = dot(weight, column, size) / total
            centre[k] += mean
            for j in range(size):
                column[j] -= mean
            multiply(product, weight, column, size)
            scatter[k] = dot(product, column, size)
            if total * mean * mean <= 100 * scatter[k]:
                break
        raw = scatter[k] + total * centre[k] * centre[k]
        for i in range(k):
            if scatter[i] > 0:
                slope = dot(product, offsets + i * size, size) / scatter[i]
                add_multiple(column, offsets + i * size, -slope, size)
                centre[k] -= slope * centre[i]
                multiply(product, weight, column, size)
        if k:
            scatter[k] = dot(product, column, size)
        if scatter[k] > 1e-10 * raw:
            leverage += total * centre[k] * centre[k] / scatter[k]
        elif total * centre[k] * centre[k] > 1e-10 * raw:
            s.mass = 0
            return
        else:
            scatter[k] = 0  # the point shares the value, as with a dummy, so this slope is not needed
    for j in range(size):
        product[j] = 1
    for k in range(s.d):
        if scatter[k] > 0:
            add_multiple(product, offsets + k * size, -total * centre[k] / scatter[k], size)
    for j in range(size):
        s.scratch[j] *= product[j]
    s.mass /= leverage


cdef inline inline_void local_weights(Smoother* s, const double* point, Py_ssize_t at, Py_ssize_t skip) noexcept nogil:
    """`at` is the place of `point` in the order of the points. `skip` is `at`, to leave that point out, or -1."""
    cdef double nearest = nearest_gap(s, point, at, skip), total, share
    cdef Py_ssize_t j
    s.start, s.stop, s.mass = at, at, 0
    if nearest == INFINITY:
        return
    kernel_values(s, point, at, skip, nearest, False)
    total = dot(s.scratch, s.count + s.start, s.stop - s.start)
    if total > 0:
        s.mass = total * vector_exp(-0.5 * nearest) if s.gaussian else total
        if s.linear:
            multiply(s.scratch + s.stop - s.start, s.scratch, s.count + s.start, s.stop - s.start)
            tilt_weights(s, total)
    else:
        kernel_values(s, point, at, skip, nearest, True)
        total = dot(s.scratch, s.count + s.start, s.stop - s.start)
    share = 1 / total
    for j in range(s.stop - s.start):
        s.scratch[j] *= share
