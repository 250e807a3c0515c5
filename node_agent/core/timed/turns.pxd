from dtn_wire.frames cimport StepToken
from node_agent.core.queue_order cimport TieBreaker

cdef class KeptTurns:
    cdef object _node
    cdef TieBreaker _ties

    cpdef go_first(self, StepToken token)
    cpdef toss(self, StepToken token, peer)
