from dtn_wire.copies cimport changed, new_bundle
from node_agent.core.bundle_store cimport BundleStore

cdef class HandOver:
    cdef public object peer, serial, hops, states, copy
    cdef public bint delivers, is_orphan, is_split

    cpdef begin(self, BundleStore store, held)
    cpdef undo(self, BundleStore store, held)
    cpdef complete(self, BundleStore store, held, why, channel)
