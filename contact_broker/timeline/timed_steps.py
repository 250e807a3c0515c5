"""The order of a run whose nodes make instants of their own, as transfers end.

Such a run's step is a whole instant. What a step must wait for depends on links that have already
closed, so only a fleet's dispatcher splits it into groups.
"""

from math import inf

from contact_broker.schedule.injection import Injection
from contact_broker.schedule.values import Pair
from contact_broker.timeline.channels import Channels, Radios, as_planned
from contact_broker.timeline.faults import Part
from contact_broker.timeline.listing import Listing
from contact_broker.timeline.own_contacts import OwnContacts
from contact_broker.timeline.steps import PlanNews, Timeline
from dtn_wire.frames import StepInput
from dtn_wire.timing import takes_no_time


class TimedTimeline(Timeline):
    def __init__(
        self,
        names: list[str],
        seed: int,
        radios: Radios,
        *,
        planned: OwnContacts | None,
        refresh: float | None = None,
    ) -> None:
        """`planned` is for nodes whose contact plan is the run's own contacts, as edited."""
        super().__init__(names, seed, step_on_expiry=False, refresh=refresh)
        self._radios = radios
        self._channels = Channels(radios, self._number)
        self._planned = planned
        self._injected_at, self._round = -inf, 0

    def round_at(self, time: float) -> int:
        """Return what sets the latest step after all that was due at its time, or else 0."""
        return self._round if time == self._injected_at else 0

    def all_links_so_far(self) -> list[dict[int, float]]:
        """Return by node and peer when their latest link ends, unless a fault has ended it."""
        return [dict(links) for links in self._usable_until]

    def _admit(self, injection: Injection) -> None:
        self._injected_at, self._round = injection.at, self.steps
        if self._planned and (injection.contacts or injection.is_edit):
            self._revise_plans(injection)
        Timeline._admit(self, injection)

    def _revise_plans(self, injection: Injection) -> None:
        assert self._planned
        contacts, pairs = injection.contacts, set[Pair]()
        if injection.is_edit or self._edits.has_any:
            listing = Listing(self._planned, [], self._edits, self._seed)
            pairs, contacts = listing.revised_by(injection)
        channels = Channels(self._radios, self._number)
        news = as_planned([channel for contact in contacts for channel in channels.of(contact)])
        outdated = sorted([(self._number[a], self._number[b]) for a, b in pairs])
        if contacts or outdated:
            self.add([PlanNews(injection.at, tuple(news), tuple(outdated))])

    def _groups(self, inputs: dict[int, StepInput], now: float) -> list[list[int]]:
        return [sorted(inputs)] if inputs else []

    def _start_contact(self, part: Part, inputs: dict[int, StepInput]) -> None:
        Timeline._start_contact(self, part, inputs)
        contact = part[0]
        channels = tuple(self._channels.of(contact))
        first = channels[0] if channels else None
        is_instant = first is not None and takes_no_time(first.rate, first.delay, first.loss)
        for name in (contact.a, contact.b):
            step_input = inputs[self._number[name]]
            step_input.channels += channels
            if not is_instant:
                link_up = step_input.link_ups[-1]
                link_up.send_until, link_up.capacity = -inf, 0.0

    def _end_meeting(
        self, a: int, b: int, by_edit: bool, inputs: dict[int, StepInput]
    ) -> list[Part]:
        self._channels.close(a, b)
        return Timeline._end_meeting(self, a, b, by_edit, inputs)
