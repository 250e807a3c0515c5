"""Where the step token goes next, in a step that plays the nodes' own instants."""

from heapq import heappop
from math import inf

from dtn_wire.frames import Frame, Open, StepToken, Turn, Unblock, Wake


def pass_on(token: StepToken) -> Frame | None:
    """Return the frame for whichever node is next, or None if the step has ended."""
    wake_ups = token.wake_ups
    assert wake_ups
    if wake_ups.unblocked:
        to, sender = wake_ups.unblocked.pop()
        return Unblock(to, token, sender)
    if wake_ups.asked:
        return Turn(wake_ups.asked.pop(), token, wake_ups.asker)
    if wake_ups.due:
        return Wake(wake_ups.due.pop(), token)
    opener, later = wake_ups.opener, wake_ups.later
    if opener is None or token.time < wake_ups.until or wake_ups.round:
        if wake_ups.invitations:
            queue_invited(token, inf)
        if token.queue or wake_ups.yielding:
            return Turn((token.queue or wake_ups.yielding).pop(0), token)
        wake_ups.deliveries.clear()
        wake_ups.informed.clear()
        if later and later[0][0] <= wake_ups.until:
            token.time, first = heappop(later)
            while later and later[0][0] == token.time:
                wake_ups.due.insert(0, heappop(later)[1])
            return Wake(first, token)
        if opener is None:
            return None
    token.time, wake_ups.opener = wake_ups.until, None
    return Open(opener, token)


def queue_invited(token: StepToken, before: float) -> None:
    """Queue the peers that nodes below a number have invited on waking.

    An invitation waits for its node's place in the opening round, as it does on instant links.
    """
    invitations = token.wake_ups.invitations if token.wake_ups else []
    while invitations and invitations[0][0] < before:
        if (peer := invitations.pop(0)[1]) not in token.queue:
            token.queue.append(peer)
