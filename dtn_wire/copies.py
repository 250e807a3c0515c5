"""The named functions that build bundles. A bundle's own constructor is too slow for a node."""

from dtn_wire.values import Bundle, Message, State, new_tuple


def new_bundle(
    *,
    serial: int,
    message: Message,
    arrived: float,
    hops: int,
    copies: int,
    left: tuple[int, ...],
    state: State,
) -> Bundle:
    """Only this function knows the order of a bundle's fields, and a test compares the two."""
    return new_tuple(Bundle, (serial, message, arrived, hops, copies, left, state))


def first_copy(serial: int, message: Message) -> Bundle:
    """Return the copy that a message's source begins with."""
    return new_bundle(
        serial=serial, message=message, arrived=message.created, hops=0, copies=1, left=(), state=()
    )


def changed(held: Bundle, copies: int, state: State) -> Bundle:
    """Return a held bundle with another number of copies, or another state."""
    return new_bundle(
        serial=held.serial,
        message=held.message,
        arrived=held.arrived,
        hops=held.hops,
        copies=copies,
        left=held.left,
        state=state,
    )
