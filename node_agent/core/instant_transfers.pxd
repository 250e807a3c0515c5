cimport cython

from dtn_wire.frames cimport Receipt, StepToken, Transfer
from node_agent.core.bundle_store cimport BundleStore
from node_agent.core.hand_over cimport HandOver
from node_agent.core.link cimport Link
from node_agent.core.message_set cimport add_to, contains
from node_agent.core.offers cimport Offer, Offers

cdef double inf

cdef class Batches:
    cdef public Offer offer
    cdef public bint is_all_accepted
    cdef public list hand_overs
    cdef public Py_ssize_t deliveries
    cdef double _most_bundles, _most_bytes
    cdef object _rest, _ahead

    cpdef following(self)
    cpdef list next_batch(self)

cdef class InstantTransfers:
    cdef public object timed_peers
    cdef public bint is_awaited, is_receiving
    cdef public Py_ssize_t accepted
    cdef BundleStore _store
    cdef dict[object, Link] _links
    cdef Offers _offers
    cdef list _waiting, _refusals
    cdef bint _chooses_again
    cdef Batches _batches
    cdef double _share
    cdef Py_ssize_t _full_at

    cpdef bint wants_turn(self)
    cpdef send(self, StepToken token)
    @cython.locals(offer=Offer, batches=Batches)
    cpdef _next_offer(self, StepToken token)
    @cython.locals(link=Link, hand_over=HandOver)
    cpdef _transfer(self, Batches batches, StepToken token)
    @cython.locals(link=Link, hand_over=HandOver)
    cpdef on_receipt(self, Receipt receipt)
    cpdef on_transfer(self, Transfer transfer)
    cpdef _take_batch(self, Transfer transfer, Link link, Receipt receipt)
    cpdef _refuse(self, serial, refusal, Link link, Receipt receipt)
    @cython.locals(link=Link, has_changed=bint)
    cpdef invite(self, double now, bint had_turn)
