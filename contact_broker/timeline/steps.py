"""The order of a run: contacts and messages become numbered steps, instant by instant.

A step is what happens at one instant in one group of nodes joined by usable links. Nothing in it
can reach a node outside the group, so steps whose groups share no node are independent.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from heapq import heappop, heappush, heapreplace
from itertools import count
from math import inf, nextafter
from operator import attrgetter
from typing import NamedTuple

from contact_broker.schedule.injection import SCHEDULE, Injection
from contact_broker.schedule.meetings import MeetingCounter
from contact_broker.schedule.values import Contact, NewMessage
from contact_broker.timeline import faults
from contact_broker.timeline.edits import Edits
from contact_broker.timeline.faults import FaultInForce, Part, Resumption
from contact_broker.timeline.refreshes import Refresh, Refreshes
from dtn_wire.copies import first_copy
from dtn_wire.frames import LinkUp, StepInput
from dtn_wire.values import Channel, Fault, Message


@dataclass
class Step:
    number: int
    time: float
    inputs: list[StepInput]
    """In node order. The first node starts the step."""


class _Expiry(NamedTuple):
    """A message falls due, which may make room at whichever node holds it."""

    time: float


class _Edit(NamedTuple):
    """Some contacts or faults are withdrawn from this time on. `Edits` knows which."""

    time: float


class PlanNews(NamedTuple):
    """Contacts are injected or edited, and all nodes revise their contact plans."""

    time: float
    channels: tuple[Channel, ...]
    outdated: tuple[tuple[int, int], ...] = ()
    """The pairs for which `channels` takes the place of all that was planned."""


_Item = Contact | NewMessage | Fault | Resumption | Refresh | PlanNews | _Edit | _Expiry

_PERIODS = (Contact, Fault)
_INTERRUPTIONS = (Fault, _Edit)
_PEER = attrgetter("peer")
_FAULTS_FIRST = -(2**62)
"""Added to a stream's number, which orders the items of one instant."""


