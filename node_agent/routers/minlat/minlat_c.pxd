cimport cython
from libc cimport math

from node_agent.routers.minlat.table cimport LatencyTable

cdef double inf

@cython.locals(rate=double, since=double)
cpdef double faded(state, double now)
@cython.locals(
    own="object[double]", noted="object[double]", first=Py_ssize_t, column=Py_ssize_t,
    theirs=double, rate=double, expected=double,
)
cpdef list worths(
    bundles, LatencyTable table, Py_ssize_t neighbour, column_of, double now, double origin
)
