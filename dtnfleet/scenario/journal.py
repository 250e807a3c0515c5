"""The record of a run's injections, `injections.jsonl`: one JSON object to a line."""

import re
from itertools import pairwise
from pathlib import Path

from pydantic import ConfigDict, TypeAdapter, ValidationError
from pydantic_core import to_json

from contact_broker.schedule.formats import read_text
from contact_broker.schedule.injection import SCHEDULE, Injection
from contact_broker.schedule.input_limits import LARGEST
from contact_broker.schedule.values import NOT_GIVEN, PLAIN
from contact_broker.timeline.faults import flaw
from dtn_wire.codec import first_cause
from dtn_wire.control import DIGEST
from dtn_wire.errors import InputError

# A list of one, because pydantic takes no settings for a bare dataclass.
_LINE = TypeAdapter(tuple[Injection], config=ConfigDict(ser_json_inf_nan="strings"))
_OF_EDITS = ("withdrawals", "downs", "replaces", "is_outage")


def journal_line(injection: Injection) -> str:
    """Fields that release 0.1.0 lacks are written only where they are used."""
    (line,) = _LINE.dump_python((injection,))
    line["contacts"] = [c[:-1] if c[-1] == PLAIN else c for c in line["contacts"]]
    line["messages"] = [m if m[-1] else m[:-1] if m[-2] else m[:-2] for m in line["messages"]]
    line = {key: value for key, value in line.items() if value or key not in _OF_EDITS}
    return to_json(line, inf_nan_mode="strings").decode() + "\n"


def read_journal(path: Path, names: list[str], start: float) -> list[Injection]:
    injections: list[Injection] = []
    known = set(names)
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        if not line.strip():
            continue
        try:
            (injection,) = _LINE.validate_json(f"[{line}]")
        except ValidationError as error:
            raise InputError(first_cause(error), str(path), number) from None
        if known & {*injection.nodes}:
            raise InputError("a node joins that the run already has", str(path), number)
        known.update(injection.nodes)
        cause = _fault(injection, injections[-1].at if injections else start, known)
        if cause := cause or _fault_of_edit(injection, len(injections)):
            raise InputError(cause, str(path), number)
        injections.append(injection)
    return injections


def _fault(injection: Injection, earliest: float, known: set[str]) -> str | None:
    contacts, messages = injection.contacts, injection.messages
    named = {node for c in contacts for node in (c.a, c.b)}
    named |= {node for down in injection.downs for node in (down.a, down.b)}
    named |= {node for m in messages for node in (m.source, m.destination)}
    if strangers := named - known:
        return f"names node {min(strangers)!r}, which the run does not have"
    for cause in filter(None, (flaw(fault, known) for fault in injection.faults)):
        return cause
    if any(not 0 <= (message.size or 0) <= LARGEST for message in messages):
        return "a message's size is negative or too large"
    for digest in (m.envelope.digest for m in messages if m.envelope and m.envelope.digest):
        if not re.fullmatch(DIGEST, digest):
            return "a payload's digest is not 64 hexadecimal digits"
    for rate, delay, loss in {contact.quality for contact in contacts}:
        if not (rate >= 0 and (delay == NOT_GIVEN or 0 <= delay <= LARGEST)):
            return "a contact's rate or delay is negative or too large"
        if not (loss == NOT_GIVEN or 0 <= loss <= 1):
            return "a contact's loss is not from 0 to 1"
    starts = [[item.start for item in items] for items in (contacts, injection.faults)]
    for times in (*starts, [m.time for m in messages], [down.time for down in injection.downs]):
        if not all(x <= y for x, y in pairwise([earliest, injection.at, *times])):
            return "its times are out of order, or before the run's start"
    if not all(c.start <= c.end and c.a != c.b for c in contacts):
        return "a contact ends before it starts, or joins a node to itself"
    return None


def _fault_of_edit(injection: Injection, earlier: int) -> str | None:
    for withdrawal in injection.withdrawals:
        first = SCHEDULE if withdrawal.contact or withdrawal.fault else SCHEDULE + 1
        if not first <= withdrawal.origin <= earlier:
            return f"withdraws from injection {withdrawal.origin}, which is not an earlier one"
    if any(not down.time <= LARGEST or down.a == down.b for down in injection.downs):
        return "a link goes down at too late a time, or joins a node to itself"
    shapes = [(len(it.nodes), len(it.others), it.end is not None) for it in injection.faults]
    if injection.is_outage and shapes != [(1, 1, True)]:
        return "an outage must have one fault, which parts two nodes until some time"
    return None
