cimport cython

from dtn_wire.frames cimport StartReply
from dtn_wire.timing cimport after
from node_agent.core.bundle_store cimport BundleStore
from node_agent.core.link cimport Link
from node_agent.core.message_set cimport common, add_to, union, without
from node_agent.core.offers cimport Offers
from node_agent.core.timed.transit cimport OpenChannel, Transit

cdef double inf
cdef Py_ssize_t _FEW_LINKS

cdef class Choice:
    cdef public BundleStore _store
    cdef public Transit _transit
    cdef public dict _links, _refused, _largest

    cpdef bint wants_turn(self)
    cpdef choose(self)
    cpdef delivery_to(self, peer)
    cpdef double wanted_until(self, bundle, OpenChannel channel)
    cpdef end_turn(self)
    cpdef note_refusal(self, serial, StartReply reply)
    @cython.locals(link=Link)
    cpdef bint _may_send(self, peer)

cdef class ByOffers(Choice):
    cdef Offers _offers
    cdef bint _by_age
    cdef tuple _bandwidth_order

    cpdef bint wants_turn(self)
    cpdef choose(self)
    cpdef delivery_to(self, peer)
    cpdef double wanted_until(self, bundle, OpenChannel channel)
    @cython.locals(link=Link, is_first_enough=bint)
    cpdef list _firsts(self, dict messages)
    @cython.locals(channels=dict, channel=OpenChannel, link=Link, largest=double)
    cpdef list _free_links(self, peers)
    cpdef _first(self, Link link, dict messages, bint ordered=*)
    @cython.locals(channels=dict, channel=OpenChannel)
    cpdef OpenChannel _best_channel(self, bundle, peer)
    cpdef Py_ssize_t _rank(self, OpenChannel channel)
