# The dot product and the update of one vector by another. Both take their caller's instruction set.

from .common cimport in_ptr, inline_void, out_ptr


cdef extern from "vector_math.h" nogil:
    double dot "cpecon_dot"(const double* a, const double* b, Py_ssize_t count)


cdef inline inline_void add_multiple(out_ptr target, in_ptr source, double factor, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t t
    for t in range(count):
        target[t] += factor * source[t]
