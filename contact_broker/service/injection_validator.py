"""Checks what a user injects, so that it is accepted whole or refused whole."""

import dataclasses
import math
from itertools import count

from pydantic import TypeAdapter, ValidationError

from contact_broker.schedule.formats import ReadOptions, parse_schedule
from contact_broker.schedule.formats.parsing.collector import INJECTION
from contact_broker.schedule.injection import Injection
from contact_broker.schedule.input_limits import LARGEST, MESSAGE_BYTES, oversized_text, too_many
from contact_broker.schedule.notices import for_links
from contact_broker.schedule.values import Contact, NewMessage, Schedule, node_order
from contact_broker.service.interfaces import Playable
from contact_broker.timeline.faults import flaw
from dtn_wire.codec import first_cause
from dtn_wire.control import Inject
from dtn_wire.errors import InputError, suggestion
from dtn_wire.values import Fault

_JOIN = " (to add a new node, use `dtnfleet join` or `inject --join`)"


class InjectionValidator:
    def __init__(self, setup: Playable) -> None:
        self._setup = setup
        self._ids = {message.id for message in setup.all_messages()}
        self._sent = 0
        """The ids S1 up to this one are all in use."""

    def note_accepted(self, injection: Injection) -> None:
        self._ids.update(message.id for message in injection.messages)
        if injection.withdrawals:
            # A corrected file may use the ids of the messages that were cancelled.
            self._ids = {message.id for message in self._setup.all_messages()}

    def accept(self, request: Inject, now: float) -> tuple[Injection, list[str]]:
        """Return the injection and the notices about it, or raise `InputError`."""
        schedule = self._read(request)
        has_rows = schedule.contacts or schedule.messages or schedule.downs
        if not (has_rows or request.faults or request.nodes or request.replace):
            raise InputError(
                "; ".join(["holds no contact and no message", *schedule.notices]), schedule.origin
            )
        if request.replace and schedule.messages and not schedule.contacts:
            raise InputError("holds messages but no contacts, so it replaces none", request.name)
        notices = for_links(schedule.notices, timed=self._setup.config.timed)
        shift = 0.0 if request.absolute else now
        joining = node_order([*request.nodes, *(self._strangers(schedule) if request.join else ())])
        if cause := oversized_text(None, *joining):
            raise InputError(cause, request.name)
        self._check(schedule, now, shift, joining)
        injection = Injection(
            now,
            [c._replace(start=c.start + shift, end=c.end + shift) for c in schedule.contacts],
            self._named([m._replace(time=m.time + shift, line=None) for m in schedule.messages]),
            self._faults(request, now, shift, joining),
            joining,
            request.id,
            downs=sorted(down._replace(time=down.time + shift) for down in schedule.downs),
            replaces=request.replace,
        )
        return injection, notices

    def accept_message(self, message: NewMessage) -> list[NewMessage]:
        self._check(Schedule("send", "json", messages=[message]), message.time, 0.0, [])
        return self._named([message])

    def _named(self, messages: list[NewMessage]) -> list[NewMessage]:
        while f"S{self._sent + 1}" in self._ids:
            self._sent += 1
        given, ids = {message.id for message in messages}, map("S{}".format, count(self._sent + 1))
        fresh = (name for name in ids if name not in self._ids and name not in given)
        return [message._replace(id=message.id or next(fresh)) for message in messages]

    def _strangers(self, schedule: Schedule) -> set[str]:
        named = {node for m in schedule.messages for node in (m.source, m.destination)}
        return (named | schedule.nodes()).difference(self._setup.config.names)

    def _faults(self, request: Inject, now: float, shift: float, joining: list[str]) -> list[Fault]:
        faults = []
        for number, given in enumerate(request.faults, start=1):
            end = None if given.end is None else given.end + shift
            faults.append(fault := dataclasses.replace(given, start=given.start + shift, end=end))
            cause = flaw(fault, self._setup.config.names + joining) or _too_late(given.start)
            if fault.start < now:
                cause = f"time {fault.start:.10g} is not still to come: the clock is at {now:.10g}"
            if cause:
                raise InputError(f"fault {number}: {cause}", request.name)
        return sorted(faults, key=lambda fault: fault.start)

    def _read(self, request: Inject) -> Schedule:
        data = request.data if request.text is None else request.text.encode()
        ways = (request.contacts or request.messages, request.text, request.data)
        if sum(map(bool, ways)) > 1:
            raise InputError("give rows, text or data, but only one of them")
        if data is not None and not ways[0]:
            options = _options(request)
            return parse_schedule(data, request.name, request.format, options, wanted=INJECTION)
        schedule = Schedule(request.name, "json")
        for row in request.contacts:
            end = row.start if row.end is None else row.end
            schedule.contacts.append(Contact(row.start, end, row.a, row.b))
        schedule.messages = [
            NewMessage(
                m.id or "",
                m.time,
                m.source,
                m.destination,
                m.size,
                m.ttl,
                m.payload or None,
                priority=m.priority,
            )
            for m in request.messages
        ]
        return schedule

    def _check(self, schedule: Schedule, now: float, shift: float, joining: list[str]) -> None:
        config = self._setup.config
        known = {*config.names, *joining}
        reachable = {config.names[d] for d in config.destinations}.union(joining)

        def fault(time: float, *nodes: str) -> str | None:
            for node in nodes:
                if node not in known:
                    nearest = suggestion(node, config.names)
                    return f"the fleet has no node {node!r}{nearest}{_JOIN}"
            if not now <= time + shift:
                return f"time {time + shift:.10g} is not still to come: the clock is at {now:.10g}"
            return _too_late(time)

        def refuse(cause: str, line: int | None, place: str) -> InputError:
            if schedule.origin == "send":
                return InputError(cause.removesuffix(_JOIN))
            return InputError(cause if line else f"{place}: {cause}", schedule.origin, line)

        for at, contact in enumerate(schedule.contacts):
            cause = fault(contact.start, contact.a, contact.b)
            cause = cause or (None if contact.end == math.inf else _too_late(contact.end))
            if contact.end < contact.start or contact.a == contact.b:
                cause = "it ends before it starts, or joins a node to itself"
            if cause:
                line = schedule.contact_lines[at] if schedule.contact_lines else None
                raise refuse(cause, line, f"contact {at + 1}")
        for down, line in schedule.downs.items():
            if cause := fault(*down) or ("it joins a node to itself" if down.a == down.b else None):
                raise refuse(cause, line, "")
        ids: set[str] = set()
        for at, message in enumerate(schedule.messages):
            cause = fault(message.time, message.source, message.destination)
            if oversized := oversized_text(message.payload, message.id):
                cause = oversized
            elif (message.size or 0) > MESSAGE_BYTES:
                cause = f"its size is {too_many(message.size or 0, 'bytes', MESSAGE_BYTES)}"
            elif message.id and (message.id in self._ids or message.id in ids):
                cause = f"message id {message.id!r} is already used"
            elif not cause and message.destination not in reachable:
                cause = (
                    f"a fleet of this size keeps no routes to {message.destination!r}; "
                    "list it in the scenario's traffic.destinations"
                )
            if cause:
                raise refuse(cause, message.line, f"message {at + 1}")
            ids.add(message.id)


def _too_late(time: float) -> str | None:
    return f"time {time:g} is too large" if time > LARGEST else None


def _options(request: Inject) -> ReadOptions:
    known = [field.name for field in dataclasses.fields(ReadOptions)]
    for key in request.reading.keys() - known:
        raise InputError(f"unknown reading option {key!r}{suggestion(key, known)}")
    try:
        return TypeAdapter(ReadOptions).validate_python(request.reading)
    except ValidationError as error:
        raise InputError(f"reading.{first_cause(error)}") from None
