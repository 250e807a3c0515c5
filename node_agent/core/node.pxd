cimport cython

from dtn_wire.frames cimport Addressed, Hello, LinkUp, Open, StepInput, StepToken, Transfer
from node_agent.core.bundle_store cimport BundleStore
from node_agent.core.instant_transfers cimport InstantTransfers
from node_agent.core.link cimport Link
from node_agent.core.offers cimport Offers

cdef double inf

cdef class Node:
    cdef public object number, router
    cdef public StepInput input
    cdef public BundleStore store
    cdef public dict[object, Link] links
    cdef public Offers offers
    cdef InstantTransfers _instant
    cdef bint _times_meetings, _has_state, _hears_partings
    cdef Py_ssize_t _greetings_due
    cdef double _first_parting
    cdef list _calls
    cdef object _next_opener

    cpdef handle(self, Addressed frame)
    cpdef _join_queue(self, StepToken token)
    cpdef bint _wants_turn(self)
    cpdef _invite(self, StepToken token, bint had_turn)
    @cython.locals(link=Link)
    cpdef _wake(self, double now)
    cpdef _part(self, Link link, double now)
    @cython.locals(link_up=LinkUp, link=Link, old=Link)
    cpdef _take_input(self, StepInput step_input)
    cpdef _lose_memory(self)
    cpdef _on_opening(self, Addressed frame)
    cpdef _hello(self, peer, StepToken token)
    cpdef _on_hello(self, Hello hello)
    cpdef _on_transfer(self, Transfer transfer)
