cdef double inf, _COARSE_FROM

cpdef double after(double time, double seconds)
cpdef double fitted(double sent, double end)
cpdef bint takes_no_time(double rate, double delay, double loss)
