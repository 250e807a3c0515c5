from dtn_wire.frames cimport Open, StepToken, Turn, Unblock, Wake

cdef double inf

cpdef pass_on(StepToken token)
cpdef queue_invited(StepToken token, double before)
