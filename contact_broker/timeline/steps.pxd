cimport cython

from contact_broker.schedule.meetings cimport MeetingCounter, PairMeetings
from dtn_wire.frames cimport LinkUp, StepInput

cdef double inf
cdef object _PERIODS, _INTERRUPTIONS

cdef class Step:
    cdef public Py_ssize_t number
    cdef public double time
    cdef public list inputs

cdef class Timeline:
    cdef public Py_ssize_t meetings, steps
    cdef public double most_steps
    cdef public MeetingCounter counter
    cdef public dict _number
    cdef public list _names, _faults
    cdef public list[tuple] _streams
    cdef public list[dict] _usable_until
    cdef public object _seed, _refreshes, _injections, _stream_numbers, _edits
    cdef bint _step_on_expiry, _is_edited
    cdef Py_ssize_t _messages, _searches
    cdef list _reached_in

    cpdef _admit(self, injection)
    @cython.locals(items=Py_ssize_t, now=double, time=double, last=double, group=list)
    cpdef list advance(self)
    @cython.locals(links=dict, until=double, found=Py_ssize_t, search=object, reached_in=list)
    cpdef list _reach(self, node, double now, dict sought)
    @cython.locals(unplaced=dict, group=list)
    cpdef list _groups(self, dict inputs, double now)
    cpdef _step(self, double now, list inputs)
    cpdef _try_contact(self, tuple part, dict inputs)
    @cython.locals(
        met=PairMeetings, starts_meeting=bint, favours_a=bint, start=double, end=double,
        send_until=double, capacity=double,
    )
    cpdef _start_contact(self, tuple part, dict inputs)
    cpdef list _end_meeting(self, a, b, bint by_edit, dict inputs)
    cpdef _create(self, message, dict inputs)
    @cython.locals(links=dict, until=double)
    cpdef _tell_time_to_linked(self, double now, dict inputs)

@cython.locals(step_input=StepInput, link_up=LinkUp, last_greeted=double)
cpdef chain(list inputs)
cpdef _first_with_news(dict inputs, list group)
cdef _time(item)
cdef StepInput _input_of(dict inputs, node)
