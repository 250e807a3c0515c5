"""A copy's passage from one node to a peer: what the peer gets, and what the sender keeps."""

from dtn_wire.copies import changed, new_bundle
from dtn_wire.values import Bundle, EventKind, State
from node_agent.core.bundle_store import BundleStore


class HandOver:
    """The sender's record of one transfer. Making one changes nothing, since the peer may refuse.

    An instant transfer calls `begin` and `complete` together, and a timed one at its two ends.
    """

    def __init__(
        self, store: BundleStore, held: Bundle, peer: int, arrives: float, left: tuple[int, ...]
    ) -> None:
        """Build the receiver's copy. `left` has the nodes that the held copy must still avoid."""
        message, held_copies = held.message, held.copies
        self.peer, self.serial, self.hops = peer, held.serial, held.hops + 1
        self.delivers: bool = message.destination == peer
        self.states: tuple[State, State] | None = None
        """The state of the sender's copy before and after `begin`, if the router marks it."""
        self.is_orphan = False
        """The sender has lost its memory since the transfer began."""
        copies, state = held_copies // 2 or 1, held.state
        if store.splits_copies:
            copies, router = 1, store.router
            if not self.delivers:
                if held_copies > 1:
                    copies = int(router.copies_for_peer(peer, held, store.now))
                kept, given = router.copy_states(peer, held, store.now)
                # They cross the wire as floats, so they must be floats in the simulator too.
                self.states, state = (state, tuple(map(float, kept))), tuple(map(float, given))
        if store.strangers and peer in store.strangers:
            copies, state = 1, ()
        self.is_split: bool = held_copies > copies and (not self.delivers or store.pays_to_deliver)
        """The peer takes only some of the sender's copies."""
        self.copy = new_bundle(
            serial=self.serial,
            message=message,
            arrived=arrives,
            hops=self.hops,
            copies=copies,
            left=() if store.rejects_duplicates else (*left, store.node),
            state=state,
        )

    def begin(self, store: BundleStore, held: Bundle) -> None:
        """Take the peer's share of the copies from the held bundle, and mark it."""
        if self.is_split or self.states:
            copies = held.copies - self.copy.copies if self.is_split else held.copies
            state = self.states[1] if self.states else held.state
            store.buffer.replace(changed(held, copies, state))

    def undo(self, store: BundleStore, held: Bundle) -> None:
        """Give the copies back, and the state too unless another transfer has changed it since."""
        if self.is_split or self.states:
            copies = held.copies + self.copy.copies if self.is_split else held.copies
            state = self.states[0] if self.states and held.state == self.states[1] else held.state
            store.buffer.replace(changed(held, copies, state))

    def complete(self, store: BundleStore, held: Bundle | None, why: str, channel: int) -> None:
        """Keep or give up the sender's copy, now that the peer has its own.

        `held` is None if the sender's copy has left the buffer during the transfer.
        """
        copy, router = self.copy, store.router
        keeps = store.keeps_delivered if self.delivers else self.is_split or router.replicates
        if store.splits_copies and not self.is_orphan:
            router._note_handover(self.peer, copy)
        if self.delivers and router.acknowledges and not self.is_orphan:
            store.acknowledged.add(self.serial, copy.message.expires)
        kind: EventKind = "copied"
        if not (keeps or self.delivers) and held and held.copies > copy.copies:
            # Another transfer has failed meanwhile, and given its copies back.
            store.buffer.replace(changed(held, held.copies - copy.copies, held.state))
        elif held and not keeps:
            store.give_up(self.serial, delivered=self.delivers)
            kind = "forwarded"
        store.record(kind, self.peer, self.serial, self.hops, why, channel)
        if store.counts_sending and held and kind == "copied":
            store.buffer.times_sent[self.serial] = store.buffer.times_sent.get(self.serial, 0) + 1
        if store.listener and not self.is_orphan:
            store.listener.sent(self.peer, copy, store.now)
