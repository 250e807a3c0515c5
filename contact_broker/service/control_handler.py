"""Answers the commands of users who watch and steer a live fleet."""

import json
import math
from collections import OrderedDict
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from pydantic import ValidationError

from contact_broker.schedule.injection import Injection
from contact_broker.schedule.notices import InputWarning
from contact_broker.service import rate_limiter
from contact_broker.service.broker import Broker
from contact_broker.service.contact_pages import contact_page, fault_rows
from contact_broker.service.interfaces import Explainer
from contact_broker.service.map_pages import MapPages
from contact_broker.service.replies import PARTS, RefusalError, Reply, receipt, refusal
from contact_broker.service.schedule_editor import ScheduleEditor
from contact_broker.service.why_queue import WhyQueue
from dtn_wire import control, topics
from dtn_wire.codec import first_cause
from dtn_wire.errors import InputError, MalformedError, suggestion
from dtn_wire.pieces import MOST_BYTES
from dtn_wire.protocol import Answer, Query
from dtn_wire.words import some_of

_PAGE_BYTES_IN_PIECES = 1_000_000
_PAGE_BYTES_WHOLE = MOST_BYTES - 500
"""This leaves room for the rest of the reply."""
_REPLIES_KEPT = 10_000
_QUERIES_KEPT = 100
_ANSWERED_LATER = (control.Inspect, control.Routes, control.Why)
_STILL_WORKING = {"ok": False, "error": "still searching", "retry": True, "working": True}


@dataclass(slots=True)
class _Question:
    """A command that waits for agents' answers."""

    request: control.Inspect | control.Routes
    agents: int
    answers: dict[int, Answer] = field(default_factory=dict)


