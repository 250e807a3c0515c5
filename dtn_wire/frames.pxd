# A dataclass's fields must come in their order.

cdef double inf

cdef class OnTheWire:
    pass

cdef class LinkUp(OnTheWire):
    cdef public Py_ssize_t peer
    cdef public double until, send_until, capacity
    cdef public bint starts_meeting, favoured, refreshes

cdef class StepInput(OnTheWire):
    cdef public Py_ssize_t node
    cdef public list[LinkUp] link_ups
    cdef public list creates
    cdef public object next
    cdef public tuple closes
    cdef public bint wipes
    cdef public tuple channels, planned, outdated, taken_down

    cpdef bint is_empty(self)

cdef class WakeUps(OnTheWire):
    cdef public Py_ssize_t step
    cdef public double until
    cdef public object opener
    cdef public list with_inputs
    cdef public Py_ssize_t round
    cdef public double overrun
    cdef public list later, due, yielding, deliveries
    cdef public object asker
    cdef public list asked, unblocked, invitations, informed
    cdef public Py_ssize_t order
    cdef public double last_input_time

cpdef WakeUps new_wake_ups(step, until, opener, round_=*)

cdef class StepToken(OnTheWire):
    cdef public Py_ssize_t step
    cdef public double time
    cdef public list queue, wake
    cdef public Py_ssize_t checkpoint
    cdef public bint explain
    cdef public Py_ssize_t tick
    cdef public WakeUps wake_ups

cdef class Addressed(OnTheWire):
    cdef public Py_ssize_t to
    cdef public StepToken token

cdef class Open(Addressed):
    cdef public object kind

cdef class Hello(Addressed):
    cdef public object sender, routing
    cdef public dict summary_vector
    cdef public object acknowledged, kind

cdef class Turn(Addressed):
    cdef public object asker, kind

cdef class Transfer(Addressed):
    cdef public object sender, bundles, following, deliveries, capacity
    cdef public dict summary_vector
    cdef public object kind

cdef class Receipt(Addressed):
    cdef public object sender
    cdef public list accepted, refused
    cdef public object largest
    cdef public dict summary_vector
    cdef public object kind

cdef class Wake(Addressed):
    cdef public object kind

cdef class Start(Addressed):
    cdef public object sender, bundle, channel
    cdef public double sent
    cdef public bint is_lost
    cdef public dict summary_vector
    cdef public double blocked_until
    cdef public object kind

cdef class StartReply(Addressed):
    cdef public object sender, refusal, largest
    cdef public dict expected, summary_vector
    cdef public object kind

cdef class DropNotice(Addressed):
    cdef public object sender
    cdef public dict summary_vector
    cdef public object kind

cdef class Unblock(Addressed):
    cdef public object sender
    cdef public object kind
