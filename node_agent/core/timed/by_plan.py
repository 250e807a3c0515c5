"""The choice of a router that queues each message for a contact of its plan, on any link."""

import math

from dtn_wire.frames import StartReply
from dtn_wire.values import Bundle
from node_agent.core.bundle_store import BundleStore
from node_agent.core.link import Link
from node_agent.core.message_set import common, contains, oldest_first, union, without
from node_agent.core.timed.choice import Choice, Chosen
from node_agent.core.timed.transit import OpenChannel, Transit
from node_agent.routers.planner import Planner


class ByPlan(Choice):
    def __init__(
        self, store: BundleStore, links: dict[int, Link], transit: Transit, planner: Planner
    ) -> None:
        super().__init__(store, links, transit)
        self._planner = planner

    def wants_turn(self) -> bool:
        return self._planner.wants_turn(self._store.now)

    def note_refusal(self, serial: int, reply: StartReply) -> None:
        super().note_refusal(serial, reply)
        if reply.refusal in ("too-large", "declined", "duplicate"):
            self._planner.route_round(serial, reply.sender, self._store.now)

    def choose(self) -> Chosen | None:
        planner, now = self._planner, self._store.now
        best: Chosen | None = None
        while wanted := planner.wanted_channels(now):
            for channel, contact in wanted:
                assert isinstance(channel, OpenChannel)
                if not self._may_send(channel.peer):
                    continue
                if contact is None:
                    bundle = self._delivery(channel)
                elif channel.peer in self._largest or now >= channel.end:
                    bundle = self._first_welcome(channel, contact)
                else:
                    bundle = planner.first_for(channel, contact, now, None)
                if bundle and (best is None or bundle.priority > best[0].priority):
                    best = bundle, channel
            # What no longer fits its contact has left the queue, for another route.
            if not planner.route_waiting(now):
                break
            best = None
        return best

    def wanted_until(self, bundle: Bundle, channel: OpenChannel) -> float:
        """A message gets another route once it no longer fits. The millisecond is for rounding."""
        return self._planner.planned_end(bundle) - bundle.size / channel.rate - 1e-3

    def _first_welcome(self, channel: OpenChannel, contact: int) -> Bundle | None:
        peer, buffer, now = channel.peer, self._store.buffer, self._store.now
        room, refused = self._largest.get(peer, math.inf), self._refused.get(peer, {})
        assert room is not None
        if room < buffer.smallest and peer not in buffer.by_destination:
            return None

        def is_welcome(bundle: Bundle) -> bool:
            has_room = bundle.size <= room or bundle.destination == peer
            fits = has_room and bundle.size <= channel.largest(now)
            return fits and not contains(refused, bundle.serial)

        return self._planner.first_for(channel, contact, now, is_welcome)

    def _delivery(self, channel: OpenChannel) -> Bundle | None:
        """A contact that is not in the plan still takes the messages for its peer."""
        buffer, largest = self._store.buffer, channel.largest(self._store.now)
        declined = self._links[channel.peer].declined
        barred = union((buffer.reservations.locked, self._refused.get(channel.peer, {}), declined))
        theirs = without(buffer.by_destination.get(channel.peer, {}), barred)
        for _, messages in buffer.levels() if theirs else ():
            for serial in oldest_first(common(messages, theirs)):
                if buffer.bundles[serial].size <= largest:
                    return buffer.bundles[serial]
        return None
