cimport cython
from libc.stdint cimport int64_t

cdef double inf

@cython.locals(width=Py_ssize_t, node=Py_ssize_t)
cpdef learn(table, told, Py_ssize_t nodes, Py_ssize_t own, Py_ssize_t peer)
@cython.locals(node=Py_ssize_t)
cdef list _newer_rows(object[double] table, object[double] theirs, Py_ssize_t nodes)
@cython.locals(row=Py_ssize_t, place=Py_ssize_t)
cpdef count_meeting(
    object[double] table, Py_ssize_t nodes, Py_ssize_t node, Py_ssize_t peer, double now
)
@cython.locals(
    nodes=Py_ssize_t, left=Py_ssize_t, node=Py_ssize_t, row=Py_ssize_t, place=Py_ssize_t,
    other=Py_ssize_t, cost=double, least=double, lowest=double,
)
cdef _settle(
    object[double] table, object[double] costs, object[int64_t] unsettled, Py_ssize_t nearest
)
