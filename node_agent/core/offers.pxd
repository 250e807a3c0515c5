from node_agent.core.buffer cimport Buffer
from node_agent.core.bundle_store cimport BundleStore
from node_agent.core.link cimport Link
from node_agent.core.message_set cimport common, contains, is_within, nth, set_of, union, without
from node_agent.core.queue_order cimport QueueOrder

cdef double inf

cdef class Offer:
    cdef public Link link
    cdef public object bundles
    cdef public bint delivers
    cdef public dict messages

cdef class Offers:
    cdef public dict refused
    cdef public bint asks_router
    cdef BundleStore _store
    cdef Buffer _buffer
    cdef QueueOrder _order
    cdef bint _may_be_refused, _filters_destinations, _never_relays, _never_sends
    cdef bint _hears_of_sending, _judges_each
    cdef Py_ssize_t _chosen_at

    cpdef Offer over(self, Link link, dict messages)
    cpdef bint takes_all(self, Link link)
    cpdef first(self, Link link, dict messages, double largest, bint ordered)
    cpdef _head(self, dict messages, peer, double largest, bint ordered)
    cpdef tuple _candidates(self, Link link, dict lacking, double largest)
    cpdef dict _relays(self, peer, wanted, dict lacking)
