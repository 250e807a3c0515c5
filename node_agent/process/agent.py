"""An agent: it registers with the contact broker, then hosts the nodes that it is assigned."""

import gc
import math
import secrets
from collections.abc import Callable

from dtn_wire import protocol, topics
from dtn_wire.endpoint import Endpoint, Finding
from dtn_wire.errors import OUT_OF_MEMORY, InputError, RunError, is_out_of_memory
from dtn_wire.frames import Addressed
from dtn_wire.protocol import Assignment, Bye, Failure, Item
from dtn_wire.storage.stamp import code_stamp, stamp_of
from node_agent.core.factory import make_node
from node_agent.process.checkpoints import Checkpoints
from node_agent.process.host import Host
from node_agent.process.node_log import Listener, NodeLog
from node_agent.process.pool import Pool
from node_agent.process.store import NoCheckpointError, Store, StoreKey
from node_agent.routers.checked import unwrap
from node_agent.routers.factory import make_routers
from node_agent.routers.loading import describe_fault, router_stamp

_REGISTER_SECONDS = 0.3
_UNNAMED_SECONDS = 15.0


def agent_stamp() -> str:
    return code_stamp("dtn_wire", "node_agent")


class Agent(Endpoint):
    tick_seconds = 1.0

    def __init__(
        self, identity: tuple[str, int] | None, store: Store | None, say: Callable[[str], None]
    ) -> None:
        """`identity` is the run and the agent number to ask for; by default, any that is free."""
        self._process = secrets.token_hex(8)
        super().__init__(topics.registrant(self._process))
        self.host: Host | None = None
        self.failure: str | None = None
        self.host_name = ""
        self.listener: Listener | None = None
        """Set this to hear of the nodes' own events."""
        self.pool: Pool | None = None
        self._identity = identity or (store.orphaned_identity() if store else None)
        self._store = store
        self._say = say
        self._stamp = agent_stamp()
        self._is_out_of_memory = False
        self._attempt = 0
        self._registered_at = -math.inf
        self._complain_at: float | None = None
        self._own_topic = ""
        self._lacks_directory = False
        self.subscriptions.add(topics.ALL_AGENTS)
        self._other_topics = tuple(self.subscriptions)

    def give_up_for_memory(self) -> None:
        """Drop the nodes, and report the failure at the next tick.

        Call this outside any `except`, whose traceback would keep the nodes in memory.
        """
        self.host, self._is_out_of_memory = None, True
        gc.collect()
        self.drop_outbox()

    def on_tick(self, wall: float) -> None:
        if self._is_out_of_memory:
            self._fail(OUT_OF_MEMORY)
            return
        self.finished |= self.pool is not None and self.pool.is_gone()
        self._complain_at = self._complain_at or wall + _UNNAMED_SECONDS
        if not self.epoch:
            self._register(wall)
            if wall > self._complain_at:
                self._complain_at = math.inf
                self._say("no node to host yet: waiting for a run that needs this agent")
                self.wants_diagnosis = True

    def on_finding(self, finding: Finding | None) -> None:
        if finding and finding.limit == "writing" and not self.epoch:
            self._say(finding.text)

    def receive(self, topic: str, payload: bytes, wall: float) -> None:
        # It stays subscribed under each number that it has had, and another agent may now have.
        if topic == self._own_topic or topic in self._other_topics:
            super().receive(topic, payload, wall)

    def on_item(self, epoch: str, item: Item, wall: float) -> None:
        try:
            if not (self.finished or self._is_out_of_memory):
                self._on_item(epoch, item, wall)
            return
        except Exception as error:
            if not is_out_of_memory(error):
                # The run must end with the cause, not hang.
                is_ours = isinstance(error, InputError | RunError)
                self._fail(str(error) if is_ours else describe_fault(error))
                return
        self.give_up_for_memory()

    def _on_item(self, epoch: str, item: Item, wall: float) -> None:
        host = self.host
        if isinstance(item, Addressed):
            if host is not None and epoch == self.epoch:
                host.on_frame(item)
        elif isinstance(item, Assignment):
            self._on_assignment(epoch, item)
        elif isinstance(item, protocol.Recruit):
            if self.pool:
                self.pool.recruit(item.agents)
        elif isinstance(item, Bye):
            self.failure, self.finished = item.failure, True
            if self._store:
                self._store.close(remove=item.complete or self.pool is not None)
        elif host is None or epoch != self.epoch:
            if isinstance(item, protocol.Heartbeat):
                self._register(wall)
        elif isinstance(item, protocol.Done):
            host.on_done(item)
        elif isinstance(item, protocol.StepBatch):
            host.on_batch(item)
        elif isinstance(item, protocol.Heartbeat):
            if item.stalled:
                self.peers.check_all()
            reply = host.on_heartbeat(item, self.pieces.received)
            reply.lacks_directory, reply.unreachable = self._lacks_directory, self.peers.complaint
            self.send(topics.BROKER, reply)
        elif isinstance(item, protocol.Directory):
            self._lacks_directory = False
            self.peers.use_directory(item.addresses)
        elif isinstance(item, protocol.Query):
            host.on_query(item)

    def _register(self, wall: float) -> None:
        if wall - self._registered_at >= _REGISTER_SECONDS:
            self._registered_at = wall
            asking = protocol.Register(self._process, self._attempt, self._identity)
            asking.host, asking.pool = self.host_name, self.pool.name if self.pool else None
            asking.address = self.peers.address
            if self.pool and self._store:
                asking.hosted = self._store.hosted_nodes.read()
            self.send(topics.BROKER, asking)

    def _on_assignment(self, epoch: str, assignment: Assignment) -> None:
        if assignment.attempt != self._attempt or epoch == self.epoch:
            return
        # What is still unsent belongs to the old epoch, and must not go out under the new one.
        self.drop_outbox()
        self._attempt += 1
        self._registered_at = -math.inf
        known = self.host is not None and self._identity == (assignment.run, assignment.agent)
        self.epoch, self._identity, self.host = epoch, (assignment.run, assignment.agent), None
        self._own_topic = topics.agent(assignment.agent)
        self.subscriptions.add(self._own_topic)
        self._lacks_directory = bool(assignment.secret)
        self.peers.start_epoch(assignment.secret)
        config = assignment.config
        routers = make_routers(config, assignment.node_configs)
        nodes = {router.node: make_node(router, config) for router in routers}
        stamp = stamp_of(
            assignment.stamp,
            self._stamp,
            router_stamp(*(type(unwrap(router)) for router in routers)),
            list(nodes),
            len(config.names),
        )
        try:
            checkpoints = Checkpoints(
                self._store if assignment.durable else None,
                StoreKey(assignment.run, assignment.agent, stamp),
                nodes,
                assignment.steps,
            )
        except NoCheckpointError as error:
            self.send(topics.BROKER, Failure(assignment.agent, str(error), fatal=False))
            self.epoch = ""
            return
        log = None
        if self.listener and self._store:
            log = NodeLog(self.listener, assignment, self._store)
        self.host = Host(assignment, nodes, checkpoints, self.send, log)
        if not known and self.pool and self._store:
            self._store.hosted_nodes.add(assignment.run, config.names[min(nodes)])
            self._say(f"=== {assignment.run_name} ===")
        if not known:
            recovered = ", recovered from the store" if assignment.steps else ""
            self._say(f"hosting {', '.join(config.names[number] for number in nodes)}{recovered}")

    def _fail(self, cause: str) -> None:
        self.failure, self.finished = cause, True
        if self._identity:
            self.send(topics.BROKER, Failure(self._identity[1], cause))
