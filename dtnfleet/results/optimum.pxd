cimport cython

from dtnfleet.results.components cimport downstream_first

cdef double inf

@cython.locals(used=list, latency=list, group=list, at=Py_ssize_t)
cpdef list achieved(rows, relays, destination)
@cython.locals(
    row=dict, at=Py_ssize_t, total=double, constant=double, rate=double, has_exit=bint,
)
cdef list _latencies_in(list group, rows, list[list] used, list[double] latency)
