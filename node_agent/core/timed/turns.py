"""Whose turn it is on a shared radio under `turns = "keep"`, which is how the ONE has it."""

from collections.abc import Mapping

from dtn_wire.frames import StepToken
from node_agent.core.link import Link
from node_agent.core.queue_order import TieBreaker


class KeptTurns:
    """A sender goes on for as long as it has something to send. Only a delivery to it cuts in."""

    def __init__(self, node: int, ties: TieBreaker) -> None:
        self._node, self._ties = node, ties

    def go_first(self, token: StepToken) -> None:
        if self._node in token.queue:
            token.queue.remove(self._node)
        token.queue.insert(0, self._node)

    def toss(self, token: StepToken, peer: int) -> None:
        """Draw which of two nodes that have just met goes first, or one would always win."""
        queue, node = token.queue, self._node
        if node < peer and node in queue and peer in queue:
            first, second = sorted((queue.index(node), queue.index(peer)))
            wins = self._ties.wins_toss(token.time)
            queue[first], queue[second] = (node, peer) if wins else (peer, node)

    def asks_for_deliveries(self, token: StepToken, links: Mapping[int, Link]) -> bool:
        """Give a turn to each peer that may have one, oldest link first, and then to us."""
        wake_ups = token.wake_ups
        assert wake_ups
        peers = {peer for peer, to in wake_ups.deliveries if to == self._node and peer in links}
        if peers:
            wake_ups.deliveries = [pair for pair in wake_ups.deliveries if pair[1] != self._node]
            by_age = sorted(peers, key=lambda peer: (links[peer].since, peer), reverse=True)
            wake_ups.asker, wake_ups.asked = self._node, [self._node, *by_age]
        return bool(peers)
