from libc.stdint cimport uint64_t

cdef uint64_t _WORD, _ODD

cdef uint64_t _mixed(uint64_t number) noexcept

cdef class TieBreaker:
    cdef uint64_t _salt

    cpdef uint64_t at(self, double now, uint64_t serial=*)
    cpdef bint wins_toss(self, double now)

cdef class QueueOrder:
    cdef public object rule, router
    cdef public bint asks_router
    cdef object _buffer
    cdef public TieBreaker ties

    cpdef for_peer(self, peer, list bundles, now)
    cpdef first_place(self, double now)
