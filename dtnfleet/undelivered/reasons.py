"""Where a message left its earliest path, and why.

The run is repeated to get each message's events. They show the last node of the path that had the
message in time for its next contact, and often what became of it there. No node records why it did
not send, though. For that, the run is repeated once more, to look at the node in that instant.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from dtn_wire.values import Bundle
from dtnfleet.engines.simulator import Simulator
from dtnfleet.results.event_log import REFUSALS, Level, Record
from dtnfleet.results.recorder import Recorder
from dtnfleet.results.text import moment
from dtnfleet.undelivered.account import Account, Work
from dtnfleet.undelivered.history import History, Period
from dtnfleet.undelivered.paths import Hop
from node_agent.core.message_set import contains
from node_agent.core.node import Node
from node_agent.core.timed.node import TimedNode
from node_agent.routers.base import Router

_STEPS_PER_SLICE = 200


class _Question(NamedTuple):
    """A node held a message at a time, and did not send it over the next hop of its path."""

    time: float
    hop: Hop
    statement: str


def find_reasons(account: Account, paths: Mapping[str, Sequence[Hop]]) -> Work[dict[str, str]]:
    """Return sentences by message id, or none at all if the run does not repeat as it was."""
    names, reasons, questions = account.setup.config.names, dict[str, str](), []
    for message, history in (yield from _histories(account, paths)).items():
        finding, reasons[message] = _follow(paths[message], history, names)
        if isinstance(finding, str):
            reasons[message] = f"{finding} {reasons[message]}".strip()
        elif finding.time <= account.end:
            questions.append((finding, message))
    if not questions:
        return reasons
    rows = enumerate(account.messages, start=len(account.in_warmup()))
    serials = {row.id: serial for serial, row in rows if row.id in paths}
    simulator, played = Simulator(Recorder(account.setup), account.timeline()), None
    for (time, hop, statement), message in sorted(questions, key=lambda it: it[0].time):
        if time != played:
            yield from simulator.slices(played := time, _STEPS_PER_SLICE)
        sender, receiver = simulator.nodes[hop.sender], simulator.nodes[hop.receiver]
        # A user's router may not repeat itself, and then the message may be elsewhere.
        bundle = sender.store.buffer.bundles.get(serials[message])
        reason = _why_kept(sender, receiver, bundle, time) if bundle else ""
        sentence = f"{statement}: {reason}." if reason else f"{statement}."
        reasons[message] = f"{sentence} {reasons[message]}".strip()
    return reasons


def _histories(account: Account, messages: Collection[str]) -> Work[dict[str, History]]:
    histories = {message: History() for message in messages}

    def note(records: list[Record]) -> None:
        for record in records:
            if history := histories.get(record["message"]):
                history.add(record)

    recorder = Recorder(account.setup)
    simulator = Simulator(recorder, account.timeline())
    # Listening only from now on spares the nodes explaining every meeting.
    recorder.listeners[note] = Level.TRANSFERS
    yield from simulator.slices(account.end, _STEPS_PER_SLICE)
    # An earlier release may have had another result.
    is_same = account.is_live or recorder.metrics.messages() == account.messages
    return histories if is_same else {}


def _follow(path: Sequence[Hop], history: History, names: list[str]) -> tuple[_Question | str, str]:
    """Return what happened at the last hop whose sender had the message in time.

    If the receiver of that hop got it too late for the next, a second sentence says so.
    """
    late = ""
    for hop in reversed(path):
        ours, theirs = names[hop.sender], names[hop.receiver]
        stays = history.stays.get(ours, [])
        if in_time := [stay for stay in stays if stay.start < hop.until]:
            transfers = history.transfers.get((ours, theirs), [])
            return _at_hop(hop, in_time, transfers, ours, theirs), late
        late = ""
        if stays:
            late = f"{ours} got it only at {moment(stays[0].start)}, too late for that path."
    return "", ""


def _at_hop(
    hop: Hop, stays: list[Period], transfers: list[Period], ours: str, theirs: str
) -> _Question | str:
    tried = [it for it in transfers if it.start < hop.until and it.end >= hop.time]
    failed = [it.ending for it in tried if it.ending and it.ending["event"] in ("aborted", "lost")]
    if tried and not tried[-1].ending:
        return f"It has been on its way from {ours} to {theirs} since {moment(tried[-1].start)}."
    if failed:
        last = failed[-1]
        fate = f"was {last['event']} at {moment(last['time'])}{_why_of(last)}"
        return f"A transfer of it from {ours} to {theirs} {fate}."
    for stay in stays:
        time = max(hop.time, stay.start)
        if any(it.start <= time for it in tried):
            return f"{ours} began to send it to {theirs} at {moment(tried[0].start)}."
        if time < stay.end:
            has_sent_later = any(it.end >= time for it in transfers)
            verb = "had not yet sent it" if has_sent_later else "did not hand it"
            return _Question(time, hop, f"At {moment(time)} {ours} {verb} to {theirs}")
    ending = stays[-1].ending
    assert ending
    if ending["event"] == "forwarded":
        deed = f"handed it to {ending['peer']} at {moment(ending['time'])}"
    else:
        deed = f"{ending['event']} it at {moment(ending['time'])}{_why_of(ending)}"
    return f"But {ours} {deed}, and so did not have it for {theirs}."


def _why_of(record: Record) -> str:
    return f" ({record['why']})" if "why" in record else ""


def _why_kept(sender: Node, receiver: Node, bundle: Bundle, now: float) -> str:
    """Return only a reason that the two nodes' state shows to hold, or else nothing."""
    router, peer = sender.router, receiver.number
    link = sender.links.get(peer)
    if link is None or link.until <= now:
        return "their link had closed"
    if router.needs_plan or router._never_sends:
        return router.why_kept(peer, bundle)
    if peer != bundle.destination:
        relayed = bundle.destination in router.relays_for(peer, [bundle.destination], now)
        if not (relayed and router.offer(peer, [bundle], now)):
            reason = router.why_kept(peer, bundle) or "its router did not offer it"
            if link.since < now and swaps_state(type(router)):
                reason += f" (they last swapped routing state at {moment(link.since)})"
            return reason
    if link.messages_left <= 0:
        return "their meeting had reached the exchange limit"
    # The receiver's own rule of admission gives the reason, as it would in the log.
    is_declined = contains(link.declined, bundle.serial)
    if refusal := "declined" if is_declined else receiver.store.refusal(bundle, -1):
        return REFUSALS[refusal].format(peer=router.context.names[peer])
    if contains(sender.store.buffer.reservations.locked, bundle.serial):
        return "it was on its way to another node"
    if now < link.send_until and bundle.size > link.capacity:
        return "other messages had used up the link's bytes"
    if isinstance(sender, TimedNode) and isinstance(receiver, TimedNode):
        return _why_not_started(sender, receiver, bundle, now)
    return ""


def _why_not_started(sender: TimedNode, receiver: TimedNode, bundle: Bundle, now: float) -> str:
    for node in (sender, receiver):
        if node.transit.radio_is_busy:
            return REFUSALS["radio-busy"].format(peer=sender.router.context.names[node.number])
    channels = sender.transit.outgoing.get(receiver.number, {}).values()
    open_channels = [channel for channel in channels if now < channel.until]
    if any(channel.free_at > now for channel in open_channels):
        return "their link was busy with another message"
    if open_channels and all(bundle.size > channel.capacity for channel in open_channels):
        return "other messages had used up the link's bytes"
    return ""


def swaps_state(router: type[Router]) -> bool:
    return router.tell is not Router.tell
