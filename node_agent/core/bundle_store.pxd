from node_agent.core.buffer cimport Buffer
from node_agent.core.message_set cimport SummaryVector, common, contains
from node_agent.core.queue_order cimport QueueOrder, TieBreaker

cdef double inf

cdef class BundleStore:
    cdef public Py_ssize_t node, step, event_step, tick
    cdef public double now, last_input_time
    cdef public bint rejects_duplicates, filters_per_bundle, splits_copies, explains
    cdef public bint keeps_delivered, pays_to_deliver, counts_sending, _asks_to_accept
    cdef public object router, settings, own, strangers, listener, _choose, _evict
    cdef public TieBreaker ties
    cdef public QueueOrder order
    cdef public Buffer buffer
    cdef public SummaryVector summary_vector, acknowledged
    cdef public list payloads, events, to_delete, _victims
    cdef public dict unacknowledged

    cpdef record(self, kind, peer=*, serial=*, hops=*, note=*, channel=*, until=*)
    cpdef record_refusal(self, peer, serial, refusal)
    cpdef explain(self, peer, held)
    cpdef just_left(self, held)
    cpdef refusal(self, bundle, sender)
    cpdef largest_storable(self)
    cpdef make_room(self, bundle, bint at_once)
    cpdef keep(self, bundle, sender)
    cpdef create(self, bundle)
    cpdef give_up(self, serial, bint delivered)
    cpdef bint expire(self, double now)
    cpdef delete_marked(self)
    cpdef _tell_of_drops(self, list bundles, reason)
    cpdef _note_purge(self, list bundles, peer)
    cpdef learn_summary_vector(self, peer, dict summary_vector)
    cpdef forget_past(self)
    cpdef _forget(self, serial)
