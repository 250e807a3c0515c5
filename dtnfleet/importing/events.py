"""The ONE's queues of events: generators become flows, and files become our tables."""

import io
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby, islice, takewhile

from contact_broker.schedule.formats import read_schedule
from contact_broker.schedule.formats.writing import write_contacts, write_messages
from contact_broker.schedule.input_limits import GENERATED_MESSAGES
from contact_broker.schedule.meetings import count_meetings
from contact_broker.schedule.models.one_traffic import messages_of_the_one
from contact_broker.schedule.notices import InputWarning, LeftOut
from contact_broker.schedule.values import Contact, NewMessage, Pair, Schedule, pair_of
from dtn_wire.errors import InputError
from dtnfleet.importing.draft import Batch, Draft, Made, Table, with_unit
from dtnfleet.importing.hosts import HostGroup
from dtnfleet.importing.properties import Setting
from dtnfleet.importing.settings import Section, Settings, in_order, numbers, whole, whole_numbers

_MOST_QUEUES = 10_000
_LARGEST = 2**31 - 1


@dataclass(slots=True)
class Events:
    flows: list[Table] = field(default_factory=list)
    contacts: list[Contact] = field(default_factory=list)
    messages: list[NewMessage] = field(default_factory=list)
    files_of_contacts: list[Setting] = field(default_factory=list)
    drawn: dict[Setting, Iterator[NewMessage]] = field(default_factory=dict)
    """The messages of each generator, by its prefix."""

    def put_files(self, top: Table, *, with_contacts: bool) -> None:
        if self.contacts and with_contacts:
            write_contacts(_kept_apart(self.contacts), text := io.StringIO())
            top.put("contacts", Made("contacts.csv", text.getvalue().encode()), "CONN events")
        if self.messages:
            write_messages(self.messages, text := io.StringIO())
            top.put("messages", Made("messages.csv", text.getvalue().encode()), "C events")


def _kept_apart(contacts: list[Contact]) -> list[Contact]:
    """Leave the smallest possible gap where a link goes down and up again in one instant.

    dtnfleet merges contacts that touch. The ONE aborts the transfer, and counts a new meeting.
    """
    ends: dict[Pair, float] = {}
    apart = []
    for contact in sorted(contacts):
        pair = pair_of(contact.a, contact.b)
        touches = contact.start == ends.get(pair) and contact.start < contact.end
        start = math.nextafter(contact.start, math.inf) if touches else contact.start
        apart.append(contact._replace(start=start))
        ends[pair] = max(contact.end, ends.get(pair, -math.inf))
    return apart


def read_events(groups: list[HostGroup], settings: Settings, draft: Draft, until: float) -> Events:
    events, prefixes = Events(), dict[str, Setting]()
    for index in range(1, whole(settings.need("Events.nrof"), _MOST_QUEUES) + 1):
        queue = Section(settings, f"Events{index}")
        if file := queue.find("filePath"):
            schedule = read_schedule(settings.path(file), "one")
            _add_file(file, schedule, groups, events, draft, until)
        elif (kind := queue.find("class")) and kind.value == "MessageEventGenerator":
            prefix = queue.need("prefix")
            if (earlier := prefixes.setdefault(prefix.value, prefix)) is not prefix:
                raise prefix.error(
                    f"{earlier.key} is the same, so their messages' ids would be too"
                )
            events.flows.append(_flow(queue, groups, events, draft, until))
        elif kind and kind.value == "ExternalEventsQueue":
            raise kind.error(f"needs a file, in {queue.names[0]}.filePath")
        elif kind:
            draft.cannot_honour(
                kind, "only MessageEventGenerator is known, so this makes no messages"
            )
            draft.cannot_honour_rest(settings.rest_of(queue.names[0]), kind)
    _check_ids(prefixes, events)
    return events


def _check_ids(prefixes: dict[str, Setting], events: Events) -> None:
    """The 21st message of the prefix M has the id of the first of M2."""
    clashes: dict[Setting, list[tuple[int, Setting]]] = {}
    for name, prefix in prefixes.items():
        for cut in range(max(1, len(name) - 7), len(name)):
            if name[:cut] in prefixes and re.fullmatch("[1-9][0-9]*", name[cut:]):
                clashes.setdefault(prefixes[name[:cut]], []).append((int(f"{name[cut:]}1"), prefix))
    for shorter, longer in clashes.items():
        nth, prefix = min(longer)
        if nth <= GENERATED_MESSAGES and any(islice(events.drawn[shorter], nth - 1, nth)):
            raise prefix.error(f"makes a message '{prefix.value}1', and so does {shorter.key}")


