"""A run as far as it has got, whether it is stored, has just ended, or still goes on."""

import math
from collections.abc import Generator
from typing import NamedTuple, TypeVar

from contact_broker.schedule.values import PLAIN, NewMessage
from contact_broker.timeline.steps import Timeline
from dtnfleet.results.metrics import Holders, MessageResult
from dtnfleet.results.recorder import Recorder
from dtnfleet.results.result import Result
from dtnfleet.scenario.run_setup import RunSetup
from dtnfleet.undelivered.paths import Flood
from dtnfleet.undelivered.timed_paths import Search

T = TypeVar("T")
Work = Generator[None, None, T]
"""It yields now and then, so that a live fleet can go on meanwhile."""


class Account(NamedTuple):
    setup: RunSetup
    router: str
    """The run's own. The setup of a stored run has a stand-in for a user's."""
    end: float
    steps: int | None
    """How many were played, where more may fall at the time `end`."""
    meetings: int
    messages: list[MessageResult]
    holders: Holders
    is_live: bool = False
    has_stand_in: bool = False

    @classmethod
    def of(
        cls,
        recorder: Recorder,
        steps: int | None,
        result: Result | None = None,
        *,
        is_live: bool = False,
    ) -> "Account":
        """Share the rows of its result, if it has one: a second copy would be the run's peak."""
        setup, metrics = recorder.setup, recorder.metrics
        if result and result._buffering:
            messages, holders = result.messages, result._buffering.holders
        else:
            messages, holders = metrics.messages(), metrics.holders()
        ending = (recorder.clock, steps, recorder.meetings, messages, holders)
        return cls(setup, setup.config.router, *ending, is_live)

    def timeline(self) -> Timeline:
        timeline = self.setup.timeline()
        if self.steps is not None:
            timeline.most_steps = self.steps
        return timeline

    def as_given(self, rows: list[MessageResult]) -> list[NewMessage]:
        by_id = {message.id: message for message in self.setup.all_messages()}
        return [by_id[row.id] for row in rows]

    def in_warmup(self) -> list[NewMessage]:
        """Return the messages that come before all of `messages`, and have no row."""
        warmup = self.setup.scenario.warmup
        return [] if warmup is None else [m for m in self.setup.all_messages() if m.time < warmup]

    def buffers(self) -> list[float]:
        """Return the bytes that each node can hold."""
        limits = (own.settings or self.setup.config.settings for own in self.setup.node_configs)
        return [math.inf if own.buffer_bytes is None else own.buffer_bytes for own in limits]

    def flood(self, messages: list[NewMessage]) -> Flood | Search:
        config, runs_out = self.setup.config, self.setup.runs_out and not self.is_live
        if config.timed:
            return Search(
                self.timeline(), config.names, self.buffers(), messages, runs_out=runs_out
            )
        return Flood(self.timeline(), self.buffers(), messages)

    @property
    def may_try_cgr(self) -> bool:
        """Whether another router has run on what looks like a contact plan."""
        network = self.setup.network
        if self.router == "cgr" or network.trace is None or network.listed is None:
            return False
        return bool(network.planned) or any(c.quality != PLAIN for c in network.listed)


def finish(work: Work[T]) -> T:
    try:
        while True:
            next(work)
    except StopIteration as end:
        answer: T = end.value
        return answer
