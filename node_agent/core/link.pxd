from dtn_wire.frames cimport LinkUp

cdef double inf

cdef class Link:
    cdef public Py_ssize_t peer
    cdef public double until, send_until, capacity
    cdef public bint favoured
    cdef public double since, latest_start, blocked_until
    cdef public dict peer_summary_vector, told
    cdef public Py_ssize_t moved
    cdef public object moved_bytes
    cdef public Py_ssize_t sent_at_once
    cdef public object full_at
    cdef public bint was_delivering, held_back

    cpdef prolong(self, LinkUp link_up, double now)
    cpdef dict tell(self, dict summary_vector)
    cpdef hear(self, dict news)
