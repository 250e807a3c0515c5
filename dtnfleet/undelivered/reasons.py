"""Where a message left its earliest path, and why.

No node records why it did not send. So the run is repeated, and at the time of each hop that
should have been made, the sender's router is asked.
"""

import math
from collections.abc import Mapping, Sequence

from dtn_wire.values import Bundle
from dtnfleet.engines.simulator import Simulator
from dtnfleet.results.event_log import Level, Record
from dtnfleet.results.recorder import Recorder
from dtnfleet.results.text import moment
from dtnfleet.undelivered.account import Account, Work
from dtnfleet.undelivered.paths import Hop
from node_agent.core.node import Node
from node_agent.routers.base import Router

_STEPS_PER_SLICE = 200


def find_reasons(account: Account, paths: Mapping[str, Sequence[Hop]]) -> Work[dict[str, str]]:
    """Return a sentence by message id, or none at all if the run does not repeat as it was."""
    repeat = _Repeat(account, paths)
    reasons: dict[str, str] = {}
    hops = [(hop, message) for message, path in paths.items() for hop in path]
    for hop, message in sorted(hops, key=lambda entry: entry[0].time):
        if message not in reasons:
            yield from repeat.play(hop.time)
            if reason := repeat.why_not(message, hop):
                reasons[message] = reason
    if account.is_live:
        return reasons
    # An earlier release may have had another result.
    yield from repeat.play(account.end)
    return reasons if repeat.recorder.metrics.messages() == account.messages else {}


class _Repeat:
    def __init__(self, account: Account, messages: Mapping[str, object]) -> None:
        self.recorder = Recorder(account.plan)
        self._simulator = Simulator(self.recorder, account.timeline())
        self._names = account.plan.config.names
        self._serials = {
            row.id: at for at, row in enumerate(account.messages) if row.id in messages
        }
        self._last: dict[tuple[str, str], Record] = {}
        """By message and node, the last that happened to it there."""
        self._played = -math.inf
        # Only now, so that the nodes are spared explaining every meeting.
        self.recorder.listeners[self._note] = Level.TRANSFERS

    def _note(self, records: list[Record]) -> None:
        for record in records:
            if record["message"] in self._serials:
                self._last[record["message"], record["node"]] = record

    def play(self, time: float) -> Work[None]:
        if time > self._played:
            self._played = time
            yield from self._simulator.slices(time, _STEPS_PER_SLICE)

    def why_not(self, message: str, hop: Hop) -> str | None:
        """Return None if the hop's receiver did get the message."""
        sender, receiver = (self._simulator.nodes[node] for node in (hop.sender, hop.receiver))
        ours, theirs = self._names[hop.sender], self._names[hop.receiver]
        serial = self._serials[message]
        if serial in receiver.custody.buffer.bundles or (message, theirs) in self._last:
            return None
        if bundle := sender.custody.buffer.bundles.get(serial):
            reason = _why_kept(sender, receiver, bundle, hop)
            kept = f"At {moment(hop.time)} {ours} did not hand it to {theirs}"
            return f"{kept}: {reason}." if reason else f"{kept}."
        last = self._last[message, ours]
        if last["event"] == "forwarded":
            deed = f"handed it to {last['peer']}"
        else:
            deed = f"dropped it ({last.get('why')})"
        return f"But at {moment(last['time'])} {ours} {deed}, and so did not have it for {theirs}."


def _why_kept(sender: Node, receiver: Node, bundle: Bundle, hop: Hop) -> str:
    router, peer, link = sender.router, hop.receiver, sender.links[hop.receiver]
    if peer != bundle.destination:
        relayed = bundle.destination in router.relays_for(peer, [bundle.destination], hop.time)
        if not (relayed and router.offer(peer, [bundle], hop.time)):
            is_stale = hop.met_at < hop.time and swaps_state(type(router))
            since = f" (they last swapped routing state at {moment(hop.met_at)})"
            return router._why_kept(peer, bundle) + since * is_stale
    if (limit := router.context.limits.exchange) is not None and link.moved >= limit:
        return "their meeting had reached the exchange limit"
    if bundle.size > link.capacity:
        return "other messages had used up the link's bytes"
    if peer != bundle.destination and bundle.size > receiver.custody.largest_storable():
        return f"{router.context.names[peer]} had no room"
    return ""


def swaps_state(router: type[Router]) -> bool:
    return router.tell is not Router.tell
