# Elementary functions that vectorise, and that round alike for every vector width.

cdef extern from "vector_math.h" nogil:
    double vector_log "cpecon_log"(double x)
    double vector_exp "cpecon_decay"(double x)  # for x <= 0
