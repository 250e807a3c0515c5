"""One node's part where transfers take time, so that nodes make instants of their own.

A step first plays those instants, in order, up to its own time. The step token carries them as
wake-ups. Each instant has up to three rounds.

1. Landing. In node order, the nodes that are due end the transfers that end now.
2. Opening, as with instant links, in the one instant that has the step's inputs.
3. Sending. In its turn a node starts one transfer after another, each with a `Start` and a
   `Clearance`, until no free channel has anything to take.

After that exchange, both ends know all about the transfer, and each keeps its own timers. So it can
arrive when the two are no longer linked.

Groups of nodes that are not linked do not affect each other. So it makes no difference whether one
token plays them all, as in the simulator, or each has its own, nor where a step ends. Events are
ordered by logical clocks, which count only what nodes do.
"""

from heapq import heappop, heappush
from math import inf
from typing import Any

from dtn_wire.frames import (
    Clearance,
    Collect,
    Frame,
    Hello,
    Start,
    StepInput,
    StepToken,
    Turn,
    Unblock,
    Vacancy,
    Wake,
    WakeUps,
)
from dtn_wire.timing import after
from dtn_wire.values import Bundle, Event, RunConfig, new_tuple
from node_agent.core.link import Link
from node_agent.core.message_set import contains, without
from node_agent.core.node import Node
from node_agent.core.timed.by_plan import ByPlan
from node_agent.core.timed.choice import ByOffers, Choice
from node_agent.core.timed.custody import INPUTS, RECEIVERS, SENDERS, TimedCustody
from node_agent.core.timed.transceiver import Transceiver
from node_agent.core.timed.transit import Flight, Transit
from node_agent.core.timed.turns import KeptTurns
from node_agent.core.timed.wake_ups import pass_on
from node_agent.routers.planner import Planner

_MOST_LOSSES_AT_ONCE = 10_000


