cimport cython

from dtn_wire.frames cimport StepInput
from node_agent.core.message_set cimport take_from, add_to
from node_agent.core.timed.custody cimport TimedCustody
from node_agent.core.timed.transit cimport Flight, OpenChannel, Transit

cdef class Transceiver:
    cdef TimedCustody _custody
    cdef Transit _transit
    cdef object _config
    cdef bint _shares_radio

    @cython.locals(channels=dict, channel=OpenChannel)
    cpdef open_channels(self, StepInput step_input, bint only_prolong)
    cpdef bint launch(self, Flight flight)
    cpdef _schedule(self, Flight flight, double now)
    cpdef on_timer(self, Flight flight, double now)
    cpdef catch_up(self, double now)
    cpdef land(self, Flight flight, why, channel)
    cpdef _abort(self, Flight flight, why)
    cpdef _fail(self, Flight flight, kind, why, channel)
    cpdef _unbar(self, Flight flight)
