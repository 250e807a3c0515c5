cimport cython

from node_agent.core.buffer cimport Buffer
from node_agent.core.custody cimport Custody
from node_agent.core.link cimport Link
from node_agent.core.message_set cimport common, contains, is_within, nth, set_of, union, without

cdef double inf

cdef class Offer:
    cdef public Link link
    cdef public object bundles
    cdef public bint delivers
    cdef public dict messages

cdef class Offers:
    cdef public dict refused
    cdef public double exchange_limit
    cdef public bint limited, asks_router
    cdef public object queue
    cdef Custody _custody
    cdef Buffer _buffer
    cdef bint _orders, _chooses, _never_relays, _judges_each
    cdef Py_ssize_t _planned_at

    cpdef Offer over(self, Link link, dict lacking)
    cpdef first(self, Link link, dict lacking, bint ordered)
    cpdef _head(self, dict messages, Link link, bint ordered)
    cpdef tuple _candidates(self, Link link, dict lacking)
    cpdef list _queued(self, list bundles)
    cpdef bint takes_all(self, Link link)
    cpdef note_refusal(self, Offer offer)
    cpdef dict _relays(self, peer, wanted, dict lacking)