class Timeline:
    """Does no I/O and reads no clock. Both engines drive this class."""

    def __init__(
        self, names: list[str], seed: int, *, step_on_expiry: bool, refresh: float | None = None
    ) -> None:
        """`step_on_expiry` is for bounded buffers, where an expiry can let a message move."""
        self.meetings = 0
        self.counter = MeetingCounter()
        self.steps = 0
        self.most_steps: float = inf
        self._number = {name: number for number, name in enumerate(names)}
        self._names = names
        self._seed = seed
        self._step_on_expiry = step_on_expiry
        self._refreshes = Refreshes(refresh) if refresh else None
        self._messages = 0
        self._streams: list[tuple[float, int, _Item, Iterator[_Item], float, int]] = []
        self._injections: deque[Injection] = deque()
        """Those that are not yet due. The others are in `_edits`."""
        self._edits = Edits()
        self._is_edited = False
        self._stream_numbers = count()
        self._usable_until: list[dict[int, float]] = [{} for _ in names]
        self._searches, self._reached_in = 0, [0] * len(names)
        """By node, the latest search for a group that reached it."""
        self._faults: list[FaultInForce] = []
        """Those that have begun, and may not have ended."""

    def add(self, items: Iterable[_Item], last: float = inf, origin: int = SCHEDULE) -> None:
        """Take contacts, messages or faults in order of time, none before the latest instant.

        Those that begin after `last` are left out.
        """
        stream = iter(items)
        if (first := next(stream, None)) is not None and _time(first) <= last:
            number = next(self._stream_numbers) + _FAULTS_FIRST * isinstance(first, _INTERRUPTIONS)
            heappush(self._streams, (_time(first), number, first, stream, last, origin))

    def inject(self, injection: Injection) -> None:
        """Take an injection. Live or recorded, it follows all that is due by its `at`."""
        self._injections.append(injection)

    @property
    def next_time(self) -> float:
        streams, injections = self._streams, self._injections
        while injections and not (streams and streams[0][0] <= injections[0].at):
            self._admit(injections.popleft())
        return streams[0][0] if streams and self.steps < self.most_steps else inf

    def _admit(self, injection: Injection) -> None:
        origin = self._edits.add(injection)
        if injection.is_edit:
            self._is_edited = True
            times = {injection.at} | {down.time for down in injection.downs}
            self.add(map(_Edit, sorted(times)))
        self.add(injection.faults, inf, origin)
        self.add(injection.contacts, inf, origin)
        self.add(injection.messages, inf, origin)

    def links(self, now: float) -> list[tuple[int, int]]:
        """Return the pairs whose link is usable at a time no earlier than the latest instant."""
        return [
            (a, b)
            for a, links in enumerate(self._usable_until)
            for b, until in links.items()
            if a < b and until > now
        ]

    def skip(self, steps: int) -> None:
        """Move on to the end of the instant that completes so many steps."""
        while self.steps < steps and self.next_time != inf:
            self.advance()

    def advance(self) -> list[Step]:
        """Return the steps of the instant at `next_time`."""
        streams = self._streams
        now = streams[0][0]
        inputs: dict[int, StepInput] = {}
        items = 0
        if self._faults:
            self._faults = [it for it in self._faults if now < faults.end_of(it.fault)]
        while streams and streams[0][0] == now:
            _, number, item, stream, last, origin = streams[0]
            if (following := next(stream, None)) is None or (time := _time(following)) > last:
                heappop(streams)
            else:
                heapreplace(streams, (time, number, following, stream, last, origin))
            items += 1
            if type(item) is Contact:
                self._try_contact((item, origin, item), inputs)
            elif type(item) is NewMessage:
                if not self._is_edited or now < self._edits.injection_ends_at(origin):
                    self._create(item, inputs)
            elif type(item) is Resumption:
                if item.part:
                    self._try_contact(item.part, inputs)
            elif type(item) is Fault:
                items += 1
                if now < self._edits.fault_ends_at(origin, item):
                    self._begin_fault(FaultInForce(item, origin), inputs)
            elif type(item) is _Edit:
                items += 1
                self._apply_edits(now, inputs)
            elif type(item) is Refresh:
                self._refresh(item, inputs)
            elif type(item) is PlanNews:
                for node in range(len(self._names)):
                    step_input = _input_of(inputs, node)
                    step_input.planned += item.channels
                    step_input.outdated += item.outdated
            else:
                items += 1
                self._tell_time_to_linked(now, inputs)
        groups = [sorted(inputs)] if items == 1 and inputs else self._groups(inputs, now)
        return [self._step(now, [inputs[node] for node in group]) for group in groups]

    def linked_with(self, node: int, now: float) -> set[int]:
        """Return the node's group at the latest instant."""
        return set(self._reach(node, now, {}))

    def _reach(self, node: int, now: float, sought: dict[int, StepInput]) -> list[int]:
        """Return the node's group, or enough of it to hold all sought, if it is one of them."""
        self._searches += 1
        search, reached_in = self._searches, self._reached_in
        group, found, reached_in[node] = [node], 1, search
        for member in group:
            if found == len(sought):
                break
            links, closed = self._usable_until[member], []
            for peer, until in links.items():
                if until < now:
                    closed.append(peer)
                elif until > now and reached_in[peer] != search:
                    reached_in[peer] = search
                    found += peer in sought
                    group.append(peer)
            for peer in closed:
                del links[peer]
        return group

    def _groups(self, inputs: dict[int, StepInput], now: float) -> list[list[int]]:
        groups: list[list[int]] = []
        unplaced = inputs.copy()
        for node in sorted(inputs):
            if node in unplaced:
                groups.append(group := [])
                for member in self._reach(node, now, unplaced):
                    if unplaced.pop(member, None) is not None:
                        group.append(member)
                group.sort()
        # Nodes that are only told the time have no say in the order, or an extra step would.
        if len(groups) > 1:
            groups.sort(key=partial(_first_with_news, inputs))
        return groups

    def _step(self, now: float, inputs: list[StepInput]) -> Step:
        chain(inputs)
        self.steps += 1
        return Step(self.steps - 1, now, inputs)

    def _try_contact(self, part: Part, inputs: dict[int, StepInput]) -> None:
        """Start a contact, unless an edit has withdrawn it or a fault holds it up."""
        if self._is_edited and self._edits.contact_ends_at(part[1], part[2]) <= part[0].start:
            return
        active = faults.stopping(part[0], self._faults, self._seed) if self._faults else None
        if active is None:
            self._start_contact(part, inputs)
        elif active.fault.kind != "miss":
            self.add(active.hold(part))

    def _start_contact(self, part: Part, inputs: dict[int, StepInput]) -> None:
        start, end, name_a, name_b, one_way, capacity, _ = part[0]
        a, b = self._number[name_a], self._number[name_b]
        pair = (a, b) if a < b else (b, a)
        met = self.counter.of(pair)
        starts_meeting = met.starts_meeting(start, end)
        self.meetings += starts_meeting
        # A fault or an edit could end it early.
        met.contacts.append(part)
        until = end if end > start else nextafter(start, inf)
        if starts_meeting or until > self._usable_until[a].get(b, -inf):
            self._usable_until[a][b] = self._usable_until[b][a] = until
        if refreshes := self._refreshes:
            if starts_meeting:
                refreshes.link_opens(pair, start)
            self.add(refreshes.to_queue(pair, until))
        # A pair's first meeting favours its lesser node, the next the other, and so on.
        favours_a = met.count % 2 == (a < b)
        forth = LinkUp(b, until, until, capacity, starts_meeting, favours_a)
        send_until, capacity = (start, 0.0) if one_way else (until, capacity)
        back = LinkUp(a, until, send_until, capacity, starts_meeting, not favours_a)
        _input_of(inputs, a).link_ups.append(forth)
        _input_of(inputs, b).link_ups.append(back)

    def _refresh(self, refresh: Refresh, inputs: dict[int, StepInput]) -> None:
        assert self._refreshes
        if not self._refreshes.falls_due(refresh):
            return
        a, b = pair = refresh.pair
        self.meetings += 1
        met = self.counter.of(pair)
        met.count += 1
        favours_a, until = met.count % 2 == 1, self._usable_until[a][b]
        for node, peer, favoured in ((a, b, favours_a), (b, a, not favours_a)):
            link_up = LinkUp(peer, until, until, 0.0, True, favoured, refreshes=True)
            _input_of(inputs, node).link_ups.append(link_up)
        self.add(self._refreshes.to_queue(pair, until))

    def _begin_fault(self, active: FaultInForce, inputs: dict[int, StepInput]) -> None:
        fault = active.fault
        now, wipes = fault.start, fault.kind == "wipe"
        if not wipes:
            self._faults.append(active)
        if fault.kind == "miss":
            return
        by_edit = self._edits.is_outage(active.origin)
        for node in sorted({self._number[name] for name in fault.nodes}):
            if wipes:
                _input_of(inputs, node).wipes = True
            for peer, until in sorted(self._usable_until[node].items()):
                if until >= now and faults.touches(fault, self._names[node], self._names[peer]):
                    for part in self._end_meeting(node, peer, by_edit, inputs):
                        self.add(faults.resumption(part, now) if wipes else active.hold(part))

    def _apply_edits(self, now: float, inputs: dict[int, StepInput]) -> None:
        """Lift the faults that are cancelled, and close the links that lose a contact."""
        edits = self._edits
        for active in list(self._faults):
            if edits.fault_ends_at(active.origin, active.fault) <= now:
                self._faults.remove(active)
                for resumed in active.lift(now):
                    self.add([resumed])
        for a, b in self.links(now):
            for contact, origin, whole in self.counter.of((a, b)).contacts:
                is_present = contact.end > now or contact.start == now
                if is_present and edits.contact_ends_at(origin, whole) <= now:
                    # What is withdrawn does not resume, since `_try_contact` leaves it out.
                    for part in self._end_meeting(a, b, True, inputs):
                        self.add(faults.resumption(part, now))
                    break

    def _end_meeting(
        self, a: int, b: int, by_edit: bool, inputs: dict[int, StepInput]
    ) -> list[Part]:
        """End a meeting now, and return its contacts."""
        pair = (a, b) if a < b else (b, a)
        met = self.counter.of(pair)
        parts, met.contacts, met.end = met.contacts, [], -inf
        if self._refreshes:
            self._refreshes.link_is_ended(pair)
        for node, peer in (pair, pair[::-1]):
            del self._usable_until[node][peer]
            step_input = _input_of(inputs, node)
            step_input.closes += (peer,)
            if by_edit:
                step_input.taken_down += (peer,)
        return parts

    def _create(self, message: NewMessage, inputs: dict[int, StepInput]) -> None:
        source, destination = self._number[message.source], self._number[message.destination]
        now = message.time
        expires = inf if message.ttl is None else now + message.ttl
        fixed = Message(
            id=message.id,
            source=source,
            destination=destination,
            created=now,
            expires=expires,
            size=message.size or 0,
            payload=message.payload,
            priority=message.priority,
        )
        _input_of(inputs, source).creates.append(first_copy(self._messages, fixed))
        self._messages += 1
        if self._step_on_expiry and now < expires < inf:
            self.add([_Expiry(expires)])

    def _tell_time_to_linked(self, now: float, inputs: dict[int, StepInput]) -> None:
        for node, links in enumerate(self._usable_until):
            if not links:
                continue
            for peer, until in list(links.items()):
                if until < now:
                    del links[peer]
                elif until > now:
                    _input_of(inputs, node)


def chain(inputs: list[StepInput]) -> None:
    """Chain the nodes that must be handed the step token; the others are reached by a hello."""
    following = None
    for step_input in reversed(inputs):
        if len(step_input.link_ups) > 1:
            step_input.link_ups.sort(key=_PEER)
        last_greeted = inf
        for link_up in step_input.link_ups:
            if link_up.starts_meeting:
                last_greeted = link_up.peer
        if last_greeted > step_input.node:
            step_input.next, following = following, step_input.node


def _first_with_news(inputs: dict[int, StepInput], group: list[int]) -> float:
    for node in group:
        if not inputs[node].is_empty():
            return node
    return inf


def _time(item: _Item) -> float:
    return item.start if isinstance(item, _PERIODS) else item.time


def _input_of(inputs: dict[int, StepInput], node: int) -> StepInput:
    if (step_input := inputs.get(node)) is None:
        step_input = inputs[node] = StepInput(node, [], [])
    return step_input
