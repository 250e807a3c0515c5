cimport cython

from contact_broker.timeline.steps cimport Step, Timeline
from dtn_wire.frames cimport Addressed, Open, StepInput, StepToken, WakeUps, new_wake_ups
from node_agent.core.node cimport Node
from node_agent.core.timed.wake_ups cimport pass_on

cdef double inf

cdef class Simulator:
    cdef public object recorder, timeline
    cdef public list[Node] nodes
    cdef public bint interrupted
    cdef list _wake_ups

    @cython.locals(timeline=Timeline, step=Step, enough=Py_ssize_t)
    cpdef _play_instants(self, horizon, Py_ssize_t steps)
    @cython.locals(step_input=StepInput)
    cpdef _hand_out(self, list inputs)
    @cython.locals(frame=Addressed)
    cpdef _play_instant(self, StepToken token, list inputs)
    @cython.locals(frame=Addressed, has_inputs=bint)
    cpdef tuple _play(self, WakeUps wake_ups, Py_ssize_t frames)
