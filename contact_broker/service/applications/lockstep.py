"""Moves the clock only while every application waits, and wakes them one at a time.

The clock must stop at the very instant of a delivery, but a fleet announces steps far ahead. So a
`Lookahead` simulates the same run, and says how far the clock may go. Its only effect is on where
the clock stops. What an application receives has always been recorded from the real nodes.
"""

from collections.abc import Callable
from math import inf

from contact_broker.schedule.injection import Injection
from contact_broker.service.applications.attachments import Attachment, Attachments
from contact_broker.service.applications.inboxes import Address
from contact_broker.service.event_store import EventStore
from contact_broker.service.interfaces import Lookahead, Run
from dtn_wire.errors import RunError
from dtn_wire.words import count


class Lockstep:
    def __init__(
        self,
        run: Run,
        attachments: Attachments,
        answer: Callable[[Attachment], bool],
        make_lookahead: Callable[[], Lookahead],
        store: EventStore | None,
    ) -> None:
        """`answer` carries out an application's held command, if that need wait no longer."""
        self.is_over = False
        """Whether all applications wait, and nothing is left that could wake one."""
        self.wants_settling = False
        """Whether it waits for the nodes' deliveries up to the clock to be recorded."""
        self._run, self._attachments, self._answer = run, attachments, answer
        self._make_lookahead, self._store = make_lookahead, store
        self._lookahead: Lookahead | None = None
        came, members, turn = (store and store.fact("lockstep")) or ((), (), None)
        self._came = {Address(*it) for it in came}
        self._members = [Address(*it) for it in members]
        """Those that have come and not left, in the order in which they are woken."""
        self._turn = Address(*turn) if turn else None
        self._turn_since: float | None = None

    @property
    def missing(self) -> int:
        return max(0, (self._run.settings.lockstep or 0) - len(self._came))

    def obstacle(self) -> str | None:
        if self.missing:
            return f"the run is waiting for {count(self.missing, 'more applications')}"
        return f"the clock is waiting for the application at {self._turn}" if self._turn else None

    def tell_obstacle(self) -> None:
        if obstacle := self.obstacle():
            self._run.say(f"in lockstep, {obstacle}")

    def forget(self) -> None:
        """The applications end with a run that is stopped, so a resumed one waits for new ones."""
        self._came, self._members, self._turn = set(), [], None
        self._save()

    def join(self, address: Address) -> None:
        names = self._run.setup.config.names
        members = {*self._members, address}
        self._members = sorted(members, key=lambda it: (names.index(it.node), it.service))
        self._came.add(address)
        self.is_over = False
        self._save()
        if self.missing:
            self.tell_obstacle()

    def leave(self, address: Address) -> None:
        self._members = [it for it in self._members if it != address]
        self._turn = None if self._turn == address else self._turn
        self._save()

    def note_injection(self, injection: Injection) -> None:
        self.is_over = False
        if injection.nodes:
            self._lookahead = None
        elif self._lookahead:
            self._lookahead.inject(injection)

    def excuse(self) -> None:
        self._turn_since = None

    def check(self, wall: float) -> None:
        """Raise `RunError` for an application that has held the run up for too long."""
        patience = self._run.settings.patience
        for attachment in self._attachments.values():
            if wall - attachment.heard_at > patience:
                who = f"the application at {attachment.address}"
                raise RunError(f"{who} has not been heard for {patience:g} s (see --patience)")
        self._turn_since = wall if self._turn_since is None else self._turn_since
        if self._turn and wall - self._turn_since > patience:
            how = "been busy" if self._turn in self._attachments else "not come back"
            who = f"the application at {self._turn}"
            raise RunError(f"{who} has {how} for {patience:g} s (see --patience)")

    def play(self, most: float, *, runs_on: bool = False) -> None:
        """Wake an application, or else move the clock on, but not past `most`.

        With `runs_on` the clock does not stop at the run's end.
        """
        self.is_over = False
        if self._are_all_waiting():
            self._move_clock(most, runs_on=runs_on)
            self.is_over &= self._are_all_waiting()

    def _are_all_waiting(self) -> bool:
        if self.missing or self._is_in_turn() or not self._is_settled():
            return False
        for address in self._members:
            attachment = self._attachments.get(address)
            if not attachment or not attachment.held or self._answer(attachment):
                self._turn, self._turn_since = address, None
                self._save()
                return False
        return True

    def _is_in_turn(self) -> bool:
        """Carry out a send of the application whose turn it is. A wait ends that turn."""
        attachment = self._attachments.get(self._turn) if self._turn else None
        if attachment and attachment.held:
            if attachment.held[0].request.command == "send":
                self._answer(attachment)
            else:
                self._turn = None
        return self._turn is not None

    def _is_settled(self) -> bool:
        """Tell whether the inboxes have all deliveries up to the clock."""
        lookahead = self._lookahead = self._lookahead or self._make_lookahead()
        if not lookahead.has_played(self._run.clock):
            lookahead.advance(self._run.clock, stops_at_deliveries=False)
        if not lookahead.has_played(self._run.clock):
            return False
        self.wants_settling = lookahead.has_delivered and not self._run.is_settled
        lookahead.has_delivered = self.wants_settling
        return not self.wants_settling

    def _move_clock(self, most: float, *, runs_on: bool) -> None:
        assert self._lookahead
        run, setup = self._run, self._run.setup
        timer = min((it.next_timer for it in self._attachments.values()), default=inf)
        end = max(run.end, self._lookahead.busy_until if setup.runs_out else -inf)
        if run.clock >= end and timer != inf and (run.settings.keep_alive or setup.is_endless()):
            end = timer
        self.is_over = run.clock >= end
        if (target := min(timer, most, inf if runs_on else end)) > run.clock:
            run.clock = self._lookahead.advance(target, stops_at_deliveries=True)

    def _save(self) -> None:
        """A contact broker that resumes the run must go on at this clock, and with this turn."""
        if self._store:
            state = (sorted(self._came), self._members, self._turn)
            self._store.note(lockstep=state, injected_at=self._run.clock)
