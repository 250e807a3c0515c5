from dtn_wire.frames cimport Collect, Open, StepToken, Turn, Unblock, Wake

cpdef pass_on(StepToken token)
