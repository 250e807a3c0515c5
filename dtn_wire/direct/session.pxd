cdef class Session:
    cdef public object peer
    cdef public bint is_proven
    cdef bint _encrypts, _dials
    cdef object _secret, _own, _nonce, _transcript, _sealer, _opener
    cdef bytearray _unread
