cimport cython

cdef double inf
cdef Py_ssize_t _BLOCK, _MANY
cdef list _BITS

@cython.locals(serial=Py_ssize_t, octets=bytearray)
cpdef dict set_of(serials)
cpdef add_to(dict messages, Py_ssize_t serial)
cpdef take_from(dict messages, Py_ssize_t serial)
cpdef bint contains(dict messages, Py_ssize_t serial)
cpdef bint is_within(dict messages, dict others)
cpdef dict union(sets)
cpdef dict common(dict messages, dict others)
cpdef dict without(dict messages, dict others)
cpdef nth(dict messages, place)

cdef class SummaryVector:
    cdef public dict messages, _expires
    cdef public double next_expiry
    cdef public list recently_dropped

    cpdef add(self, Py_ssize_t serial, expires)
    cpdef add_block(self, block, bits, expires)
    cpdef forget(self, Py_ssize_t serial)
