"""The choice of a router that queues each message for a contact of its plan."""

import math

from dtn_wire.frames import Clearance
from dtn_wire.values import Bundle
from node_agent.core.link import Link
from node_agent.core.message_set import common, contains, oldest_first, without
from node_agent.core.timed.choice import Choice, Chosen
from node_agent.core.timed.custody import TimedCustody
from node_agent.core.timed.transit import OpenChannel, Transit
from node_agent.routers.planner import Planner


class ByPlan(Choice):
    def __init__(
        self, custody: TimedCustody, links: dict[int, Link], transit: Transit, planner: Planner
    ) -> None:
        super().__init__(custody, links, transit)
        self._planner = planner

    def wants_turn(self) -> bool:
        return self._planner.wants_turn(self._custody.now)

    def note_refusal(self, serial: int, refusal: Clearance) -> None:
        super().note_refusal(serial, refusal)
        if refusal.never_fits:
            self._planner.route_round(serial, refusal.sender, self._custody.now)

    def begin_turn(self) -> None:
        self._planner.review(self._custody.now, self._transit.outgoing)

    def choose(self) -> Chosen | None:
        planner, now = self._planner, self._custody.now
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

    def left_by(self, bundle: Bundle) -> tuple[int, ...]:
        return self._planner.left_by(bundle)

    def _wanted_until(self, bundle: Bundle, channel: OpenChannel) -> float:
        """A message gets another route once it no longer fits. The millisecond is for rounding."""
        return self._planner.planned_end(bundle) - bundle.size / channel.rate - 1e-3

    def _first_welcome(self, channel: OpenChannel, contact: int) -> Bundle | None:
        peer, buffer, now = channel.peer, self._custody.buffer, self._custody.now
        room, refused = self._largest.get(peer, math.inf), self._refused.get(peer, {})
        assert room is not None
        if room < buffer.smallest and peer not in buffer.by_destination:
            return None

        def is_welcome(bundle: Bundle) -> bool:
            fits = bundle.size <= room or bundle.destination == peer
            return (
                fits
                and bundle.size <= channel.largest(now)
                and not contains(refused, bundle.serial)
            )

        return self._planner.first_for(channel, contact, now, is_welcome)

    def _delivery(self, channel: OpenChannel) -> Bundle | None:
        """A contact that is not in the plan still takes the messages for its peer."""
        buffer, largest = self._custody.buffer, channel.largest(self._custody.now)
        theirs = without(buffer.by_destination.get(channel.peer, {}), self._barred(channel.peer))
        for _, messages in buffer.levels() if theirs else ():
            for serial in oldest_first(common(messages, theirs)):
                if buffer.bundles[serial].size <= largest:
                    return buffer.bundles[serial]
        return None
