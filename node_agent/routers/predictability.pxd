cimport cython

cdef double BELOW, _TYPICAL_GAP

cpdef age(own, dict linked, double factor)
cdef _scale(object[double] table, double factor)
@cython.locals(direct=double)
cpdef count_meeting_v1(
    object[double] own, Py_ssize_t peer, object[double] theirs, double p_init, double beta
)
@cython.locals(direct=double)
cpdef count_meeting_v2(
    object[double] own, Py_ssize_t peer, object[double] theirs, double gap, double p_max,
    double beta,
)
@cython.locals(node=Py_ssize_t)
cpdef list higher(object[double] theirs, object[double] ours, destinations)
