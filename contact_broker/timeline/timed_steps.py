"""The order of a run whose nodes make instants of their own, as transfers end.

Such a run's step is a whole instant. What a step must wait for depends on links that have already
closed, so only a fleet's dispatcher splits it into groups.
"""

from math import inf

from contact_broker.schedule.injection import Injection
from contact_broker.schedule.values import Contact
from contact_broker.timeline.channels import Channels, Radios, as_planned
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
        tells_injections: bool,
        refresh: float | None = None,
    ) -> None:
        """`tells_injections` is for nodes whose contact plan is the run's own contacts."""
        super().__init__(names, seed, step_on_expiry=False, refresh=refresh)
        self._radios = radios
        self._channels = Channels(radios, self._number)
        self._tells_injections = tells_injections
        self._injected_at, self._round = -inf, 0

    def round_at(self, time: float) -> int:
        """Return what sets the latest step after all that was due at its time, or else 0."""
        return self._round if time == self._injected_at else 0

    def all_links_so_far(self) -> list[dict[int, float]]:
        """Return by node and peer when their latest link ends, unless a fault has ended it."""
        return [dict(links) for links in self._usable_until]

    def _admit(self, injection: Injection) -> None:
        self._injected_at, self._round = injection.at, self.steps
        if self._tells_injections and injection.contacts:
            channels = Channels(self._radios, self._number)
            news = as_planned([c for contact in injection.contacts for c in channels.of(contact)])
            self.add([PlanNews(injection.at, tuple(news))])
        Timeline._admit(self, injection)

    def _groups(self, inputs: dict[int, StepInput], now: float) -> list[list[int]]:
        return [sorted(inputs)] if inputs else []

    def _start_contact(self, contact: Contact, inputs: dict[int, StepInput]) -> None:
        Timeline._start_contact(self, contact, inputs)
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
        self, a: int, b: int, resume: float, now: float, inputs: dict[int, StepInput]
    ) -> None:
        Timeline._end_meeting(self, a, b, resume, now, inputs)
        self._channels.close(a, b)
