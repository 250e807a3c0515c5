"""A node of a run in which transfers may take time, so that nodes make instants of their own.

A step first plays those instants, in order, up to its own time. The step token carries them as
wake-ups. Each instant has up to three rounds.

1. Landing. In node order, the nodes that are due end the transfers that end now.
2. Opening, as `node.py` describes it, in the one instant that has the step's inputs.
3. Sending. In its turn a node makes its instant transfers, as an `InstantNode` does. It then starts
   timed ones, each with a `Start` and a `StartReply`, until no free channel has anything to take.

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
    DropNotice,
    Frame,
    Hello,
    Open,
    Receipt,
    Start,
    StartReply,
    StepInput,
    StepToken,
    Transfer,
    Turn,
    Unblock,
    Wake,
    WakeUps,
)
from dtn_wire.timing import after
from dtn_wire.values import Bundle, Event, RunConfig
from node_agent.core.exchange_limit import has_had_its_half
from node_agent.core.hand_over import HandOver
from node_agent.core.link import Link
from node_agent.core.message_set import add_to, without
from node_agent.core.node import Node
from node_agent.core.timed.by_plan import ByPlan
from node_agent.core.timed.choice import ByOffers, Choice
from node_agent.core.timed.transceiver import INPUTS, Transceiver
from node_agent.core.timed.transit import Flight, OpenChannel, Transit
from node_agent.core.timed.turns import KeptTurns
from node_agent.core.timed.wake_ups import pass_on, queue_invited
from node_agent.routers.base import Router
from node_agent.routers.planner import Planner

_MOST_LOSSES_AT_ONCE = 10_000


class TimedNode(Node):
    def __init__(self, router: Router, config: RunConfig) -> None:
        self.transit, self._config = Transit(), config
        super().__init__(router, config)
        store = self.store
        self._shares_radio = router.context.briefing.shares_radio
        self._keeps_turns, self._retakes = store.settings.turns == "keep", store.settings.retake
        keeps_radio = self._shares_radio and self._keeps_turns
        self._kept_turns = KeptTurns(self.number, store.ties) if keeps_radio else None
        has_copies = router.replicates or router.copies > 1 or store.keeps_delivered
        is_like_the_one = self._retakes or self._keeps_turns
        self._may_be_blocked = not (has_copies or is_like_the_one or config.all_reject_duplicates)
        self._asker = -1
        """As the `Turn` under way has it."""
        self._posted: set[float] = set()
        """The wake-ups of this node that the step token has, or that wait for its next step."""
        self._offered: tuple[Flight, str, bool] | None = None
        """The last `Start`: its flight, its reason, and whether a busy radio would block it."""

    def use_router(self, router: Router) -> None:
        Node.use_router(self, router)
        store, transit = self.store, self.transit
        self._planner = store.buffer.planner = router if isinstance(router, Planner) else None
        self._transceiver = Transceiver(store, transit, self._config)
        self._choice: Choice
        if self._planner:
            self._planner.resume(transit.outgoing)
            self._choice = ByPlan(store, self.links, transit, self._planner)
        else:
            self._choice = by_offers = ByOffers(store, self.links, transit, self.offers)
            self._instant.timed_peers = by_offers.free_peers

    def further_state(self) -> object:
        return self.transit, self.store.buffer.reservations, self.store.last_input_time

    def resume(self, router: Router, further_state: Any) -> None:
        self.transit, self.store.buffer.reservations, self.store.last_input_time = further_state
        self.use_router(router)
        self._set_order(self.transit.order)

    @property
    def busy_until(self) -> float:
        return self.transit.busy_until

    def in_transit(self) -> list[Bundle]:
        return [flight.bundle for flight in self.transit.flights()]

    def take_events(self, settled_time: float) -> list[Event]:
        self._transceiver.catch_up(settled_time)
        return super().take_events(settled_time)

    def handle(self, frame: Frame) -> Frame | None:
        token, transit, store = frame.token, self.transit, self.store
        wake_ups = token.wake_ups
        assert wake_ups
        token.tick += 1
        # Events bear the round in place of the step, since the engines number steps differently.
        store.step, round_ = wake_ups.step, wake_ups.round if wake_ups.opener is None else 0
        if store.event_step != round_:
            store.event_step = round_
            self.offers.refused.clear()
        following: Frame | None = None
        if type(frame) is Wake and token.time == -inf:
            self._posted.clear()
        elif type(frame) is Wake:
            self._on_wake(token, wake_ups)
        elif type(frame) is Unblock:
            if frame.sender in self.links:
                self.links[frame.sender].blocked_until = -inf
            return pass_on(token)
        else:
            if store.now != token.time:
                self._enter(token.time)
            following = self._act_on(frame, token, wake_ups)
        if type(following) is Start or type(following) is Transfer:
            self._set_order(transit.order + 1)
            wake_ups.order, wake_ups.last_input_time = transit.order, store.last_input_time
            # If the peer was blocked by this node's radio, this transfer changes things there.
            self.links[following.to].blocked_until = -inf
            return following
        if transit.waitlist.peers:
            self._invite_waiting(token, wake_ups)
        if transit.radio_is_busy and (type(frame) is Start or type(frame) is StartReply):
            transit.waitlist.take_back_invitations(token, self.links, store.buffer.room_changes)
        self._post_wake_up(token, wake_ups)
        return following or pass_on(token)

    def _act_on(self, frame: Frame, token: StepToken, wake_ups: WakeUps) -> Frame | None:
        store, order = self.store, self.transit.order
        if type(frame) is Start or type(frame) is Transfer:
            # A message that comes again must be logged after the drop that let it come.
            self._set_order(max(order + 2 * self._retakes, wake_ups.order + 1))
            wake_ups.order = self.transit.order - 1 if self._retakes else 0
        elif type(frame) is StartReply or type(frame) is Receipt:
            self._set_order(max(order, wake_ups.order))
        if type(frame) is Start:
            return self._on_start(frame, wake_ups)
        if type(frame) is StartReply:
            return self._on_start_reply(frame)
        if type(frame) is Transfer:
            store.last_input_time = max(store.last_input_time, wake_ups.last_input_time)
            return self._on_transfer(frame)
        if type(frame) is Receipt:
            return self._instant.on_receipt(frame) or self._start_next(token)
        if type(frame) is Turn:
            self._asker = frame.asker
            self.offers.refused.clear()
            if self.number in wake_ups.informed:
                store.last_input_time = store.now
            if self._planner:
                self._planner.review(store.now, self.transit.outgoing)
            return self._send_next(token)
        if type(frame) is DropNotice:
            self.links[frame.sender].hear(frame.summary_vector)
            self._join_queue(token)
            return None
        return self._open(frame, token)

    def _post_wake_up(self, token: StepToken, wake_ups: WakeUps) -> None:
        transit, store, buffer = self.transit, self.store, self.store.buffer
        if transit.unwatched and (
            store.rejects_duplicates or len(buffer.bundles) > len(buffer.reservations.pinned)
        ):
            transit.watch_channels(store.now)
        due = transit.timers[0][0] if transit.timers else inf
        if transit.free_timers and transit.free_timers[0] < due:
            due = transit.free_timers[0]
        if transit.waitlist.peers or self._instant.is_awaited:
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
        self._transceiver.catch_up(now)
        self.store.now = now
        self._wake(now)
        self._set_order(INPUTS)

    def _set_order(self, order: int) -> None:
        self.transit.order = order
        self._transceiver.set_tick(order)

    def _join_queue(self, token: StepToken) -> None:
        if self._keeps_turns:
            self._claim_deliveries(token)
        Node._join_queue(self, token)

    def _wants_turn(self) -> bool:
        if self.transit.has_instant_channels and self._instant.wants_turn():
            return True
        # A planner routes in its turn, even one in which it cannot send.
        may_act = self.store.buffer.bundles and (self._planner or not self.transit.radio_is_busy)
        return bool((may_act and self._choice.wants_turn()) or (self._retakes and self._unaware()))

    def _invite_waiting(self, token: StepToken, wake_ups: WakeUps) -> None:
        """Give a turn to each peer that may now retry a timed transfer."""
        for link in self.transit.waitlist.invite(token, self.links, self.store.buffer.room_changes):
            if self._kept_turns and link.was_delivering:
                wake_ups.deliveries.append((link.peer, self.number))

    def _claim_deliveries(self, token: StepToken) -> None:
        assert token.wake_ups
        for peer in self.links:
            if peer in self.store.buffer.by_destination:
                token.wake_ups.deliveries.append((self.number, peer))

    def _unaware(self) -> list[Link]:
        """Return the timed links whose peers believe that this node has what it has dropped."""
        unaware, transit, now = [], self.transit, self.store.now
        known = self.store.summary_vector.messages
        for link in () if transit.radio_is_busy else self.links.values():
            is_stale = link.told != known and now < link.until and without(link.told, known)
            if is_stale and not (transit.has_instant_channels and transit.is_instant(link.peer)):
                unaware.append(link)
        return unaware

    # Landing

    def _on_wake(self, token: StepToken, wake_ups: WakeUps) -> None:
        now, timers, frees = token.time, self.transit.timers, self.transit.free_timers
        self._posted.discard(now)
        has_expired = self._transceiver.catch_up(now)
        opens = bool(self.input and now == wake_ups.until and not wake_ups.round)
        reviews = self._planner is not None and self._planner.next_review == now
        if not (reviews or (timers and timers[0][0] <= now) or (frees and frees[0] <= now)):
            # An expiry or a release has woken the node. If it opens, it invites peers then.
            for peer in () if opens else self._instant.invite(now, had_turn=False):
                wake_ups.invitations.append((self.number, peer))
                wake_ups.informed += [peer] if has_expired else []
            return
        self.transit.waitlist.unblock(token, self.links, self.number)
        self._enter(now)
        while frees and frees[0] <= now:
            heappop(frees)
        if self.input and opens:
            # A contact that starts as another ends may save a transfer from being aborted.
            self._transceiver.open_channels(self.input, only_prolong=True)
        has_sent = False
        while timers and timers[0][0] <= now:
            flight = heappop(timers)[2]
            has_sent |= flight.is_sending and flight.is_outgoing
            self._transceiver.on_timer(flight, now)
        self._set_order(INPUTS)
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

    def _open(self, frame: Frame, token: StepToken) -> Frame | None:
        if type(frame) is Open:
            queue_invited(token, self.number)
        if step_input := self.input:
            self.input = None
            self.transit.waitlist.unblock(token, self.links, self.number)
            self._take_input(step_input)
        following = self._on_opening(frame)
        turns = self._kept_turns if len(token.queue) > 1 else None
        if turns and type(frame) is Hello and not self.transit.is_instant(frame.sender):
            turns.toss(token, frame.sender)
        return following

    def _take_input(self, step_input: StepInput) -> None:
        now = self.store.last_input_time = self.store.now
        for peer in step_input.closes:
            self._transceiver.close_channels(peer, now, peer in step_input.taken_down)
        Node._take_input(self, step_input)
        if step_input.closes or step_input.link_ups:
            self._transceiver.open_channels(step_input, only_prolong=False)
            if self._planner:
                self._planner.note_links_changed()
        if self._planner and (step_input.planned or step_input.outdated):
            self._planner.revise_plan(step_input.planned, step_input.outdated)

    def _lose_memory(self) -> None:
        Node._lose_memory(self)
        for flight in self.transit.flights():
            if flight.hand_over:
                flight.hand_over.is_orphan = True
        self.store.buffer.reservations.on_the_way, self.store.buffer.reservations.locked = {}, {}

    def _part(self, link: Link, now: float) -> None:
        Node._part(self, link, now)
        if link.peer not in self.links:
            self.transit.incoming.pop(link.peer, None)
            for number in self.transit.outgoing.pop(link.peer, ()):
                self.transit.unwatched.pop(number, None)

    # Sending

    def _send_next(self, token: StepToken) -> Frame | None:
        """Instant transfers come first, but a single copy waits for a better free timed channel."""
        may_send = self.transit.has_instant_channels and self._asker in (-1, self.number)
        return (self._instant.send(token) if may_send else None) or self._start_next(token)

    def _start_next(self, token: StepToken) -> Frame | None:
        store, choice, asker, chosen = self.store, self._choice, self._asker, None
        if not self.transit.radio_is_busy:
            chosen = choice.choose() if asker in (-1, self.number) else choice.delivery_to(asker)
        if not chosen:
            self._end_turn(token)
            return self._announce_drops(token) if self._retakes else None
        held, channel = chosen
        peer, link = channel.peer, self.links[channel.peer]
        is_relay = asker < 0 and held.message.destination != peer and not channel.is_instant
        turns = self._kept_turns if is_relay else None
        if turns and turns.asks_for_deliveries(token, self.links):
            self._end_turn(token)
            return None
        sent = channel.sent_by(held.message.size, store.now)
        left = self._planner.left_by(held) if self._planner else store.just_left(held)
        hand_over = HandOver(store, held, peer, after(sent, channel.delay), left)
        is_lost = channel.loss > 0 and self._transceiver.draw(held, peer) < channel.loss
        copy, blocked = hand_over.copy, self._blocked_until(held, channel)
        flight = Flight(copy, link, channel, sent, is_lost, hand_over)
        self._offered = flight, store.explain(peer, held), blocked > store.now
        told = link.tell(store.summary_vector.messages)
        return Start(peer, token, self.number, copy, channel.number, sent, is_lost, told, blocked)

    def _blocked_until(self, held: Bundle, channel: OpenChannel) -> float:
        """Return until when each turn would only choose the same again, if nothing else happens.

        That is sure only for a node with one channel, whose messages nobody else has a copy of.
        """
        channels = self.transit.outgoing[channel.peer]
        if not self._may_be_blocked or len(self.links) > 1 or len(channels) > 1:
            return -inf
        wanted_until = self._choice.wanted_until(held, channel)
        return min(self.store.buffer.next_expiry, channel.end, wanted_until)

    def _end_turn(self, token: StepToken) -> None:
        self._choice.end_turn()
        self._invite(token, had_turn=True)

    def _announce_drops(self, token: StepToken) -> DropNotice | None:
        if self._asker not in (-1, self.number) or not (links := self._unaware()):
            return None
        if len(links) > 1 and self.number not in token.queue:
            token.queue.insert(0, self.number)
        news = links[0].tell(self.store.summary_vector.messages)
        return DropNotice(links[0].peer, token, self.number, news)

    def _on_start(self, start: Start, wake_ups: WakeUps) -> StartReply:
        store, transit, token = self.store, self.transit, start.token
        link, bundle = self.links[start.sender], start.bundle
        link.hear(start.summary_vector)
        refusal, largest, expected = store.refusal(bundle, link.peer), None, {}
        is_blocked = transit.radio_is_busy and refusal != "declined"
        link.blocked_until = start.blocked_until if is_blocked else -inf
        if transit.radio_is_busy and refusal not in ("too-large", "declined"):
            refusal = "radio-busy"
        if refusal:
            transit.waitlist.add(link.peer, store.buffer.room_changes)
            link.was_delivering = bundle.message.destination == self.number
            if not transit.radio_is_busy:
                largest, expected = store.largest_storable(), {**store.buffer.reservations.expected}
        else:
            store.last_input_time = max(store.last_input_time, wake_ups.last_input_time)
            channel = transit.incoming[link.peer][start.channel]
            flight = Flight(bundle, link, channel, start.sent, start.is_lost, None)
            if not self._transceiver.launch(flight):
                self._transceiver.land(flight, "", -1)
                self._join_queue(token)
            elif transit.has_instant_channels:
                self._invite(token, had_turn=False)
            elif transit.radio_is_busy and not self._planner and self.number in token.queue:
                token.queue.remove(self.number)
        told = link.tell(store.summary_vector.messages)
        return StartReply(link.peer, token, self.number, refusal, largest, expected, told)

    def _on_start_reply(self, reply: StartReply) -> Frame | None:
        assert self._offered
        (flight, why, claims_blocked), store, token = self._offered, self.store, reply.token
        bundle, link, channel = flight.bundle, flight.link, flight.channel
        link.hear(reply.summary_vector)
        is_blocked = claims_blocked and reply.refusal and reply.largest is None
        self.transit.waitlist.blocked_by = link.peer if is_blocked else -1
        if reply.refusal:
            store.record_refusal(link.peer, bundle.serial, reply.refusal)
            if reply.refusal == "declined":
                add_to(link.declined, bundle.serial)
            self._choice.note_refusal(bundle.serial, reply)
        elif self._transceiver.launch(flight):
            peer, hops = link.peer, bundle.hops - 1
            store.record("started", peer, bundle.serial, hops, why, channel.number, flight.sent)
        else:
            self._transceiver.land(flight, why, -1)
            losses = self.transit.losses.get((bundle.serial, link.peer), 0)
            if flight.is_lost and (channel.loss >= 1 or losses >= _MOST_LOSSES_AT_ONCE):
                # It would be tried again all but for ever, within this instant.
                channel.capacity = -1.0
            link.sent_at_once += 1
            if has_had_its_half(link, store.settings.exchange_limit):
                self._end_turn(token)
                self._join_queue(token)
                return None
        return self._send_next(token)
