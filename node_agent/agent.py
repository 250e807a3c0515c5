"""An agent: it claims an identity from the contact broker, then hosts that identity's nodes."""

import math
import secrets
from collections.abc import Callable

from dtn_wire import topics
from dtn_wire.errors import InputError
from dtn_wire.frames import Frame
from dtn_wire.party import Party
from dtn_wire.protocol import Agenda, Bye, Claim, Done, Failure, Item, Poll, Query, Welcome
from node_agent.host import Host
from node_agent.node import Node
from node_agent.routers import make_routers
from node_agent.routers.loading import describe_fault

_CLAIM_SECONDS = 0.5
_UNNAMED_SECONDS = 15.0


class Agent(Party):
    tick_seconds = 1.0

    def __init__(self, wanted: int | None, patience: float, say: Callable[[str], None]) -> None:
        """Give up after `patience` seconds without a word from the contact broker."""
        super().__init__()
        self.host: Host | None = None
        self.failure: str | None = None
        self._wanted = wanted
        self._patience = patience
        self._say = say
        self._token = secrets.token_hex(8)
        self._born_at = 0.0
        self._attempt = 0
        self._payloads_logged: dict[int, int] = {}
        self._claimed_at = -_CLAIM_SECONDS
        self._heard_at: float | None = None
        self.subscriptions |= {topics.ALL_AGENTS, topics.claimant(self._token)}

    def tick(self, wall: float) -> None:
        if self._heard_at is None:
            self._heard_at = wall
        self._born_at = self._born_at or wall
        if wall - self._heard_at > self._patience:
            self._fail(f"no word from the contact broker for {self._patience:g} s")
        elif self.host is None:
            self._claim(wall)
            if wall - self._born_at > _UNNAMED_SECONDS:
                self._born_at = math.inf
                self._say("waiting for a contact broker that has a node to spare")

    def on_item(self, epoch: str, item: Item, wall: float) -> None:
        try:
            self._on_item(epoch, item, wall)
        except InputError as error:
            self._fail(str(error))
        except Exception as error:
            # Most likely a user's router. The run must end with the cause, not hang.
            self._fail(describe_fault(error))

    def _on_item(self, epoch: str, item: Item, wall: float) -> None:
        self._heard_at = wall
        host = self.host
        if isinstance(item, Welcome):
            self._on_welcome(epoch, item)
        elif isinstance(item, Bye):
            if item.refusal or host is None or epoch == self.epoch:
                self.failure, self.finished = item.refusal, True
        elif host is None or epoch != self.epoch:
            if isinstance(item, Poll):
                self._claim(wall)
        elif isinstance(item, Frame):
            host.on_frame(item)
        elif isinstance(item, Done):
            host.on_done(item.step)
        elif isinstance(item, Agenda):
            host.on_agenda(item)
        elif isinstance(item, Poll):
            host.on_poll(item)
            self._log_payloads(host)
        elif isinstance(item, Query):
            host.on_query(item)

    def _log_payloads(self, host: Host) -> None:
        for number, node in host.nodes.items():
            names, payloads = node.router.context.names, node.custody.payloads
            for bundle in payloads[self._payloads_logged.get(number, 0) :]:
                source = names[bundle.source]
                self._say(f'{names[number]} received {bundle.id} from {source}: "{bundle.payload}"')
                self._payloads_logged[number] = len(payloads)

    def _claim(self, wall: float) -> None:
        if wall - self._claimed_at >= _CLAIM_SECONDS:
            self._claimed_at = wall
            self.send(topics.BROKER, Claim(self._token, self._attempt, self._wanted))

    def _on_welcome(self, epoch: str, welcome: Welcome) -> None:
        if welcome.attempt != self._attempt or epoch == self.epoch:
            return
        self._attempt += 1
        self.epoch, self._wanted = epoch, welcome.agent
        rules = welcome.rules
        nodes = [Node(router, rules.limits) for router in make_routers(rules, welcome.briefings)]
        self.host = Host(welcome.agent, welcome.nodes_per_agent, nodes, self.send)
        self.subscriptions.add(topics.agent(welcome.agent))
        self._say("hosting " + ", ".join(rules.names[node.number] for node in nodes))

    def _fail(self, cause: str) -> None:
        self.failure, self.finished = cause, True
        if self._wanted is not None:
            self.send(topics.BROKER, Failure(self._wanted, cause))
