"""An agent: it claims an identity from the contact broker, then hosts that identity's nodes."""

import math
import secrets
from collections.abc import Callable

from dtn_wire import topics
from dtn_wire.errors import InputError, RunError
from dtn_wire.frames import Frame
from dtn_wire.party import Party
from dtn_wire.protocol import Agenda, Bye, Claim, Done, Failure, Item, Poll, Query, Welcome
from node_agent.checkpoints import Checkpoints
from node_agent.host import Host
from node_agent.node import Node
from node_agent.routers import make_routers
from node_agent.routers.loading import describe_fault
from node_agent.snapshot import restore_snapshot
from node_agent.store import Store

_CLAIM_SECONDS = 0.3
_UNNAMED_SECONDS = 15.0


class Agent(Party):
    tick_seconds = 1.0

    def __init__(
        self, identity: tuple[str, int] | None, store: Store | None, say: Callable[[str], None]
    ) -> None:
        """`identity` is the run and the agent number to ask for; by default, any that is free."""
        super().__init__()
        self.host: Host | None = None
        self.failure: str | None = None
        self._identity = identity or (store.orphaned_identity() if store else None)
        self._store = store
        self._say = say
        self._token = secrets.token_hex(8)
        self._attempt = 0
        self._claimed_at = -math.inf
        self._complain_at: float | None = None
        self._payloads_logged: dict[int, int] = {}
        self.subscriptions |= {topics.ALL_AGENTS, topics.claimant(self._token)}

    def tick(self, wall: float) -> None:
        self._complain_at = self._complain_at or wall + _UNNAMED_SECONDS
        if not self.epoch:
            self._claim(wall)
            if wall > self._complain_at:
                self._complain_at = math.inf
                self._say("waiting for a contact broker that has a node to spare")

    def on_item(self, epoch: str, item: Item, wall: float) -> None:
        try:
            if not self.finished:
                self._on_item(epoch, item, wall)
        except (InputError, RunError) as error:
            self._fail(str(error))
        except Exception as error:
            # Most likely a user's router. The run must end with the cause, not hang.
            self._fail(describe_fault(error))

    def _on_item(self, epoch: str, item: Item, wall: float) -> None:
        host = self.host
        if isinstance(item, Welcome):
            self._on_welcome(epoch, item)
        elif isinstance(item, Bye):
            self.failure, self.finished = item.failure, True
            if self._store:
                self._store.close(remove=item.complete)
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
            self.send(topics.BROKER, Claim(self._token, self._attempt, self._identity))

    def _on_welcome(self, epoch: str, welcome: Welcome) -> None:
        if welcome.attempt != self._attempt or epoch == self.epoch:
            return
        # What is still unsent belongs to the old epoch, and must not go out under the new one.
        self.drop_outbox()
        self._attempt += 1
        self._claimed_at = -math.inf
        known = self.host is not None and self._identity == (welcome.run, welcome.agent)
        self.epoch, self._identity, self.host = epoch, (welcome.run, welcome.agent), None
        self.subscriptions.add(topics.agent(welcome.agent))
        rules = welcome.rules
        routers = make_routers(rules, welcome.briefings)
        nodes = {router.node: Node(router, rules.limits) for router in routers}
        if not self._restore(welcome, nodes):
            self.send(
                topics.BROKER, Failure(welcome.agent, "has no store of this run", fatal=False)
            )
            self.epoch = ""
            return
        checkpoints = Checkpoints(self._store if welcome.durable else None, nodes.values())
        self.host = Host(welcome, nodes, checkpoints, self.send)
        self._payloads_logged = {n: len(node.custody.payloads) for n, node in nodes.items()}
        if not known:
            recovered = ", recovered from the store" if welcome.steps else ""
            self._say(f"hosting {', '.join(rules.names[number] for number in nodes)}{recovered}")

    def _restore(self, welcome: Welcome, nodes: dict[int, Node]) -> bool:
        if not (self._store and welcome.durable):
            return not welcome.steps
        numbers = range(min(nodes), max(nodes) + 1)
        snapshots = self._store.open(welcome.run, welcome.agent, numbers, welcome.steps)
        for snapshot in snapshots or ():
            restore_snapshot(nodes[snapshot.node], snapshot.state)
        return snapshots is not None

    def _fail(self, cause: str) -> None:
        self.failure, self.finished = cause, True
        if self._identity:
            self.send(topics.BROKER, Failure(self._identity[1], cause))
