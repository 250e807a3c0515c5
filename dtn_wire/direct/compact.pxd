from dtn_wire.frames cimport Hello, StepToken

cdef tuple _row_of(Hello hello)
cdef Hello _hello_of(tuple row)
