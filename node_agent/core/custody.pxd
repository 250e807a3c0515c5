from node_agent.core.buffer cimport Buffer
from node_agent.core.message_set cimport SummaryVector, common
from node_agent.core.queue_order cimport Lots

cdef class Custody:
    cdef public Py_ssize_t node, step, tick
    cdef public double now, news_at
    cdef public bint all_remember, remembers, narrows, reshapes, keeps_delivered
    cdef public object router, _limits
    cdef public Lots lots
    cdef public Buffer buffer
    cdef public SummaryVector summary_vector, acknowledged
    cdef public list payloads, events

    cpdef record(self, kind, peer=*, serial=*, hops=*, note=*, channel=*, until=*)
    cpdef Py_ssize_t _event_step(self)
    cpdef expire(self, double now)
    cpdef list take_events(self, double settled_time)
    cpdef create(self, bundle)
    cpdef bint accept(self, bundle, Py_ssize_t sender)
    cpdef release(self, serial, peer, why)
    cpdef bint splits_for(self, bundle, peer)
    cpdef purge_delivered(self, peer, dict summary_vector)
    cpdef forget_dropped(self)
    cpdef largest_storable(self)
    cpdef _give_up(self, serial, bint delivered)
    cpdef _forget(self, serial, bint later)
    cpdef _room_for_delivery(self, size)
    cpdef bint _make_room(self, size, bint for_instant_transfer)
