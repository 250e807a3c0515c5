"""Turns a command that changes the schedule into an injection, and says what that does."""

import re
from dataclasses import replace
from itertools import islice
from math import inf
from typing import Any

from contact_broker.schedule.formats.parsing import links
from contact_broker.schedule.injection import SCHEDULE, Injection, Withdrawal
from contact_broker.schedule.notices import InputWarning
from contact_broker.schedule.values import (
    NOT_GIVEN,
    Contact,
    LinkDown,
    NewMessage,
    Quality,
    pair_of,
)
from contact_broker.service.contact_pages import contact_row, describe_contact
from contact_broker.service.injection_validator import InjectionValidator
from contact_broker.service.interfaces import Playable
from contact_broker.timeline.listing import Listing
from contact_broker.timeline.own_contacts import Entry
from dtn_wire import control
from dtn_wire.errors import InputError, suggestion
from dtn_wire.values import Fault
from dtn_wire.words import count, some_of

_ROWS_SHOWN = 10
_WARNINGS_SHOWN = 5
_MOST_COUNTED = 100_000
_ID = re.compile(r"c(?P<own>[0-9]{1,9})|i(?P<origin>[0-9]{1,9})(?:\.(?P<number>[0-9]{1,9}))?")


class ScheduleEditor:
    def __init__(self, setup: Playable) -> None:
        self._setup, self._listing = setup, setup.listing
        self.validator = InjectionValidator(setup)

    def prepare(self, request: control.Edit, now: float) -> tuple[Injection, list[str]]:
        """Return the injection and the notices about it, or raise `InputError`. Nothing changes."""
        notices: list[str] = []
        if isinstance(request, control.Inject):
            injection, notices = self.validator.accept(request, now)
            if injection.replaces:
                injection = replace(injection, withdrawals=self._outages(now))
        elif isinstance(request, control.LinkUp):
            injection = self._link_up(request, now, notices)
        elif isinstance(request, control.LinkDown):
            injection = self._link_down(request, now)
        else:
            withdrawals = [self._withdrawal(name, now) for name in dict.fromkeys(request.ids)]
            injection = Injection(now, request=request.id, withdrawals=withdrawals)
        self._setup.check_injectable(injection, getattr(request, "name", request.command))
        return self._setup.with_defaults(injection), notices

    def prepare_message(self, message: NewMessage, request_id: str | None) -> Injection:
        """Do the same for one message that is created now."""
        injection = Injection(
            message.time, messages=self.validator.accept_message(message), request=request_id
        )
        self._setup.check_injectable(injection, "send")
        return self._setup.with_defaults(injection)

    def effects(self, injection: Injection, notices: list[str]) -> dict[str, Any]:
        """Return the part of a reply that says what an injection would do, and add warnings."""
        if not (injection.contacts or injection.is_edit):
            return {}
        before, now = self._listing, injection.at
        after = before.with_injection(injection)
        added = list(after.entries_of(len(after.edits.injections)))
        changes = list(islice(before.changes(after), _MOST_COUNTED))
        notices += _about_faults(after, added, now)
        notices += _about_downs(injection, [change.entry.contact for change in changes])
        return {
            "added": [contact_row(entry, entry.contact) for entry in added[:_ROWS_SHOWN]],
            "changed": [
                contact_row(entry, left or entry.contact) | {"withdrawn": left is None}
                for entry, _, left in changes[:_ROWS_SHOWN]
            ],
            "all_changed": len(changes),
        }

    def _link_up(self, request: control.LinkUp, now: float, notices: list[str]) -> Injection:
        a, b = self._pair(request)
        end = now + (request.duration or inf)
        rate = request.bandwidth or inf
        delay, loss = (NOT_GIVEN if it is None else it for it in (request.delay, request.loss))
        quality = Quality(rate, delay, loss)
        contact = Contact(now, end, a, b, False, links.capacity(rate, now, end), quality)
        if quality != Quality() and not self._setup.config.timed:
            notices.append(
                InputWarning(
                    "this run's transfers take no time, so a delay or a loss is not used, and "
                    "a bandwidth only caps the contact's bytes; start the run with --links timed"
                )
            )
        injection = Injection(now, [contact], request=request.id)
        if self._setup.with_defaults(injection).contacts[0].end == now:
            notices.append(InputWarning("with --meetings instant, the link closes again at once"))
        return replace(injection, withdrawals=self._outages(now, a, b))

    def _link_down(self, request: control.LinkDown, now: float) -> Injection:
        a, b = self._pair(request)
        if request.duration is None:
            return Injection(now, request=request.id, downs=[LinkDown(now, a, b)])
        if now + request.duration == now:
            raise InputError(f"{request.duration:g} s is too short for a clock at {now:.10g} s")
        outage = Fault("partition", now, now + request.duration, (a,), (b,))
        return Injection(now, faults=[outage], request=request.id, is_outage=True)

    def _pair(self, request: control.LinkUp | control.LinkDown) -> tuple[str, str]:
        names = self._setup.config.names
        for node in (request.a, request.b):
            if node not in names:
                raise InputError(f"the fleet has no node {node!r}{suggestion(node, names)}")
        if request.a == request.b:
            raise InputError("a link needs two different nodes")
        return request.a, request.b

    def _outages(self, now: float, *nodes: str) -> list[Withdrawal]:
        """Withdraw what `link down --for` has left in force, for one pair or for all."""
        return [
            Withdrawal(it.origin)
            for it in self._listing.faults_from(now)
            if it.is_outage and {*nodes} <= {*it.fault.nodes, *it.fault.others}
        ]

    def _withdrawal(self, name: str, now: float) -> Withdrawal:
        listing, parts = self._listing, _ID.fullmatch(name)
        origin = int(parts["origin"] or SCHEDULE) if parts else SCHEDULE
        exists = 0 < origin <= len(listing.edits.injections)
        if parts and exists and not parts["number"]:
            withdrawal, is_to_come = Withdrawal(origin), listing.is_to_come(origin, now)
            earlier = listing.edits.injections[origin - 1]
            if not is_to_come and earlier.withdrawals and not (earlier.contacts or earlier.downs):
                raise InputError(f"{name} was itself a cancellation, and the past cannot change")
        elif parts and (entry := self._entry(origin if exists else None, parts)):
            left = listing.as_edited(entry)
            withdrawal, is_to_come = (
                Withdrawal(origin, entry.contact),
                bool(left and left.end > now),
            )
        elif fault := next((it for it in listing.faults if it.id == name), None):
            withdrawal, is_to_come = Withdrawal(fault.origin, fault=fault.given), fault.end > now
        else:
            raise InputError(
                f"the run has no contact, injection or fault with the id {name[:50]!r}; "
                "`contacts` and `status` list the ids"
            )
        if not is_to_come:
            raise InputError(
                f"nothing of {name} is still to come at {now:,.1f} s: "
                "it is over or was withdrawn, and the past cannot change"
            )
        return withdrawal

    def _entry(self, origin: int | None, parts: re.Match[str]) -> Entry | None:
        if parts["own"]:
            return self._listing.own.find(int(parts["own"]))
        entries = self._listing.entries_of(origin) if origin else ()
        return next((it for it in entries if it.number == int(parts["number"])), None)


def _about_faults(listing: Listing, added: list[Entry], now: float) -> list[str]:
    warnings = []
    for entry in added if listing.faults_from(now) else ():
        if covering := listing.covering(entry.contact, now):
            causes = some_of([f"{it.id} ({it.text})" for it in covering])
            warnings.append(
                f"{describe_contact(entry)} will have no effect, because of fault {causes}"
            )
    if (more := len(warnings) - _WARNINGS_SHOWN) > 0:
        warnings[_WARNINGS_SHOWN:] = [f"faults also cover {count(more, 'further contacts')}"]
    return list(map(InputWarning, warnings))


def _about_downs(injection: Injection, changed: list[Contact]) -> list[str]:
    pairs = {pair_of(contact.a, contact.b) for contact in changed}
    idle = [down for down in injection.downs if pair_of(down.a, down.b) not in pairs]
    return [
        InputWarning(f"{a} and {b} have no contact at {time:,.1f} s, so there is none to end")
        for time, a, b in idle[:_WARNINGS_SHOWN]
    ]
