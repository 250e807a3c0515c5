cimport cython

@cython.locals(
    count=Py_ssize_t, node=Py_ssize_t, peer=Py_ssize_t, number="list[Py_ssize_t]",
    lowest="list[Py_ssize_t]", next_edge="list[Py_ssize_t]", path=list,
)
cpdef list downstream_first(list[list] successors)
