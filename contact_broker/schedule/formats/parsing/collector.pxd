cdef class Collector:
    cdef public object wanted, changes, members, table, loops, may_list_directions, disjoint
    cdef public object last_time, downs
    cdef object _sheet
    cdef list _contacts, _lines
    cdef dict _messages
    cdef Py_ssize_t _self_contacts

    cpdef contact(self, start, end, a, b, line, one_way=*, capacity=*, quality=*)
