cimport cython

from dtn_wire.frames cimport (
    Addressed, Hello, LinkUp, Open, Receipt, StepInput, StepToken, Transfer, Turn,
)
from node_agent.core.custody cimport Custody
from node_agent.core.link cimport Link
from node_agent.core.offers cimport Offer, Offers
from node_agent.core.transfer cimport Receiving, Sending

cdef double inf

cdef class Node:
    cdef public object number, router
    cdef public StepInput input
    cdef public Custody custody
    cdef public dict[object, Link] links
    cdef public bint explains
    cdef Offers _offers
    cdef bint _times_meetings, _has_state, _hears_partings, _plan_again
    cdef Py_ssize_t _awake_in, _greetings_due
    cdef double _first_parting
    cdef list _calls, _plan
    cdef object _next_opener
    cdef Sending _sending
    cdef Receiving _receiving

    cpdef handle(self, Addressed frame)
    @cython.locals(link=Link)
    cpdef _wake(self, double now)
    cpdef _part(self, Link link, double now)
    @cython.locals(link_up=LinkUp, standing=Link, until=double, send_until=double, capacity=double)
    cpdef _take_input(self, StepInput step_input)
    cpdef _lose_memory(self)
    @cython.locals(link=Link)
    cpdef _hello(self, peer, StepToken token)
    cpdef _keep_opening(self, StepToken token)
    cpdef _on_hello(self, Hello hello)
    @cython.locals(link=Link)
    cpdef _join_queue(self, StepToken token)
    @cython.locals(link=Link, room_freed=bint)
    cpdef _invite(self, StepToken token, bint had_turn)
    cpdef _hand_on(self, StepToken token)
    cpdef _take_turn(self, StepToken token)
    @cython.locals(offer=Offer, sending=Sending)
    cpdef _keep_sending(self, StepToken token)
    cpdef _transfer(self, Sending sending, StepToken token)
    @cython.locals(link=Link, receiving=Receiving)
    cpdef _on_transfer(self, Transfer transfer)
    @cython.locals(link=Link)
    cpdef _on_receipt(self, Receipt receipt)
    cpdef _explain(self, peer, bundle)
