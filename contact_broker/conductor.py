"""The contact broker's logic: it paces the announcements and keeps track of what has ended."""

import math
from collections.abc import Callable

from contact_broker.dispatch import Dispatcher
from contact_broker.pace import Pace
from contact_broker.roster import Roster
from contact_broker.timeline import Timeline
from dtn_wire import topics
from dtn_wire.protocol import Cut, Item, Mark, Poll, Pulse

_POLL_SECONDS = 0.4
_HURRIED_POLL_SECONDS = 0.02
_HURRY_POLLS = 20
"""After a loss, more are likely: this many polls follow each other quickly."""
_BATCHES_UNDER_WAY = 2
_BATCHES_UNRECORDED = 8


class Conductor:
    """Runs one epoch of a fleet whose agents are all there. It does no I/O."""

    def __init__(
        self,
        timeline: Timeline,
        start: float,
        pace: Pace,
        roster: Roster,
        batch_steps: int,
        send: Callable[[str, Item], None],
    ) -> None:
        self.clock = start
        """All that is due by this time has been announced."""
        self.batch_steps = batch_steps
        self.dispatcher = Dispatcher(timeline, roster.nodes_per_agent, send)
        self.cut: Cut | None = None
        self.cut_meetings = 0
        self.cut_empty_at: set[int] = set()
        self.recorded: Mark | None = None
        self._timeline = timeline
        self._pace = pace
        self._agents = roster.size
        self._send = send
        self._announced: Mark | None = None
        self._cuts = 0
        self._polls = 0
        self._polled_at = -math.inf
        self._answered: set[int] = set()
        self._frames: dict[int, int] = {}
        self._progress = (0, 0)
        self._hurry = 0
        self.stalled_since: float | None = None

    @property
    def idle(self) -> bool:
        """Whether all that was announced has ended and been recorded."""
        return self.cut is None and self.recorded == self._announced

    def announce(self, limit: float, wall: float, *, explain: bool) -> None:
        """Move the clock towards `limit`, as far as the pace and the agents' backlog allow."""
        horizon = max(self.clock, min(limit, self._pace.allows(self.clock, wall)))
        while self._announced != (horizon, self._timeline.steps) or self.due(horizon):
            unrecorded = self._timeline.steps - (self.recorded.steps if self.recorded else 0)
            if (
                self.dispatcher.under_way >= _BATCHES_UNDER_WAY * self.batch_steps
                or unrecorded >= _BATCHES_UNRECORDED * self.batch_steps
            ):
                return
            self.clock = self.dispatcher.announce(
                horizon, self.batch_steps, self._polls, explain=explain
            )
            self._announced = Mark(self.clock, self._timeline.steps)

    def due(self, time: float) -> bool:
        return self._timeline.next_time <= time

    def on_pulse(self, pulse: Pulse) -> None:
        self.dispatcher.confirm_agendas(pulse.agent, pulse.agendas, pulse.poll)
        self.dispatcher.note_done(pulse.finished)
        self._frames[pulse.agent] = max(pulse.frames, self._frames.get(pulse.agent, 0))
        if pulse.poll == self._polls:
            self._answered.add(pulse.agent)
        if self.cut and pulse.empty_cut == self.cut.number:
            self.cut_empty_at.add(pulse.agent)

    def ask_for_decisions(self, destinations: list[int]) -> None:
        self._open_cut(destinations)

    def confirm_cut(self) -> None:
        """Take note that the recorder has every agent's events for the cut."""
        assert self.cut
        self.recorded, self.cut = self.cut.mark, None

    def poll(self, wall: float, *, hurry: bool) -> None:
        """Send a poll if one is due."""
        all_answered = len(self._answered) == self._agents
        complete = self.dispatcher.complete
        backlog = complete[0].steps - self.recorded.steps if complete and self.recorded else 0
        hurry = hurry or self._hurry > 0 or backlog >= _BATCHES_UNRECORDED // 2 * self.batch_steps
        period = _HURRIED_POLL_SECONDS if hurry and all_answered else _POLL_SECONDS
        if wall - self._polled_at < period:
            return
        progress = (sum(self._frames.values()), self.dispatcher.settled)
        stalled = progress == self._progress and self.dispatcher.under_way > 0
        self._hurry = _HURRY_POLLS if stalled else max(0, self._hurry - 1)
        self._progress = progress
        self.stalled_since = (self.stalled_since or wall) if stalled else None
        if self.cut is None and complete and complete[0] != self.recorded:
            self._open_cut(None)
        self._polls += 1
        self._polled_at = wall
        self._answered.clear()
        poll = Poll(self._polls, self.dispatcher.settled, self.recorded, self.cut, stalled)
        self._send(topics.ALL_AGENTS, poll)

    def _open_cut(self, decisions_for: list[int] | None) -> None:
        assert self.dispatcher.complete
        mark, self.cut_meetings = self.dispatcher.complete
        self._cuts += 1
        self.cut = Cut(self._cuts, mark, decisions_for)
        self.cut_empty_at = set()
