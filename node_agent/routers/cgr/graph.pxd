cimport cython

from dtn_wire.timing cimport after, fitted

cdef double inf

cdef class _Standing:
    cdef public double since
    cdef public tuple hops
    cdef public frozenset nodes
    cdef public tuple waits

    cpdef taken(self, double time, avoid)

cdef class ContactGraph:
    cdef public list contacts, volumes
    cdef public dict _from, _onward
    cdef dict _kinds
    cdef object _standing
    cdef bint _has_standing

    @cython.locals(onward=dict)
    cpdef _directions(self, node, destination)
    @cython.locals(way=_Standing)
    cpdef standing_route(self, source, destination, size, now, avoid)
    @cython.locals(
        way=_Standing, fewest=dict, standing=dict, contacts=list, hops=tuple, at=Py_ssize_t,
        count=Py_ssize_t, time=double, before=double, soonest=double, start=double, end=double,
        until=double, rate=double, delay=double, sent=double, arrival=double,
        length=Py_ssize_t, is_to_come=bint,
    )
    cpdef earliest(self, query, double most_hops=*, double end_after=*)
