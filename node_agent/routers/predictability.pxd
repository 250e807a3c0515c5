cimport cython

cdef double BELOW, _TYPICAL_GAP
cdef bint _AT_ONCE

cpdef age(own, dict linked, double factor)
cdef _scale(object[double] table, double factor)
cdef double _gain_v1(double ours, double direct, double theirs, double beta) noexcept
cdef double _via_peer_v2(double direct, double theirs, double beta) noexcept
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
