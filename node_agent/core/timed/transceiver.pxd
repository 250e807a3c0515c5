cimport cython

from dtn_wire.frames cimport StepInput
from node_agent.core.bundle_store cimport BundleStore
from node_agent.core.hand_over cimport HandOver
from node_agent.core.message_set cimport add_to, contains, take_from
from node_agent.core.timed.transit cimport Flight, OpenChannel, Transit

cdef class Transceiver:
    cdef BundleStore _store
    cdef Transit _transit
    cdef object _config
    cdef bint _shares_radio
    cdef Py_ssize_t _nodes

    cpdef set_tick(self, Py_ssize_t order)
    @cython.locals(channels=dict, channel=OpenChannel)
    cpdef open_channels(self, StepInput step_input, bint only_prolong)
    cpdef bint launch(self, Flight flight)
    cpdef _schedule(self, Flight flight, double now)
    cpdef on_timer(self, Flight flight, double now)
    cpdef bint catch_up(self, double now)
    cpdef land(self, Flight flight, why, channel)
    cpdef _abort(self, Flight flight, why)
    cpdef _fail(self, Flight flight, kind, why, channel)
    cpdef _reserve(self, bundle, Py_ssize_t sign)
    cpdef _pin(self, HandOver hand_over)
    cpdef _unpin(self, HandOver hand_over)