class TimedNode(Node):
    def __init__(self, custody: TimedCustody, config: RunConfig) -> None:
        super().__init__(custody)
        self._custody = custody
        self._config = config
        self._shares_radio = self.router.context.briefing.shares_radio
        limits = self.router.context.limits
        keeps_radio = self._shares_radio and limits.turns == "keep"
        self._kept_turns = KeptTurns(self.number, custody.lots) if keeps_radio else None
        self._keeps_turns = limits.turns == "keep"
        self._asker = -1
        """As the `Turn` under way has it."""
        self._retakes = limits.retake
        self._posted: set[float] = set()
        """The wake-ups that the present step token has of this node."""
        self._claims_blocked = False
        """Whether the last `Start` said that this node would be blocked by a busy radio."""
        self._offered: tuple[Flight, str] | None = None
        self.transit = Transit()
        self.resume(self.further_state())

    def further_state(self) -> object:
        return self.transit, self._custody.timed_buffer.holds, self._custody.news_at

    def resume(self, further_state: Any) -> None:
        self.transit, self._custody.timed_buffer.holds, self._custody.news_at = further_state
        self._transceiver = Transceiver(self._custody, self.transit, self._config)
        self._set_order(self.transit.order)
        self._follow_router()

    def _follow_router(self) -> None:
        custody, router, transit = self._custody, self.router, self.transit
        self._planner = router if isinstance(router, Planner) else None
        custody.timed_buffer.planner = self._planner
        self._choice: Choice
        if self._planner:
            self._planner.resume(transit.outgoing)
            self._choice = ByPlan(custody, self.links, transit, self._planner)
        else:
            self._choice = ByOffers(custody, self.links, transit)

    @property
    def busy_until(self) -> float:
        return self.transit.busy_until

    def in_transit(self) -> list[Bundle]:
        return [flight.bundle for flight in self.transit.flights()]

    def take_events(self, settled_time: float) -> list[Event]:
        self._transceiver.catch_up(settled_time)
        return super().take_events(settled_time)

    def handle(self, frame: Frame) -> Frame | None:
        token, transit, custody = frame.token, self.transit, self._custody
        wake_ups = token.wake_ups
        assert wake_ups
        token.tick += 1
        custody.step = wake_ups.step
        custody.round = wake_ups.round if wake_ups.opener is None else 0
        following: Frame | None = None
        if type(frame) is Wake:
            self._on_wake(token, wake_ups)
        elif type(frame) is Clearance:
            following = self._on_clearance(frame)
        elif type(frame) is Collect:
            self._posted.clear()
            self.input = None if self.input and self.input.is_empty() else self.input
        elif type(frame) is Unblock:
            if frame.sender in self.links:
                self.links[frame.sender].blocked_until = -inf
            return pass_on(token)
        else:
            if custody.now != token.time:
                self._enter(token.time)
            if type(frame) is Start:
                following = self._on_start(frame)
            elif type(frame) is Turn:
                self._asker = frame.asker
                self._choice.begin_turn()
                following = self._keep_starting(token)
            elif type(frame) is Vacancy:
                self.links[frame.sender].hear(frame.summary_vector)
                self._join_queue(token)
            else:
                following = self._on_opening(frame)
        if type(following) is Start:
            # The answer comes straight back.
            return following
        if transit.waitlist.peers:
            self._invite_waiting(token)
        if transit.radio_is_busy and (type(frame) is Start or type(frame) is Clearance):
            transit.waitlist.take_back_invitations(token, self.links, self._changes())
        self._post_wake_up(token, wake_ups)
        return following or pass_on(token)

    def _post_wake_up(self, token: StepToken, wake_ups: WakeUps) -> None:
        transit, buffer = self.transit, self._custody.timed_buffer
        if transit.unwatched and (
            self._custody.remembers or len(buffer.bundles) > len(buffer.holds.pinned)
        ):
            transit.watch_channels(self._custody.now)
        due = transit.timers[0][0] if transit.timers else inf
        if transit.frees and transit.frees[0] < due:
            due = transit.frees[0]
        if transit.waitlist.peers:
            # An expiry or a release may make room for a peer that waits.
            due = min(due, buffer.next_expiry, transit.releases[0][0] if transit.releases else due)
        if (planner := self._planner) and token.time < planner.next_review < due:
            due = planner.next_review
        if due not in self._posted and due != inf:
            self._posted.add(due)
            heappush(wake_ups.later, (due, self.number))
        if wake_ups.overrun > wake_ups.until:
            wake_ups.until = min(wake_ups.overrun, max(wake_ups.until, transit.busy_until))

    def _enter(self, now: float) -> None:
        """Begin an instant in which the node has something to do."""
        custody = self._custody
        if self.transit.releases or custody.buffer.next_expiry <= now:
            self._transceiver.catch_up(now)
        custody.now = now
        if self._first_parting < now or custody.summary_vector.next_expiry <= now:
            self._wake(now)
        elif custody.summary_vector.lapsing:
            custody.forget_dropped()
        self._set_order(INPUTS)

    def _set_order(self, order: int) -> None:
        self.transit.order = order
        self._custody.set_tick(order)

    def _hand_on(self, token: StepToken) -> None:
        """`handle` does that, once it has added the node's next wake-up."""

    def _join_queue(self, token: StepToken) -> None:
        if self._keeps_turns:
            self._claim_deliveries(token)
        # A planner routes in its turn, even one in which it cannot send.
        may_act = self._custody.buffer.bundles and (self._planner or not self.transit.radio_is_busy)
        if self.number not in token.queue and (
            (may_act and self._choice.wants_turn()) or (self._retakes and self._unaware())
        ):
            token.queue.append(self.number)

    def _claim_deliveries(self, token: StepToken) -> None:
        assert token.wake_ups
        for peer in self.links:
            if peer in self._custody.buffer.by_destination:
                token.wake_ups.deliveries.append((self.number, peer))

    def _unaware(self) -> list[Link]:
        """Return the links whose peers could now send what they believe that this node has."""
        unaware = []
        now, known = self._custody.now, self._custody.summary_vector.messages
        if self.transit.radio_is_busy:
            return []
        for link in self.links.values():
            if now < link.until and link.told != known and without(link.told, known):
                unaware.append(link)
        return unaware

    def _invite_waiting(self, token: StepToken) -> None:
        invited = self.transit.waitlist.invite(token, self.links, self._changes())
        if self._kept_turns and token.wake_ups:
            for link in invited:
                if link.was_delivering:
                    token.wake_ups.deliveries.append((link.peer, self.number))

    def _changes(self) -> int:
        """Count all that could make the node accept what it has refused."""
        return self._custody.buffer.removals + self.transit.landings

    # Landing

    def _on_wake(self, token: StepToken, wake_ups: WakeUps) -> None:
        now, custody, timers, frees = (
            token.time,
            self._custody,
            self.transit.timers,
            self.transit.frees,
        )
        self._posted.discard(now)
        reviews = self._planner is not None and self._planner.next_review == now
        if not (reviews or (timers and timers[0][0] <= now) or (frees and frees[0] <= now)):
            self._transceiver.catch_up(now)
            return
        self.transit.waitlist.unblock(token, self.links, self.number)
        self._enter(now)
        while frees and frees[0] <= now:
            heappop(frees)
        if self.input and now == wake_ups.until and not wake_ups.round:
            # A contact that starts as another ends may save a transfer from being aborted.
            self._transceiver.open_channels(self.input, only_prolong=True)
        has_sent = False
        while timers and timers[0][0] <= now:
            flight = heappop(timers)[2]
            has_sent |= flight.is_sending and flight.is_outgoing
            custody.set_tick(SENDERS if flight.is_outgoing else RECEIVERS)
            self._transceiver.on_timer(flight, now)
        custody.set_tick(INPUTS)
        if has_sent and self._kept_turns:
            self._claim_deliveries(token)
            self._kept_turns.go_first(token)
        elif has_sent and self._shares_radio:
            wake_ups.yielding.append(self.number)
        elif reviews:
            token.queue.append(self.number)
        else:
            self._join_queue(token)

    # Opening

    def _on_opening(self, frame: Frame) -> Frame | None:
        if step_input := self.input:
            self.input = None
            self.transit.waitlist.unblock(frame.token, self.links, self.number)
            self._take_input(step_input)
        if type(frame) is Hello:
            following = self._on_hello(frame)
            if self._kept_turns:
                self._kept_turns.toss(frame.token, frame.sender)
            return following
        if not self._calls:
            self._join_queue(frame.token)
        return self._keep_opening(frame.token)

    def _take_input(self, step_input: StepInput) -> None:
        now = self._custody.news_at = self._custody.now
        for peer in step_input.closes:
            self._transceiver.close_channels(peer, now)
        Node._take_input(self, step_input)
        if step_input.closes or step_input.link_ups:
            self._transceiver.open_channels(step_input, only_prolong=False)
            if self._planner:
                self._planner.note_links_changed()
        if self._planner and step_input.planned:
            self._planner.extend_plan(step_input.planned)

    def _lose_memory(self) -> None:
        Node._lose_memory(self)
        for flight in self.transit.flights():
            flight.is_orphan = True
        self.transit.on_the_way, self.transit.locked = {}, {}
        self._follow_router()

    def _wake(self, now: float) -> None:
        Node._wake(self, now)
        transit = self.transit
        if transit.unwatched:
            transit.unwatched = {n: time for n, time in transit.unwatched.items() if time > now}

    def _part(self, link: Link, now: float) -> None:
        Node._part(self, link, now)
        if link.peer not in self.links:
            self.transit.outgoing.pop(link.peer, None)
            self.transit.incoming.pop(link.peer, None)

    # Sending

    def _keep_starting(self, token: StepToken) -> Frame | None:
        choice, asker, chosen = self._choice, self._asker, None
        if not self.transit.radio_is_busy:
            chosen = choice.choose() if asker in (-1, self.number) else choice.delivery_to(asker)
        if not chosen:
            choice.end_turn()
            return self._announce_vacancy(token) if self._retakes else None
        (held, channel), custody = chosen, self._custody
        peer, link = channel.peer, self.links[channel.peer]
        turns = self._kept_turns if asker < 0 and held.destination != peer else None
        if turns and turns.asks_for_deliveries(token, self.links):
            choice.end_turn()
            return None
        sent = channel.sent_by(held.size, custody.now)
        left = () if custody.remembers else (*self._choice.left_by(held), self.number)
        copies, state, states = held.copies // 2 or 1, held.state, None
        if custody.reshapes:
            copies, state, kept_state = custody.split(held, peer)
            states = held.state, kept_state
        copy = (after(sent, channel.delay), held.hops + 1, copies, left, held.priority, state)
        bundle = new_tuple(Bundle, held[:8] + copy)
        is_lost = channel.loss > 0 and self._transceiver.draw(held, peer) < channel.loss
        is_split = held.copies > copies and custody.splits_for(held, peer)
        flight = Flight(bundle, link, channel, sent, is_lost, True, is_split, states)
        self._offered = flight, self._explain(peer, held) if self.explains else ""
        self._set_order(order := self.transit.order + 1)
        told = link.tell(custody.summary_vector.messages)
        blocked_until = choice.blocked_until(held, channel)
        self._claims_blocked = blocked_until > custody.now
        # If the peer was blocked by this node's radio, this transfer changes things there.
        link.blocked_until = -inf
        return Start(
            peer,
            token,
            self.number,
            bundle,
            channel.number,
            sent,
            is_lost,
            order,
            custody.news_at,
            told,
            blocked_until,
        )

    def _announce_vacancy(self, token: StepToken) -> Vacancy | None:
        if self._asker not in (-1, self.number) or not (links := self._unaware()):
            return None
        if len(links) > 1 and self.number not in token.queue:
            token.queue.insert(0, self.number)
        news = links[0].tell(self._custody.summary_vector.messages)
        return Vacancy(links[0].peer, token, self.number, news)

    def _on_start(self, start: Start) -> Clearance:
        custody, transit, token = self._custody, self.transit, start.token
        link, bundle = self.links[start.sender], start.bundle
        link.hear(start.summary_vector)
        # A message that comes again must be logged after the drop that let it, in that instant too.
        self._set_order(order := max(transit.order + 2 * self._retakes, start.order + 1))
        accepted = (
            not transit.radio_is_busy
            and not contains(transit.expected, bundle.serial)
            and custody.reserve(bundle, takes_time=start.sent > custody.now)
        )
        largest, expected = None, {}
        link.blocked_until = start.blocked_until if transit.radio_is_busy else -inf
        if accepted:
            custody.news_at = max(custody.news_at, start.news_at)
            channel = transit.incoming[start.sender][start.channel]
            flight = Flight(bundle, link, channel, start.sent, start.is_lost, False)
            if not self._transceiver.launch(flight):
                self._transceiver.land(flight, "", -1)
                self._join_queue(token)
            elif transit.radio_is_busy and not self._planner and self.number in token.queue:
                token.queue.remove(self.number)
        else:
            transit.waitlist.add(start.sender, self._changes())
            link.was_delivering = bundle.destination == self.number
            if not transit.radio_is_busy:
                largest, expected = custody.largest_storable(), dict(transit.expected)
        told = link.tell(custody.summary_vector.messages)
        clearance = Clearance(start.sender, token, self.number, accepted, largest, expected, told)
        if self._retakes:
            clearance.order = order - 1
        if not accepted and bundle.destination != self.number:
            clearance.never_fits = bundle.size > custody.timed_buffer.room_with_no_holds()
        return clearance

    def _on_clearance(self, clearance: Clearance) -> Frame | None:
        assert self._offered
        (flight, why), custody = self._offered, self._custody
        bundle, peer, channel = flight.bundle, clearance.sender, flight.channel
        self._offered = None
        flight.link.hear(clearance.summary_vector)
        if clearance.order > self.transit.order:
            self._set_order(clearance.order)
        is_blocked = self._claims_blocked and not clearance.accepted and clearance.largest is None
        self.transit.waitlist.blocked_by = peer if is_blocked else -1
        if not clearance.accepted:
            self._choice.note_refusal(bundle.serial, clearance)
            return self._keep_starting(clearance.token)
        if self._transceiver.launch(flight):
            hops = bundle.hops - 1
            custody.record("started", peer, bundle.serial, hops, why, channel.number, flight.sent)
        else:
            self._transceiver.land(flight, why, -1)
            losses = self.transit.losses.get((bundle.serial, peer), 0)
            if flight.is_lost and (channel.loss >= 1 or losses >= _MOST_LOSSES_AT_ONCE):
                # It would be tried again all but for ever, within this instant.
                channel.capacity = -1.0
            flight.link.sent_at_once += 1
            if 2 * flight.link.sent_at_once >= self._offers.exchange_limit:
                # It has had its half, so the peer comes first.
                self._choice.end_turn()
                self._join_queue(clearance.token)
                return None
        if self.transit.radio_is_busy:
            self._choice.end_turn()
            return None
        return self._keep_starting(clearance.token)
