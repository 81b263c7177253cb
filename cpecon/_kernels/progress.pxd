# For a kernel that can run for seconds in one call, and knows how far it has come.

from .common cimport poll


cdef inline int _report(double share) except -1 with gil:
    from cpecon._progress import reached
    reached(share)
    return 0


cdef inline int poll_at(Py_ssize_t* work, Py_ssize_t more, double done, double total) except -1 nogil:
    """`poll`, which also tells the line of progress that the call has done so much of its total."""
    poll(work, more)
    return _report(done / total) if more and not work[0] else 0
