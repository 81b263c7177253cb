# Dot products and updates of short vectors.

from .common cimport in_ptr, out_ptr


cdef inline double dot(in_ptr a, in_ptr b, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t t, whole = count - count % 4
    cdef double p = 0, q = 0, r = 0, s = 0
    for t in range(0, whole, 4):
        p += a[t] * b[t]
        q += a[t + 1] * b[t + 1]
        r += a[t + 2] * b[t + 2]
        s += a[t + 3] * b[t + 3]
    for t in range(whole, count):
        p += a[t] * b[t]
    return (p + q) + (r + s)


cdef inline void add_multiple(out_ptr target, in_ptr source, double factor, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t t
    for t in range(count):
        target[t] += factor * source[t]