class ControlHandler:
    def __init__(self, broker: Broker, editor: ScheduleEditor, explainer: Explainer) -> None:
        self._broker, self._editor = broker, editor
        self._say, self._reply = broker.say, broker.reply
        self._names = broker.setup.config.names
        self._map_pages = MapPages(broker.setup)
        self._rate_limiter = rate_limiter.RateLimiter()
        self._replies: OrderedDict[str, Reply] = OrderedDict(
            (injection.request, {"ok": True} | receipt(origin, injection))
            for origin, injection in list(broker.setup.listing.edits.numbered())[-_REPLIES_KEPT:]
            if injection.request
        )
        self._questions: OrderedDict[int, _Question] = OrderedDict()
        self._question_numbers = count()
        self._explainer = explainer
        self._why_queue = WhyQueue(lambda request: explainer.why(request, broker.recorded_steps))
        self._wall = 0.0

    def on_command(self, payload: bytes, wall: float) -> None:
        if cause := rate_limiter.too_large(payload):
            self._reply(rate_limiter.leading_id(payload), {"ok": False, "error": cause})
            raise MalformedError(cause)
        try:
            request = control.REQUEST.validate_json(payload)
        except ValidationError as error:
            self._reply(_id_within(payload), {"ok": False, "error": first_cause(error)})
            raise MalformedError(first_cause(error)) from None
        if request.id and request.id in self._replies:
            self._reply(request.id, self._replies[request.id])
            return
        self._wall, is_injection = wall, isinstance(request, control.Edit | control.Send)
        try:
            if is_injection and not self._rate_limiter.admits(len(payload), wall):
                raise RefusalError(rate_limiter.TOO_FAST, retry=True)
            found = self._carry_out(request)
        except (InputError, RefusalError) as error:
            is_real = isinstance(error, InputError) and not getattr(request, "dry_run", False)
            if is_injection and is_real:
                is_file = request.command in ("inject", "send")
                self._say(f"refused {'an injection' if is_file else request.command}: {error}")
            self._reply(request.id, refusal(error))
        else:
            if found is not None:
                self._reply(request.id, {"ok": True} | found)

    def _carry_out(self, request: control.Request) -> Reply | None:
        """Return the reply, or None if it comes later. Keep that of a command that is done once."""
        room = _PAGE_BYTES_IN_PIECES if topics.is_of_own_client(request.id) else _PAGE_BYTES_WHOLE
        if isinstance(request, control.ForApplications):
            found = self._broker.applications.handle(request, room, self._wall)
            if request.command != "send":
                return found
        elif (found := self._look(request, room)) is not None or isinstance(
            request, _ANSWERED_LATER
        ):
            return found
        else:
            found = self._steer(request)
        if found and request.id and not found.get("dry_run"):
            _remember(self._replies, request.id, {"ok": True} | found, _REPLIES_KEPT)
        return found

    def on_answer(self, answer: Answer) -> None:
        if not (question := self._questions.get(answer.query)):
            return
        question.answers[answer.agent] = answer
        if len(question.answers) < question.agents:
            return
        del self._questions[answer.query]
        if isinstance(question.request, control.Inspect):
            found = self._conditions(question.request.node) | answer.state
        else:
            found = self._routes(question)
        self._reply(question.request.id, {"ok": True, "clock": self._broker.sink.clock} | found)

    def on_tick(self) -> None:
        if done := self._why_queue.work():
            for verdict in done[1].get("messages", ()):
                verdict["text"] += self._broker.applications.about_delivery(verdict["id"])
            self._reply(done[0].id, done[1] | self._conditions())

    def on_played(self) -> None:
        if hint := self._explainer.hint(self._broker.recorded_steps):
            self._say(f"{hint} `dtnfleet why` explains each.")

    def _look(self, request: control.Request, room: int) -> Reply | None:
        """Answer a command that changes nothing, or pass it on to the agents."""
        if isinstance(request, control.Map | control.Tracks):
            return self._map_pages.page(request, room)
        if isinstance(request, control.Contacts):
            if request.node is not None:
                self._number_of(request.node, range(len(self._names)), "node")
            return contact_page(self._broker.setup.listing, request, self._broker.clock, room)
        if isinstance(request, control.Events):
            page = self._broker.recent_events.page(request, room, self._wall)
            return page | {"ended": self._broker.state == "ended" and not page["more"]}
        if isinstance(request, control.Inspect | control.Routes):
            self._ask_agents(request)
        elif isinstance(request, control.Why):
            if self._broker.state == "waiting" and not self._broker.recorded_steps:
                raise self._broker.not_yet()
            if not self._why_queue.add(request):
                self._reply(request.id, _STILL_WORKING)
        elif request.command == "status":
            return self._status()
        elif request.command == "network":
            return self._broker.setup.describe_network(self._broker.clock)
        return None

    def _steer(self, request: control.Request) -> Reply:
        broker = self._broker
        if request.command == "stop":
            broker.stop()
        elif isinstance(request, control.Speed):
            broker.pace.change(speed=math.inf if request.speed == "max" else request.speed)
        elif isinstance(request, control.Edit):
            return self._edit(request)
        else:
            broker.pace.change(paused=request.command == "pause")
        detail = f" {request.speed}" if isinstance(request, control.Speed) else ""
        self._say(f"{request.command}{detail} at {broker.clock:,.1f} s")
        return {"clock": broker.clock}

    def _edit(self, request: control.Edit) -> Reply:
        broker = self._broker
        broker.check_steerable()
        injection, notices = self._editor.prepare(request, broker.clock)
        origin, effects = len(broker.setup.injections) + 1, self._editor.effects(injection, notices)
        warnings = [notice for notice in notices if isinstance(notice, InputWarning)]
        reply = receipt(origin, injection) | effects | {"notices": notices, "doubts": warnings}
        if isinstance(request, control.Inject) and request.dry_run:
            return reply | {"injection": None, "dry_run": True}
        broker.inject(injection)
        self._editor.validator.note_accepted(injection)
        if injection.nodes:
            self._why_queue.start_again()
        self._say(_summary(request, origin, injection))
        if injection.faults and not injection.is_outage:
            broker.narrator.announce_faults(injection.at, origin)
        return reply

    def _conditions(self, node: str | None = None) -> Reply:
        """Return what a user must know to make sense of any other reply."""
        broker = self._broker
        faults = fault_rows(broker.setup.listing, broker.clock, node)
        lockstep = broker.applications.lockstep
        return {
            "faults": faults,
            "silent_agents": broker.roll_call.silent_agents(),
            "services": broker.applications.rows(self._wall, node),
            "lockstep": lockstep.obstacle() if lockstep else None,
        }

    def _status(self) -> Reply:
        broker, names = self._broker, self._names
        return {
            "fleet": broker.fleet,
            "run": broker.run_id,
            "state": broker.state,
            "waiting_for": broker.membership.missing,
            "router": broker.setup.config.router,
            "clock": broker.clock,
            "settled": broker.sink.clock,
            "start": broker.setup.start,
            "end": broker.end,
            "speed": "max" if broker.pace.speed == math.inf else broker.pace.speed,
            "in_lockstep": bool(broker.applications.lockstep),
            "nodes": len(names),
            **broker.sink.status(),
            "links": [[names[a], names[b]] for a, b in broker.timeline.links(broker.clock)],
            "hosts": broker.membership.hosts(),
            "name": broker.membership.run_name,
            "injections": len(broker.setup.injections),
            **self._conditions(),
        }

    def _ask_agents(self, request: control.Inspect | control.Routes) -> None:
        broker, number = self._broker, next(self._question_numbers)
        if isinstance(request, control.Inspect):
            node = self._number_of(request.node, range(len(self._names)), "node")
            query = Query(number, node, [], broker.sink.clock)
            topic = topics.agent(node // broker.membership.nodes_per_agent)
        else:
            known = broker.setup.config.destinations
            wanted = [self._number_of(name, known, "destination") for name in request.destinations]
            query, topic = Query(number, None, wanted, broker.sink.clock), topics.ALL_AGENTS
        if broker.state == "ended":
            raise InputError("the run has ended")
        for agent in broker.roll_call.silent_agents():
            if query.node is None or self._names[query.node] in agent["nodes"]:
                raise RefusalError(agent["text"], retry=True, silent=True)
        if broker.state == "waiting":
            raise self._broker.not_yet()
        agents = broker.membership.size if query.node is None else 1
        _remember(self._questions, number, _Question(request, agents), _QUERIES_KEPT)
        broker.send(topic, query)

    def _number_of(self, name: str, among: range | list[int], what: str) -> int:
        numbers = {self._names[number]: number for number in among}
        if name not in numbers:
            raise InputError(f"the fleet has no {what} {name!r}{suggestion(name, numbers)}")
        return numbers[name]

    def _routes(self, question: _Question) -> Reply:
        names = self._names
        routes: dict[str, dict[str, dict[str, object]]] = {}
        for _, answer in sorted(question.answers.items()):
            for decisions in answer.decisions:
                node = names[decisions.node]
                for destination, latency in decisions.latency.items():
                    route = routes.setdefault(names[destination], {"latency": {}, "relays": {}})
                    route["latency"][node] = None if latency == math.inf else latency
                    route["relays"][node] = [names[peer] for peer in decisions.relays[destination]]
        return {"routes": routes}


def _summary(request: control.Edit, origin: int, injection: Injection) -> str:
    """Return the log's line about an edit."""
    when = f"at {injection.at:,.1f} s"
    if isinstance(request, control.Cancel):
        return f"cancelled {some_of(request.ids, 8)} {when}"
    if isinstance(request, control.LinkUp | control.LinkDown):
        length = f" for {request.duration:,g} s" if request.duration else ""
        state = request.command.removeprefix("link-")
        return f"the link of {request.a} and {request.b} goes {state} {when}{length} (i{origin})"
    counts = ((part, len(getattr(injection, part))) for part in PARTS)
    added = ", ".join(f"{part} {number}" for part, number in counts if number) or "nothing"
    replacing = ", in place of all other contacts" if injection.replaces else ""
    return f"injected {when}: {added}{replacing} (i{origin})"


def _remember(kept: OrderedDict[Any, Any], key: object, value: object, most: int) -> None:
    kept[key] = value
    if len(kept) > most:
        kept.popitem(last=False)


def _id_within(payload: bytes) -> str | None:
    """Find where to send the refusal of a malformed command."""
    try:
        found = json.loads(payload)["id"]
    except (ValueError, LookupError, TypeError, RecursionError):
        return None
    return (
        found if isinstance(found, str) and all(map(topics.is_word, found.split("/", 1))) else None
    )
