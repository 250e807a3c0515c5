from node_agent.core.message_set cimport contains, take_from, add_to, union, without

cdef double inf

cdef class Reservations:
    cdef public dict expected, pinned, on_the_way, locked
    cdef public Py_ssize_t count
    cdef public object bytes, pinned_bytes

cdef class Buffer:
    cdef public dict bundles, by_destination, held, spare, by_priority, declined, times_sent
    cdef public object bytes, smallest, planner, _max_bytes
    cdef public Reservations reservations
    cdef public bint is_bound
    cdef public Py_ssize_t room_changes
    cdef public double next_expiry, _max_count
    cdef public list changes, _expiries

    cpdef room(self)
    cpdef room_after_drops(self)
    cpdef room_when_empty(self)
    cpdef list levels(self)
    cpdef droppable(self)
    cpdef add(self, bundle)
    cpdef replace(self, bundle)
    cpdef remove(self, serial)
    cpdef _forget_declined(self, serial)
    cpdef list remove_expired(self, double now)
