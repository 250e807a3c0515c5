cimport cython

from dtn_wire.frames cimport (
    Addressed, DropNotice, Hello, Open, Receipt, Start, StartReply, StepInput,
    StepToken, Transfer, Turn, Unblock, Wake, WakeUps,
)
from dtn_wire.timing cimport after
from node_agent.core.hand_over cimport HandOver
from node_agent.core.link cimport Link
from node_agent.core.message_set cimport add_to, without
from node_agent.core.node cimport Node
from node_agent.core.timed.choice cimport Choice
from node_agent.core.timed.transceiver cimport Transceiver
from node_agent.core.timed.transit cimport Flight, OpenChannel, Transit
from node_agent.core.timed.turns cimport KeptTurns
from node_agent.core.timed.wake_ups cimport pass_on, queue_invited

cdef double inf

cdef class TimedNode(Node):
    cdef public Transit transit
    cdef Transceiver _transceiver
    cdef Choice _choice
    cdef KeptTurns _kept_turns
    cdef object _config, _planner, _asker, _offered
    cdef bint _shares_radio, _keeps_turns, _retakes, _may_be_blocked
    cdef set _posted

    cpdef handle(self, Addressed frame)
    cpdef _act_on(self, Addressed frame, StepToken token, WakeUps wake_ups)
    @cython.locals(due=double)
    cpdef _post_wake_up(self, StepToken token, WakeUps wake_ups)
    cpdef _enter(self, double now)
    cpdef _set_order(self, Py_ssize_t order)
    cpdef _join_queue(self, StepToken token)
    cpdef bint _wants_turn(self)
    @cython.locals(link=Link)
    cpdef _invite_waiting(self, StepToken token, WakeUps wake_ups)
    cpdef _claim_deliveries(self, StepToken token)
    cpdef list _unaware(self)
    @cython.locals(flight=Flight, has_sent=bint)
    cpdef _on_wake(self, StepToken token, WakeUps wake_ups)
    cpdef _open(self, Addressed frame, StepToken token)
    cpdef _take_input(self, StepInput step_input)
    cpdef _lose_memory(self)
    cpdef _part(self, Link link, double now)
    cpdef _send_next(self, StepToken token)
    @cython.locals(channel=OpenChannel, link=Link, turns=KeptTurns)
    cpdef _start_next(self, StepToken token)
    cpdef double _blocked_until(self, held, OpenChannel channel)
    cpdef _end_turn(self, StepToken token)
    cpdef _announce_drops(self, StepToken token)
    cpdef _on_start(self, Start start, WakeUps wake_ups)
    @cython.locals(flight=Flight)
    cpdef _on_start_reply(self, StartReply reply)
