cimport cython

from dtn_wire.frames cimport StepToken
from node_agent.core.link cimport Link

cdef double inf

cdef class Waitlist:
    cdef public dict peers
    cdef public Py_ssize_t blocked_by
    cdef double _least_changes
    cdef bint _has_invited_blocked

    cpdef add(self, peer, Py_ssize_t changes)
    @cython.locals(link=Link, queued=set)
    cpdef list invite(self, StepToken token, dict links, Py_ssize_t changes)
    @cython.locals(link=Link, others=list)
    cpdef take_back_invitations(self, StepToken token, dict links, Py_ssize_t changes)
    @cython.locals(link=Link)
    cpdef unblock(self, StepToken token, dict links, node)
