"""What `dtnfleet why` says of each message."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from contact_broker.schedule.values import NewMessage
from dtn_wire.errors import InputError, RunError, suggestion
from dtn_wire.words import count, some_of
from dtnfleet.results.metrics import MessageResult, Outcome
from dtnfleet.results.text import moment, plain
from dtnfleet.undelivered.account import Account, Work
from dtnfleet.undelivered.paths import Cause, Reach
from dtnfleet.undelivered.reasons import find_reasons
from node_agent.routers import blaming

REASONS_UP_TO = 100_000
"""Meetings. Reasons take up to twice as long as `simulate` does."""
TRY_CGR = "These contacts are a plan, which --router cgr routes on."
_MESSAGES_PER_FLOOD = 20_000


class Verdict(NamedTuple):
    id: str
    outcome: Outcome
    holders: list[str]
    cause: Cause | None
    """None for a message that was delivered."""
    earliest: float | None
    text: str


def judge(account: Account, ids: Sequence[str], reasons_up_to: int) -> Work[list[Verdict]]:
    """Explain these messages, or with no ids, all that were not delivered."""
    rows = _chosen(account, ids)
    undelivered = account.as_given([row for row in rows if row.outcome != "delivered"])
    reaches: dict[str, tuple[NewMessage, Reach]] = {}
    for first in range(0, len(undelivered), _MESSAGES_PER_FLOOD):
        flood = account.flood(some := undelivered[first : first + _MESSAGES_PER_FLOOD])
        yield from flood.spread(account.end)
        reaches |= {message.id: (message, flood.reach(message)) for message in some}
    reasons: dict[str, str] = {}
    paths = {name: reach.path for name, (_, reach) in reaches.items() if reach.path}
    if paths and not account.has_stand_in and account.meetings <= reasons_up_to:
        # A fault in a user's router must not end a live run, nor hide the rest of the answer.
        try:
            with blaming(*account.setup.config.routers):
                reasons = yield from find_reasons(account, paths)
        except RunError as error:
            reasons = dict.fromkeys(paths, f"No reason can be given, since {error}.")
    verdicts, offers_cgr = [], account.may_try_cgr
    envelopes = {it.id: it.envelope for it in account.setup.all_messages() if it.envelope}
    for row in rows:
        holders = account.holders.get(row.id, [])
        sentences, cause, earliest = [_fate(row, holders, account)], None, None
        if envelope := envelopes.get(row.id):
            sentences.append(f"It is for the service {envelope.service!r}.")
        if row.id in reaches:
            message, reach = reaches[row.id]
            sentences += [_chance(account, message, reach), reasons.get(row.id, "")]
            cause, earliest, _ = reach
            if cause == "unreachable":
                sentences.append(_faults(account, message))
            if cause == "missed" and offers_cgr:
                sentences, offers_cgr = [*sentences, TRY_CGR], False
        text = plain(" ".join(filter(None, sentences)))
        verdicts.append(Verdict(row.id, row.outcome, holders, cause, earliest, text))
    return verdicts


def _chosen(account: Account, ids: Sequence[str]) -> list[MessageResult]:
    if not ids:
        return [row for row in account.messages if row.outcome != "delivered"]
    rows = {row.id: row for row in account.messages}
    for name in ids:
        if name in rows:
            continue
        if any(message.id == name for message in account.in_warmup()):
            raise InputError(
                f"message {name!r} was created in the warm-up, which the results leave out"
            )
        if any(message.id == name for message in account.setup.all_messages()):
            raise InputError(f"message {name!r} had not been created by {moment(account.end)}")
        raise InputError(f"the run has no message {name!r}{suggestion(name, rows)}")
    return [rows[name] for name in dict.fromkeys(ids)]


def _fate(row: MessageResult, holders: list[str], account: Account) -> str:
    if row.delivered is not None:
        fate = f"was delivered at {moment(row.delivered)}"
    elif holders:
        fate = f"is held by {some_of(holders, 8)}"
    elif row.outcome == "buffered":
        # A transfer can outlive its sender's copy. An old folder may not say who holds any message.
        fate = "is on its way between two nodes" if account.holders else "is still in the network"
    else:
        fate = "expired" if row.outcome == "expired" else "was dropped"
    return f"{row.id}, from {row.source} to {row.destination}, {fate}."


def _chance(account: Account, message: NewMessage, reach: Reach) -> str:
    if reach.earliest is not None:
        relays = [account.setup.config.names[hop.sender] for hop in reach.path[1:]]
        way = f" by way of {some_of(relays, 6)}" if relays else ""
        return f"It missed a path{way} that arrived at {moment(reach.earliest)}."
    if reach.cause == "too-large":
        size, buffers = message.size or 0, account.buffers()
        if size > (room := buffers[account.setup.config.names.index(message.source)]):
            return f"It is too large: {count(size, 'bytes')}, where a buffer holds {room:,}."
        if account.setup.config.timed:
            cause = f"no path could carry {count(size, 'bytes')} in time"
        else:
            cause = f"each path has a link that carries under {count(size, 'bytes')}"
        return f"It is too large: {cause}{', or a buffer too small' * (size > min(buffers))}."
    if message.ttl is not None and message.time + message.ttl <= account.end:
        end = f"its expiry at {moment(message.time + message.ttl)}"
    else:
        end = f"{'now,' if account.is_live else 'the end'} at {moment(account.end)}"
    return f"No path led there between its creation at {moment(message.time)} and {end}."


def _faults(account: Account, message: NewMessage) -> str:
    """Name the faults of a message's lifetime, first those at its source or destination."""
    last = min(account.end, math.inf if message.ttl is None else message.time + message.ttl)
    listed = [
        it for it in account.setup.listing.faults_from(message.time) if it.fault.start <= last
    ]
    listed.sort(
        key=lambda it: not (it.bears_on(message.source) or it.bears_on(message.destination))
    )
    named = [f"{it.id} ({it.text})" for it in listed]
    kind = "was fault" if len(named) == 1 else "were faults"
    return f"In that time there {kind} {some_of(named, 3)}." if named else ""
