cimport cython

from contact_broker.timeline.channels cimport Channels
from contact_broker.timeline.steps cimport Timeline
from dtn_wire.frames cimport StepInput
from dtn_wire.timing cimport takes_no_time

cdef double inf

cdef class TimedTimeline(Timeline):
    cdef object _radios, _planned
    cdef Channels _channels
    cdef double _injected_at
    cdef Py_ssize_t _round

    cpdef Py_ssize_t round_at(self, double time)
    cpdef _admit(self, injection)
    cpdef list _groups(self, dict inputs, double now)
    @cython.locals(step_input=StepInput)
    cpdef _start_contact(self, tuple part, dict inputs)
    cpdef list _end_meeting(self, a, b, bint by_edit, dict inputs)
