from dtn_wire.timing cimport after, fitted, takes_no_time
from node_agent.core.hand_over cimport HandOver
from node_agent.core.link cimport Link
from node_agent.core.timed.waitlist cimport Waitlist

cdef double inf

cdef class Flight

cdef class OpenChannel:
    cdef public object number, peer, _bytes
    cdef public double start, end, until, rate, delay, loss, capacity, free_at, _since
    cdef public bint is_instant
    cdef public Flight flight

    cpdef double largest(self, double now)
    cpdef double sent_by(self, size, double now)
    cpdef occupy(self, Flight flight, double now)

cdef class Flight:
    cdef public object bundle
    cdef public Link link
    cdef public OpenChannel channel
    cdef public double sent
    cdef public bint is_lost, is_outgoing, is_sending
    cdef public HandOver hand_over

    cpdef double settled(self)

cdef class Transit:
    cdef public dict outgoing, incoming
    cdef public list timers, releases, free_timers
    cdef public dict unwatched
    cdef public Py_ssize_t timers_set
    cdef public double busy_until
    cdef public bint radio_is_busy, has_instant_channels
    cdef public dict losses
    cdef public Waitlist waitlist
    cdef public Py_ssize_t order

    cpdef set_timer(self, double time, Flight flight)
    cpdef schedule(self, Flight flight, double now, bint shares_radio, bint keeps_rest)
    cpdef watch_channels(self, double now)
