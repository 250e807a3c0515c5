cimport cython

@cython.locals(here=double, length=double)
cdef list _descend(
    object[double] left, dict neighbours, list points, Py_ssize_t vertex, Py_ssize_t target
)
