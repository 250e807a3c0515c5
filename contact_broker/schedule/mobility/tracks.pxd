cimport cython

cdef class Track:
    cdef public object waypoints

    @cython.locals(added=list, next_x=double, next_y=double, dx=double, dy=double)
    cpdef tuple walk(self, trip, double time, double x, double y, double speed)
