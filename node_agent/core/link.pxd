from dtn_wire.frames cimport LinkUp

cdef double inf

cdef class Link:
    cdef public Py_ssize_t peer, sent_at_once
    cdef public double since, until, latest_start, send_until, blocked_until
    cdef public double messages_left, capacity, largest
    cdef public dict peer_summary_vector, told, declined
    cdef public object moved_bytes, refused_at
    cdef public bint favoured, was_delivering, held_back

    cpdef count_transfer(self, size)
    cpdef prolong(self, LinkUp link_up, double now)
    cpdef dict tell(self, dict summary_vector)
    cpdef hear(self, dict news)
