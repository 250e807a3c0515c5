cimport cython

from dtn_wire.frames cimport (
    Addressed, Clearance, Collect, Hello, Start, StepInput, StepToken, Turn,
    Unblock, Vacancy, Wake, WakeUps,
)
from dtn_wire.timing cimport after
from node_agent.core.link cimport Link
from node_agent.core.message_set cimport contains, without
from node_agent.core.node cimport Node
from node_agent.core.timed.choice cimport Choice
from node_agent.core.timed.custody cimport TimedCustody
from node_agent.core.timed.transceiver cimport Transceiver
from node_agent.core.timed.transit cimport Flight, OpenChannel, Transit
from node_agent.core.timed.turns cimport KeptTurns
from node_agent.core.timed.wake_ups cimport pass_on

cdef double inf
cdef Py_ssize_t INPUTS, RECEIVERS, SENDERS

cdef class TimedNode(Node):
    cdef public Transit transit
    cdef TimedCustody _custody
    cdef Transceiver _transceiver
    cdef Choice _choice
    cdef KeptTurns _kept_turns
    cdef object _config, _planner, _asker, _offered
    cdef bint _shares_radio, _keeps_turns, _retakes, _claims_blocked
    cdef set _posted

    cpdef handle(self, Addressed frame)
    @cython.locals(due=double)
    cpdef _post_wake_up(self, StepToken token, WakeUps wake_ups)
    cpdef _enter(self, double now)
    cpdef _set_order(self, Py_ssize_t order)
    cpdef _hand_on(self, StepToken token)
    cpdef _join_queue(self, StepToken token)
    cpdef _claim_deliveries(self, StepToken token)
    @cython.locals(link=Link)
    cpdef list _unaware(self)
    @cython.locals(link=Link)
    cpdef _invite_waiting(self, StepToken token)
    cpdef Py_ssize_t _changes(self)
    @cython.locals(flight=Flight, has_sent=bint)
    cpdef _on_wake(self, StepToken token, WakeUps wake_ups)
    cpdef _on_opening(self, Addressed frame)
    cpdef _take_input(self, StepInput step_input)
    cpdef _lose_memory(self)
    cpdef _wake(self, double now)
    cpdef _part(self, Link link, double now)
    @cython.locals(channel=OpenChannel, link=Link, turns=KeptTurns)
    cpdef _keep_starting(self, StepToken token)
    cpdef _announce_vacancy(self, StepToken token)
    @cython.locals(link=Link, order=Py_ssize_t)
    cpdef _on_start(self, Start start)
    @cython.locals(flight=Flight)
    cpdef _on_clearance(self, Clearance clearance)
