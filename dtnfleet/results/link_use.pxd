cimport cython

cdef class _Seconds:
    cdef dict _ended, _latest

    @cython.locals(before=tuple)
    cpdef last_until(self, until, event)

cdef class LinkMeter:
    cdef public object transmissions, aborted, lost
    cdef _Seconds _up, _busy

    cpdef add(self, event)
