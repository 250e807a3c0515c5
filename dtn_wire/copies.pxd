cpdef new_bundle(serial, message, arrived, hops, copies, left, state)
cpdef changed(held, copies, state)
