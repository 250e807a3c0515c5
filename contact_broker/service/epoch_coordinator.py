"""The contact broker's logic: it paces the announcements and keeps track of what has ended."""

import math
from collections import deque
from collections.abc import Callable

from contact_broker.service.dispatch import Dispatcher
from contact_broker.service.roster import Roster
from contact_broker.service.standstill import Standstill
from contact_broker.timeline.steps import Timeline
from dtn_wire import topics
from dtn_wire.protocol import Cut, Item, Mark, Poll, Pulse

_POLL_SECONDS = 0.4
_UNPACED_POLL_SECONDS = 0.8
"""At full speed nobody follows each step, and a poll costs a message from every agent."""
_HURRIED_POLL_SECONDS = 0.02
_HURRY_POLLS = 20
"""After a loss, more are likely: this many polls follow each other quickly."""
_STUCK_SECONDS = 2.0
"""How long the oldest step may stand still, while others go on, before frames are sent again."""
_FIRST_BATCH = 100
"""Batches start small, so that a fleet that keeps crashing still reaches checkpoints."""
_BATCHES_UNDER_WAY = 2
_BATCHES_UNRECORDED = 8


class Conductor:
    """Runs one epoch of a fleet whose agents are all there. It does no I/O.

    Now and then it declares a checkpoint at the end of what it has announced. When all steps before
    one have ended, it asks for a cut there: agents save their nodes and hand over their events.
    """

    def __init__(
        self,
        timeline: Timeline,
        recorded: Mark | None,
        roster: Roster,
        batch_steps: int,
        send: Callable[[str, Item], None],
    ) -> None:
        """The timeline may stand before what is `recorded`; those steps are then only repeated."""
        self.announced: Mark | None = None
        self.recorded = recorded
        self.dispatcher = Dispatcher(timeline, roster.nodes, roster.nodes_per_agent, send)
        self.cut: Cut | None = None
        self.cut_meetings = timeline.meetings
        self.cut_empty_at: set[int] = set()
        self.has_cut = False
        """Whether the agents have saved the checkpoint that is `recorded` in this epoch."""
        self.oldest_step = Standstill()
        self._timeline = timeline
        self._agents = roster.size
        self._batch_steps = batch_steps
        self._send = send
        self._checkpoints: deque[tuple[Mark, int]] = deque()
        """Those that are not yet cut, each with the meetings up to there."""
        self._checkpoint = recorded
        self._first_step = self._checkpoint_steps = timeline.steps
        self._checkpoint_wall = -math.inf
        self._cuts = 0
        self._polls = 0
        self._poll_seconds = _POLL_SECONDS
        self._polled_at = -math.inf
        self._answered: set[int] = set()
        self._frames: dict[int, int] = {}
        self._pieces: dict[int, int] = {}
        self._oldest = (-1, 0)
        self._progress = (-1, -1, -1)
        self._hurry = 0

    def has_played(self, time: float) -> bool:
        """Tell whether all that is due by a time has been announced and has ended."""
        if self.announced is None or self.announced.time < time:
            return False
        return not self.dispatcher.under_way and self._timeline.next_time > time

    @property
    def all_recorded(self) -> bool:
        return self.cut is None and self.recorded == self.announced

    def announce(self, horizon: float, wall: float, *, paced: bool, explain: bool) -> None:
        """Announce what is due by the horizon, as far as the agents' backlog allows."""
        timeline, batch = self._timeline, self._batch_steps
        self._poll_seconds = _POLL_SECONDS if paced else _UNPACED_POLL_SECONDS
        while self.announced != (horizon, timeline.steps) or timeline.next_time <= horizon:
            unrecorded = timeline.steps - (self.recorded.steps if self.recorded else 0)
            backlog = self.dispatcher.under_way
            if backlog >= _BATCHES_UNDER_WAY * batch or unrecorded >= _BATCHES_UNRECORDED * batch:
                break
            steps = min(batch, max(_FIRST_BATCH, (timeline.steps - self._first_step) // 2))
            reached = self.dispatcher.announce(
                horizon, steps, self._polls, self._checkpoint_steps, explain=explain
            )
            self.announced = Mark(reached, timeline.steps)
            if timeline.steps - self._checkpoint_steps >= steps:
                self._declare_checkpoint(wall)
        if not paced or wall - self._checkpoint_wall >= _POLL_SECONDS:
            self._declare_checkpoint(wall)

    def _declare_checkpoint(self, wall: float) -> None:
        mark = self.announced
        if mark and (self._checkpoint is None or mark > self._checkpoint):
            self._checkpoint = mark
            self._checkpoints.append((mark, self._timeline.meetings))
            self._checkpoint_steps, self._checkpoint_wall = mark.steps, wall

    def on_pulse(self, pulse: Pulse) -> None:
        self.dispatcher.confirm_agendas(pulse.agent, pulse.agendas, pulse.poll)
        self.dispatcher.note_done(pulse.finished)
        self._frames[pulse.agent] = max(pulse.frames, self._frames.get(pulse.agent, 0))
        self._pieces[pulse.agent] = max(pulse.pieces, self._pieces.get(pulse.agent, 0))
        self._oldest = max(self._oldest, pulse.oldest)
        if pulse.poll == self._polls:
            self._answered.add(pulse.agent)
        if self.cut and pulse.empty_cut == self.cut.number:
            self.cut_empty_at.add(pulse.agent)

    def ask_for_decisions(self, destinations: list[int]) -> None:
        """Cut once more where all is recorded."""
        assert self.recorded
        self._open_cut(self.recorded, self._timeline.meetings, destinations)

    def confirm_cut(self) -> None:
        """Take note that the recorder has every agent's events for the cut."""
        assert self.cut
        self.recorded, self.cut, self.has_cut = self.cut.mark, None, True

    def poll(self, wall: float, *, hurry: bool) -> None:
        """Send a poll if one is due."""
        settled = self.dispatcher.settled
        backlog = settled - self.recorded.steps if self.recorded else settled
        hurry = hurry or self._hurry > 0 or backlog >= _BATCHES_UNRECORDED // 2 * self._batch_steps
        # The sooner an epoch has its first cut, the less a fleet that keeps crashing repeats.
        ripe = self.cut is not None or any(mark.steps <= settled for mark, _ in self._checkpoints)
        hurry |= ripe and not self.has_cut
        all_answered = len(self._answered) == self._agents
        period = self._poll_seconds
        if hurry:
            period = _HURRIED_POLL_SECONDS if all_answered else _POLL_SECONDS / 2
        if wall - self._polled_at < period:
            return
        pieces, under_way = sum(self._pieces.values()), self.dispatcher.under_way > 0
        self.oldest_step.note((settled, self._oldest, pieces) if under_way else None, wall)
        progress = (sum(self._frames.values()), settled, pieces)
        stalled = progress == self._progress and under_way
        stalled |= self.oldest_step.seconds(wall) > _STUCK_SECONDS
        self._hurry = _HURRY_POLLS if stalled else max(0, self._hurry - 1)
        self._progress = progress
        if self.cut is None:
            while self._checkpoints and self._checkpoints[0][0].steps <= settled:
                self._open_cut(*self._checkpoints.popleft(), None)
        self._polls += 1
        self._polled_at = wall
        self._answered.clear()
        self._send(topics.ALL_AGENTS, Poll(self._polls, settled, self.recorded, self.cut, stalled))

    def _open_cut(self, mark: Mark, meetings: int, decisions_for: list[int] | None) -> None:
        self._cuts += 1
        self.cut, self.cut_meetings = Cut(self._cuts, mark, decisions_for), meetings
        self.cut_empty_at = set()
