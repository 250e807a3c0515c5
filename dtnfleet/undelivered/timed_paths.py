"""When and how each message could have arrived over timed links, had it had them to itself.

The run's timeline is played to list its channels, so faults and injections count as they did in the
run. Each message then gets the search that `cgr` makes. No transfer is lost in it.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Generator, Iterator

from contact_broker.schedule.values import NewMessage
from contact_broker.timeline.channels import as_planned
from contact_broker.timeline.steps import Step, Timeline
from dtn_wire.timing import after, fitted
from dtn_wire.values import Channel
from dtnfleet.undelivered.paths import Hop, Reach
from node_agent.routers.cgr.graph import ContactGraph, Query, Route

_STEPS_PER_SLICE = 2000
_SEARCHES_PER_SLICE = 20
_AT_ONCE = Channel(0, 0, 0, -math.inf, math.inf, math.inf, math.inf, 0, 0, math.inf)
"""From each life of a node that is wiped to the number that stands for any of them."""


class Search:
    """A node that is wiped counts as another from then on, so no message waits through that."""

    def __init__(
        self,
        timeline: Timeline,
        names: list[str],
        buffers: list[float],
        messages: list[NewMessage],
        *,
        runs_out: bool,
    ) -> None:
        """If the run `runs_out`, it would have lasted until such a message had arrived."""
        self.timeline = timeline
        self.is_decided = False
        self._number = {name: number for number, name in enumerate(names)}
        self._buffers, self._pathless, self._runs_out = buffers, messages, runs_out
        self._channels: list[Channel] = []
        self._open: dict[tuple[int, int], list[int]] = {}
        """By direction, the channels that a fault has not closed."""
        self._closed_at: dict[int, float] = {}
        self._meetings: dict[tuple[int, int], list[float]] = {}
        self._wipes: dict[int, list[float]] = {}
        self._reaches: dict[str, Reach] = {}

    def spread(self, end: float, most_steps: float = math.inf) -> Generator[None, None, None]:
        """Play up to the end, in slices, or for so many more steps that open a channel."""
        timeline = self.timeline
        while most_steps > 0 and timeline.next_time <= end:
            for step in timeline.advance():
                most_steps -= self._take(step)
                if step.number % _STEPS_PER_SLICE == 0:
                    yield
        self.is_decided = timeline.next_time > end
        graph = ContactGraph(self._as_they_were())
        before = math.inf if self._runs_out else math.nextafter(end, math.inf)
        searched, self._pathless = self._pathless, []
        for done, message in enumerate(searched, start=1):
            reach = self._reaches[message.id] = self._search(graph, message, before)
            if reach.cause != "missed":
                self._pathless.append(message)
            if done % _SEARCHES_PER_SLICE == 0:
                yield

    def reach(self, message: NewMessage) -> Reach:
        return self._reaches[message.id]

    def _take(self, step: Step) -> bool:
        has_channels = False
        for given in step.inputs:
            node = given.node
            for peer in given.closes:
                self._closed_at |= dict.fromkeys(self._open.pop((node, peer), ()), step.time)
            if given.wipes:
                self._wipes.setdefault(node, []).append(step.time)
            for link_up in given.link_ups:
                if link_up.starts_meeting:
                    self._meetings.setdefault((node, link_up.peer), []).append(step.time)
            for channel in given.channels:
                has_channels = True
                if channel.sender == node:
                    self._channels.append(channel)
                    self._open.setdefault((node, channel.receiver), []).append(channel.number)
        return has_channels

    def _life(self, node: int, time: float) -> int:
        """Return the graph's number for a node once all its wipes up to a time are done."""
        return node + len(self._buffers) * bisect_right(self._wipes.get(node, ()), time)

    def _as_they_were(self) -> Iterator[Channel]:
        for channel in as_planned(self._channels):
            if not (self._closed_at or self._wipes):
                yield channel
                continue
            cut = self._closed_at.get(channel.number, math.inf)
            if channel.start >= cut:
                continue
            end, until = min(channel.end, cut), min(channel.until, cut)
            sender, receiver = (self._life(node, channel.start) for node in channel[1:3])
            yield (usual := Channel(0, sender, receiver, channel.start, end, until, *channel[6:]))
            wipes = self._wipes.get(channel.receiver, [])
            for wipe in wipes[
                bisect_right(wipes, channel.start) : bisect_left(wipes, end + channel.delay)
            ]:
                # What is on the way during a wipe arrives after it.
                start = max(channel.start, math.nextafter(wipe - channel.delay, math.inf))
                yield usual._replace(receiver=self._life(channel.receiver, wipe), start=start)
        for node, wipes in self._wipes.items():
            for life in range(node, self._life(node, wipes[-1]) + 1, len(self._buffers)):
                yield _AT_ONCE._replace(sender=life, receiver=-1 - node)

    def _search(self, graph: ContactGraph, message: NewMessage, before: float) -> Reach:
        source, destination = self._number[message.source], self._number[message.destination]
        size, nodes = message.size or 0, len(self._buffers)
        expires = math.inf if message.ttl is None else message.time + message.ttl
        goal = -1 - destination if destination in self._wipes else destination
        query = Query(self._life(source, message.time), goal, 0, message.time, min(before, expires))
        if size <= self._buffers[source]:
            small = (n for n, room in enumerate(self._buffers) if room < size and n != destination)
            lives = [life for n in small for life in range(n, self._life(n, math.inf) + 1, nodes)]
            if route := graph.earliest(query._replace(size=size, avoid=lives, before=math.inf)):
                if route.arrival >= query.before:
                    return Reach("unreachable")
                return Reach("missed", route.arrival, list(self._hops(graph, route, message)))
        return Reach("too-large" if size and graph.earliest(query) else "unreachable")

    def _hops(self, graph: ContactGraph, route: Route, message: NewMessage) -> Iterator[Hop]:
        time, nodes = message.time, len(self._buffers)
        for contact in (graph.contacts[hop] for hop in route.hops):
            if contact.receiver >= 0:
                sender, receiver = contact.sender % nodes, contact.receiver % nodes
                start, meetings = max(time, contact.start), self._meetings[sender, receiver]
                sent = fitted(after(start, (message.size or 0) / contact.rate), contact.end)
                time, count = after(sent, contact.delay), bisect_right(meetings, start)
                yield Hop(start, sender, receiver, meetings[count - 1], contact.until, count, time)
