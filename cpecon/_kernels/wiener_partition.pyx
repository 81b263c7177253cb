"""The best partition of a Wiener path: one draw from the limit law of supF(k)."""

import numpy as np

from libc.math cimport INFINITY

from .common cimport poll, vector_void


cdef vector_void _add_coordinate(float* gain, const float* path, const float* inverse, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef float start
    cdef float* row
    for i in range(n):
        row = gain + i * (n + 1)
        start = path[i]
        for j in range(i + 1, n + 1):
            row[j] += (path[j] - start) * (path[j] - start) * inverse[j - i]


cdef vector_void _maximise(
    const float* gain, float* best, double* out, Py_ssize_t n, Py_ssize_t h, Py_ssize_t layers
) noexcept nogil:
    """best[k, j]: the largest gain from cutting the first j steps into k + 1 pieces of at least h."""
    cdef Py_ssize_t i, j, k
    cdef float base, value
    cdef const float* row
    cdef float* target
    for j in range(n + 1):
        best[j] = gain[j]
    for j in range(n + 1, layers * (n + 1)):
        best[j] = -INFINITY
    for k in range(layers):
        out[k] = -INFINITY
    for i in range(h, n - h + 1):
        row = gain + i * (n + 1)
        for k in range(min(layers, i // h)):
            base = best[k * (n + 1) + i]
            out[k] = max(out[k], base + row[n])
            if k + 1 < layers:
                target = best + (k + 1) * (n + 1)
                for j in range(i + h, n - h + 1):
                    value = base + row[j]
                    target[j] = value if value > target[j] else target[j]
    for k in range(layers):
        out[k] = (out[k] - gain[n]) / (k + 1)


def supf_draw(const double[:, ::1] steps, const Py_ssize_t[::1] sizes, const Py_ssize_t[::1] trims, Py_ssize_t most):
    """supF(1..most) for a shift in the mean of standard normal vectors whose variance is known.

    steps: (coordinates, n). sizes: increasing numbers of coordinates to use. trims: shortest regimes, in steps.
    Returns (sizes, trims, most), NaN where so many regimes do not fit. Single precision inside: its error is far
    below that of any simulation.
    """
    cdef Py_ssize_t n = steps.shape[1], used = 0, work = 0, a, b
    if most < 1 or np.min(trims) < 1 or 2 * np.max(trims) > n:
        raise ValueError("each trim must allow one break")
    if sizes[0] < 1 or np.any(np.diff(sizes) <= 0) or np.max(sizes) > steps.shape[0]:
        raise ValueError("sizes must increase and stay within the coordinates")
    cdef float[:, ::1] paths = np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0))).astype(np.float32)
    cdef float[::1] inverse = (1 / np.maximum(np.arange(n + 1), 1)).astype(np.float32)
    cdef float[:, ::1] gain = np.zeros((n, n + 1), np.float32)
    cdef float[:, ::1] best = np.empty((most, n + 1), np.float32)
    result = np.full((sizes.shape[0], trims.shape[0], most), np.nan)
    cdef double[:, :, ::1] out = result
    with nogil:
        for a in range(sizes.shape[0]):
            while used < sizes[a]:
                _add_coordinate(&gain[0, 0], &paths[used, 0], &inverse[0], n)
                used += 1
            for b in range(trims.shape[0]):
                _maximise(&gain[0, 0], &best[0, 0], &out[a, b, 0], n, trims[b], min(most, n // trims[b] - 1))
                poll(&work, n * n * most)
    return result