def _add_file(
    setting: Setting,
    schedule: Schedule,
    groups: list[HostGroup],
    events: Events,
    draft: Draft,
    until: float,
) -> None:
    hosts = [name for group in groups for name in group.names]

    def host(address: str, line: int | None) -> str:
        if int(address) >= len(hosts):
            cause = f"names host {address}, but the groups have only hosts 0 to {len(hosts) - 1}"
            raise InputError(cause, schedule.origin, line)
        return hosts[int(address)]

    contacts = [
        contact._replace(a=host(contact.a, line), b=host(contact.b, line))
        for contact, line in zip(schedule.contacts, schedule.contact_lines, strict=True)
    ]
    if _any_overlap(events.contacts, contacts):
        draft.cannot_honour(
            setting,
            "some of its contacts overlap or touch those of an earlier file; the ONE ends a link "
            "at the first 'down' of any file, but dtnfleet keeps every contact",
        )
    events.contacts += contacts
    for it in schedule.messages:
        ends = host(it.source, it.line), host(it.destination, it.line)
        events.messages.append(it._replace(source=ends[0], destination=ends[1]))
        if it.time <= until:
            draft.batches.append(Batch(1, it.size or 0, it.size or 0))
    events.files_of_contacts += [setting] if schedule.contacts else []
    if instants := sum(contact.start == contact.end for contact in schedule.contacts):
        draft.cannot_honour(setting, f"{instants:,} contacts last no time, and so carry nothing")
    for notice in schedule.notices:
        if isinstance(notice, InputWarning | LeftOut):
            draft.cannot_honour(setting, notice)


def _any_overlap(earlier: list[Contact], later: list[Contact]) -> bool:
    """Tell whether a contact of one list overlaps or touches one of the same pair in the other."""
    if not (earlier and later):
        return False
    return count_meetings(earlier + later) < count_meetings(earlier) + count_meetings(later)


def _flow(
    queue: Section, groups: list[HostGroup], events: Events, draft: Draft, until: float
) -> Table:
    flow, prefix = Table("[[traffic.flows]]"), queue.need("prefix")
    flow.put("one_prefix", prefix.value, f"{prefix.key}: the very messages that the ONE draws")
    sources = queue.need("hosts")
    destinations = queue.find("tohosts") or sources
    ends = [
        _addresses(it, sum(len(g.names) for g in groups), draft) for it in (sources, destinations)
    ]
    if len(ends[1]) == 1 and ends[1][0] in ends[0]:
        raise destinations.error(
            "is one host, and also a source, so the ONE would never find a valid pair"
        )
    flow.put("sources", _runs_of_names(ends[0], groups), sources)
    flow.put("destinations", _runs_of_names(ends[1], groups), destinations)
    interval, size = queue.need("interval"), queue.need("size")
    seconds, sizes = (in_order(it, whole_numbers(it, 1, 2)) for it in (interval, size))
    for setting, bounds in ((interval, seconds), (size, sizes)):
        if bounds[1] > _LARGEST:
            raise setting.error(f"is over the ONE's limit of {_LARGEST:,}")
    if seconds[0] == 0 and seconds[1] <= 1:
        raise interval.error("would always be 0, since the top of a range is left out")
    flow.put("interval", seconds, interval)
    flow.put("size", [with_unit(bound) for bound in sizes], size)
    period = queue.find("time")
    start, end = in_order(period, numbers(period, 2)) if period else (0, None)
    flow.put("start", start, period)
    flow.put("end", end, period)
    window = start, math.inf if end is None else end
    messages = max(0, min(until, window[1]) - start) / (sum(seconds) / 2)
    draft.batches.append(Batch(messages, *sizes))
    drawn = messages_of_the_one(
        prefix.value,
        ([*map(str, ends[0])], [*map(str, ends[1])]),
        (int(seconds[0]), int(seconds[1])),
        (int(sizes[0]), int(sizes[1])),
        window,
    )
    events.drawn[prefix] = takewhile(lambda message: message.time <= until, drawn)
    return flow


def _addresses(setting: Setting, hosts: int, draft: Draft) -> range:
    least, top = map(int, in_order(setting, whole_numbers(setting, 2)))
    if least == top:
        text = "the ONE draws other messages of the same kind, unless this is"
        draft.cannot_honour(setting, f"{text} {least},{least + 1}")
    addresses = range(least, max(top, least + 1))
    if addresses[-1] >= hosts:
        raise setting.error(
            f"reaches host {addresses[-1]}, but there are only hosts 0 to {hosts - 1}"
        )
    return addresses


def _runs_of_names(addresses: range, groups: list[HostGroup]) -> list[str]:
    runs, first = [], 0
    for group in groups:
        names = group.names[max(0, addresses.start - first) : max(0, addresses.stop - first)]
        # After a prefix such as r1, the run r18..r112 would be read as the numbers 18 to 112.
        is_ambiguous = group.section.need("groupID").value[-1].isdigit()
        for _, (*run,) in groupby(names, len if is_ambiguous else bool):
            runs.append("..".join(dict.fromkeys((run[0], run[-1]))))
        first += len(group.names)
    return runs
