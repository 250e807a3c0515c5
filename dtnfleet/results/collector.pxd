cimport cython

from dtnfleet.results.link_use cimport LinkMeter

cdef class Fate:
    cdef public object creation, arrival, last_loss, paths, size
    cdef public dict held_since
    cdef public Py_ssize_t on_the_way

cdef class MetricsCollector:
    cdef public object names
    cdef public LinkMeter links
    cdef public dict[object, Fate] fates
    cdef public Py_ssize_t delivered, transmissions
    cdef public list held_at
    cdef public dict sizes
    cdef double _warmup, _time, _held_seconds, _next_sample
    cdef Py_ssize_t _uncounted, _held, _discarded
    cdef bint _with_paths
    cdef dict _failures
    cdef object _stays, _series
    cdef list _stayed_at, _joined_at, _bytes_at

    @cython.locals(
        time=double, since=double, kind=str, node=Py_ssize_t, peer=Py_ssize_t, fate=Fate,
        counts=bint, bytes_at=list,
    )
    cpdef add(self, events)
