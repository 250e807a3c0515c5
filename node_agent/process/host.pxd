cimport cython

from dtn_wire.frames cimport Addressed, Hello, Open, Start, StepToken, Transfer
from node_agent.core.node cimport Node

cdef class Host:
    cdef public object agent
    cdef public dict nodes
    cdef Py_ssize_t _nodes_per_agent, _batches, _frames, _settled
    cdef object _checkpoints, _send, _log, _report, _ready
    cdef dict _early_batches, _done, _scheduled, _held, _waiting_for, _handled, _last_sent
    cdef list _finished, _events

    cpdef on_frame(self, Addressed frame)
    cpdef _note_done(self, done)
    cpdef _release(self, key)
    @cython.locals(frame=Addressed, following=Addressed, node=Node)
    cpdef _work(self)
    cpdef bint _admit(self, Addressed frame, Node node)
    cpdef _begin(self, scheduled, Node node)
    cpdef _finish(self, StepToken token)
