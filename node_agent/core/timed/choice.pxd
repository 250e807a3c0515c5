cimport cython

from dtn_wire.frames cimport Clearance
from dtn_wire.timing cimport after
from node_agent.core.link cimport Link
from node_agent.core.message_set cimport common, add_to, union, without
from node_agent.core.offers cimport Offers
from node_agent.core.timed.custody cimport TimedCustody
from node_agent.core.timed.transit cimport OpenChannel, Transit

cdef double inf
cdef Py_ssize_t _FEW_LINKS

cdef class Choice:
    cdef public TimedCustody _custody
    cdef public Transit _transit
    cdef public dict _links, _refused, _largest
    cdef double _exchange_limit
    cdef bint _may_be_blocked

    cpdef bint wants_turn(self)
    cpdef choose(self)
    cpdef left_by(self, bundle)
    cpdef delivery_to(self, peer)
    cpdef double blocked_until(self, bundle, OpenChannel channel)
    cpdef double _wanted_until(self, bundle, OpenChannel channel)
    cpdef begin_turn(self)
    cpdef end_turn(self)
    cpdef note_refusal(self, serial, Clearance refusal)
    @cython.locals(link=Link)
    cpdef bint _may_send(self, peer)
    cpdef dict _barred(self, peer)

cdef class ByOffers(Choice):
    cdef Offers _offers
    cdef bint _by_age
    cdef tuple _bandwidth_order

    cpdef bint wants_turn(self)
    cpdef choose(self)
    @cython.locals(link=Link, is_first_enough=bint)
    cpdef list _firsts(self, dict messages)
    cpdef double _wanted_until(self, bundle, OpenChannel channel)
    @cython.locals(link=Link)
    cpdef delivery_to(self, peer)
    cpdef left_by(self, bundle)
    @cython.locals(channels=dict, channel=OpenChannel, link=Link, largest=double, size=double)
    cpdef list _free_links(self, peers)
    cpdef _first(self, Link link, dict messages, bint ordered=*)
    @cython.locals(channels=dict, channel=OpenChannel)
    cpdef OpenChannel _best_channel(self, bundle, peer)
    cpdef Py_ssize_t _rank(self, OpenChannel channel)
