# Elementary functions and sums that vectorise, and that round alike for every vector width.

cdef extern from "vector_math.h" nogil:
    double vector_log "cpecon_log"(double x)


cdef extern from "lanes.h" nogil:
    double vector_exp "cpecon_decay"(double x)  # for x <= 0
    double dot "cpecon_dot"(const double* a, const double* b, Py_ssize_t n)
