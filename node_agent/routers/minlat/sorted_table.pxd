cimport cython

from node_agent.routers.minlat.table cimport LatencyTable

cdef double BELOW, inf

cdef class SortedTable(LatencyTable):
    cdef object _order, _places

    cpdef add_neighbour(self)
    cpdef _check(self, Py_ssize_t neighbour, told)
    @cython.locals(
        noted="object[double, mode='c']", order="object[int, mode='c']",
        places="object[int, mode='c']", width=Py_ssize_t, last=Py_ssize_t, column=Py_ssize_t,
        at=Py_ssize_t, step=Py_ssize_t, place=Py_ssize_t, other=Py_ssize_t, latency=double,
        theirs=double, is_before=bint,
    )
    cpdef note(self, Py_ssize_t neighbour, object[double, mode='c'] told)
    cpdef minimise(self, rates, direct_rates)
    @cython.locals(
        noted="object[double, mode='c']", own="object[double, mode='c']", first=Py_ssize_t,
        column=Py_ssize_t, affected=bytearray,
    )
    cpdef take_in(self, Py_ssize_t neighbour, object[double, mode='c'] told, rates)
    @cython.locals(
        noted="object[double, mode='c']", order="object[int, mode='c']",
        own="object[double, mode='c']", width=Py_ssize_t, column=Py_ssize_t, place=Py_ssize_t,
        neighbour=Py_ssize_t, least=double, rate_sum=double, weighted_sum=double, count=Py_ssize_t,
        latency=double, rate=double,
    )
    cpdef _update(
        self, object[double, mode='c'] rates, object[double, mode='c'] direct_rates, bytearray only
    )
