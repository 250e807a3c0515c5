"""The peers that a node has refused, and when each gets another turn.

A refused peer is invited again after any change that could make the node accept. On a shared radio
that is after every transfer, and all but the first then find the radio busy again. At a hub with
many peers, those turns would cost far more than the transfers.

So a sender may say that it is *blocked*: it has no other link, and will want to send the same
message until some time. A turn changes nothing for such a peer while the radio is busy, and the
node takes its invitation back. If anything happens at the sender meanwhile, it sends `Unblock`.
"""

from math import inf

from dtn_wire.frames import StepToken
from node_agent.core.link import Link


class Waitlist:
    def __init__(self) -> None:
        self.peers: dict[int, int] = {}
        """By refused peer, the node's count of changes at the time."""
        self.blocked_by = -1
        """The peer that this node has told that it is blocked, if any."""
        self._least_changes: float = inf
        """No peer has a lower count than this."""
        self._has_invited_blocked = False

    def add(self, peer: int, changes: int) -> None:
        self.peers[peer] = changes
        self._least_changes = min(self._least_changes, changes)

    def invite(self, token: StepToken, links: dict[int, Link], changes: int) -> list[Link]:
        """Queue a turn for each peer that was refused before the latest change. Return those."""
        invited: list[Link] = []
        if self._least_changes >= changes:
            return invited
        self._least_changes, queued = changes, set(token.queue)
        for peer in sorted(self.peers):
            if self.peers[peer] >= changes:
                continue
            del self.peers[peer]
            link = links.get(peer)
            if link is not None and token.time < link.until:
                invited.append(link)
                self._has_invited_blocked |= token.time < link.blocked_until
                if peer not in queued:
                    token.queue.append(peer)
        return invited

    def take_back_invitations(self, token: StepToken, links: dict[int, Link], changes: int) -> None:
        """The radio is busy for the rest of this instant, so blocked peers go back to waiting."""
        if not self._has_invited_blocked:
            return
        self._has_invited_blocked, others = False, []
        for peer in token.queue:
            link = links.get(peer)
            if link is not None and token.time < link.blocked_until:
                self.add(peer, changes)
            else:
                others.append(peer)
        token.queue = others

    def unblock(self, token: StepToken, links: dict[int, Link], node: int) -> None:
        """Tell the peer that blocked this node, if it is still linked, that something changed."""
        link, self.blocked_by = links.get(self.blocked_by), -1
        if link is not None and token.time < link.until and token.wake_ups:
            token.wake_ups.unblocked.append((link.peer, node))
