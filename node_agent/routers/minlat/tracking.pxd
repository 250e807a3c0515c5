cimport cython
from libc cimport math

from node_agent.routers.vectors cimport filled

cdef double inf, _UNEVEN, _BURSTY_SHARE, _DOUBT, _LONGEST_SILENCE, _FIRST_MEETING, _HALF_GAP
cdef double _SILENCE, _BURST_LENGTH, _BURST_RATE, _RELAY_TRUST, _STRANGER

cdef class Tracker:
    cdef public double origin, uneven, judged
    cdef public dict neighbours
    cdef object _last_meeting, _steady_counts, _bursty_counts
    cdef double _latest, _latest_gap, _all_uneven, _all_judged
    cdef Py_ssize_t _meetings
    cdef dict _heard_gaps

    @cython.locals(last=double, gap=double, age=double, kept=double, worth=double)
    cpdef observe(self, peer, double now)
    @cython.locals(gap=double, is_uneven=bint)
    cpdef _judge_gap(self, double now)
    @cython.locals(old_uneven=double, old_judged=double)
    cpdef hear(self, peer, double origin, double uneven, double judged)
    cpdef kind(self)
    @cython.locals(
        last_meeting="object[double]", counts="object[double]", direct="object[double]",
        relayed="object[double]", at=Py_ssize_t, age=double, silence=double, kept=double,
        rate=double, root=double, exposure=double, burst=double, weight=double, is_steady=bint,
    )
    cpdef tuple rates(self, kind, double now)
    @cython.locals(found="object[double]", at=Py_ssize_t, column=Py_ssize_t)
    cpdef direct_rates(self, object[double] direct, list columns, Py_ssize_t count, double now)
