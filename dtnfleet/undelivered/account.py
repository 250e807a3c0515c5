"""A run as far as it has got, whether it is stored, has just ended, or still goes on."""

from collections.abc import Generator
from typing import NamedTuple, TypeVar

from contact_broker.schedule.values import NewMessage
from contact_broker.timeline.steps import Timeline
from dtnfleet.results.metrics import Holders, MessageResult
from dtnfleet.results.recorder import Recorder
from dtnfleet.scenario.plan import Plan
from dtnfleet.undelivered.paths import Flood

T = TypeVar("T")
Work = Generator[None, None, T]
"""It yields now and then, so that a live fleet can go on meanwhile."""


class Account(NamedTuple):
    plan: Plan
    router: str
    """The run's own. The plan of a stored run has a stand-in for a user's."""
    end: float
    steps: int | None
    """How many were played, where more may fall at the time `end`."""
    meetings: int
    messages: list[MessageResult]
    holders: Holders
    is_live: bool = False

    @classmethod
    def of(cls, recorder: Recorder, steps: int | None, *, is_live: bool = False) -> "Account":
        plan, metrics = recorder.plan, recorder.metrics
        ending = (recorder.clock, steps, recorder.meetings, metrics.messages(), metrics.holders())
        return cls(plan, plan.config.router, *ending, is_live)

    def timeline(self) -> Timeline:
        timeline = self.plan.timeline()
        if self.steps is not None:
            timeline.most_steps = self.steps
        return timeline

    def as_given(self, rows: list[MessageResult]) -> list[NewMessage]:
        by_id = {message.id: message for message in self.plan.all_messages()}
        return [by_id[row.id] for row in rows]

    def flood(self, messages: list[NewMessage]) -> Flood:
        config = self.plan.config
        return Flood(self.timeline(), len(config.names), messages, config.limits.buffer_bytes)


def finish(work: Work[T]) -> T:
    try:
        while True:
            next(work)
    except StopIteration as end:
        answer: T = end.value
        return answer
