cimport cython

from contact_broker.timeline.channels cimport Channels
from contact_broker.timeline.steps cimport Timeline
from dtn_wire.frames cimport StepInput
from dtn_wire.timing cimport takes_no_time

cdef double inf

cdef class TimedTimeline(Timeline):
    cdef object _radios
    cdef Channels _channels
    cdef bint _tells_injections
    cdef double _injected_at
    cdef Py_ssize_t _round

    cpdef Py_ssize_t round_at(self, double time)
    cpdef _admit(self, injection)
    cpdef list _groups(self, dict inputs, double now)
    @cython.locals(step_input=StepInput)
    cpdef _start_contact(self, contact, dict inputs)
    cpdef _end_meeting(self, a, b, resume, now, dict inputs)
