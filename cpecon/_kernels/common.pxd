# What every kernel shares: CPU dispatch and Ctrl-C.

from cpython.exc cimport PyErr_CheckSignals


cdef extern from "dispatch.h":
    # A function declared `cdef vector_void f(...) noexcept nogil` is compiled once per instruction set.
    ctypedef void vector_void "CPECON_VECTOR void"
    # `cdef inline inline_void f(...)` is always inlined, so it takes its caller's instruction set.
    ctypedef void inline_void "CPECON_INLINE void"
    # Pointers that promise not to overlap, which lets loops vectorise without run-time checks.
    ctypedef double* out_ptr "double* __restrict"
    ctypedef const double* in_ptr "const double* __restrict"


cdef inline int poll(Py_ssize_t* work, Py_ssize_t more) except -1 nogil:
    """Add `more` operations to the count, and answer Ctrl-C about every 30 million."""
    work[0] += more
    if work[0] > 30_000_000:
        work[0] = 0
        with gil:
            PyErr_CheckSignals()
    return 0
