from dtn_wire.frames cimport Addressed, Open, Receipt, StepToken, Transfer, Turn
from node_agent.core.node cimport Node

cdef class InstantNode(Node):
    cdef Py_ssize_t _awake_in

    cpdef handle(self, Addressed frame)
    cpdef _take_turn(self, StepToken token)
    cpdef _end_turn(self, StepToken token)
    cpdef _hand_on(self, StepToken token)
