"""What agents and the contact broker say to each other, around the nodes' own frames.

Any item may be lost, repeated or late. Each states a fact that stays true within its epoch, so a
repeat changes nothing, and a `Heartbeat` and its reply bring a lost fact back.
"""

import math
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from dtn_wire.frames import Frame, StepInput, WakeUps
from dtn_wire.values import Decisions, Event, NodeConfig, RunConfig

VERSION = 7

BROKER = -1
"""The contact broker's place in a step token's `wake`."""


class RunPosition(NamedTuple):
    """A point in the run between two instants. It compares with an `Event` as time does."""

    time: float
    steps: int


@dataclass(slots=True)
class Register:
    """An agent asks for an identity.

    Every release spells this and `Bye` alike, so that two can tell each other that they differ.
    """

    token: str
    """Names this process for as long as it lives."""
    attempt: int
    identity: tuple[str, int] | None
    """The run and agent number that it had before, if any."""
    version: int = VERSION
    host: str = ""
    """Its machine or container, as a user knows it."""
    pool: str | None = None
    """Names the pool that started it, and that can start more."""
    address: str = ""
    """Where it takes direct connections from other agents, if it does."""
    hosted: list[str] = field(default_factory=list)
    """The nodes that its pool hosted in the last run in which it had any."""
    kind: Literal["claim"] = "claim"


@dataclass(slots=True)
class Assignment:
    attempt: int
    run: str
    agent: int
    nodes_per_agent: int
    config: RunConfig
    node_configs: list[NodeConfig]
    steps: int
    """The checkpoint to start from."""
    durable: bool
    stamp: str
    """Of the contact broker's code and the scenario."""
    log: str
    """The level of the run's log, for an agent that tells of its own nodes."""
    secret: str
    """Agents prove to each other that they know it. With none, frames go over MQTT."""
    run_name: str
    kind: Literal["assignment"] = "assignment"


@dataclass(slots=True)
class Directory:
    """Each agent's address, for all agents, once all have registered."""

    addresses: list[str]
    kind: Literal["directory"] = "directory"


@dataclass(slots=True)
class Recruit:
    """Have your pool start so many further agents. Any too many are only spare."""

    agents: int
    kind: Literal["recruit"] = "recruit"


@dataclass(slots=True)
class ScheduledInput:
    """A node's input, and when it may act on it."""

    step: int
    time: float
    input: StepInput
    after: list[int]
    """Steps that must end first."""
    wake: list[int] | None = None
    """Given to the node that starts the step: the agents to tell when it ends."""
    wake_ups: WakeUps | None = None
    """Given to that node too, where nodes make instants of their own."""
    nodes_after: list[list[int]] | None = None
    """With `wake_ups`: for each step of `after`, the nodes whose wake-ups that step has left."""


@dataclass(slots=True)
class StepBatch:
    number: int
    """Counts this agent's step batches."""
    inputs: list[ScheduledInput]
    explain: bool
    checkpoint: int
    kind: Literal["step_batch"] = "step_batch"


@dataclass(slots=True)
class Done:
    step: int
    wake_ups: list[tuple[float, int]] | None = None
    """The times and nodes that the step has left for later ones, if the sender knows them."""
    kind: Literal["done"] = "done"


@dataclass(slots=True)
class CheckpointRequest:
    """Save the checkpoint at a position, and report all events before it."""

    number: int
    position: RunPosition
    decisions_for: list[int] | None = None
    """At the end of a run, the destinations for which nodes also give their decisions."""


@dataclass(slots=True)
class Heartbeat:
    """The contact broker's heartbeat, to all agents."""

    number: int
    settled: int
    """All steps below this have ended."""
    recorded: RunPosition | None
    """Events before this are safe with the recorder."""
    request: CheckpointRequest | None
    stalled: bool
    """Nothing has moved since the last heartbeat: send each node's last frame again."""
    kind: Literal["heartbeat"] = "heartbeat"


@dataclass(slots=True)
class HeartbeatReply:
    """An agent's answer to a heartbeat."""

    agent: int
    heartbeat: int
    batches: int
    frames: int
    """How many frames its nodes have handled."""
    oldest: tuple[int, int]
    """The oldest step that has not ended, and how far it has got here."""
    pieces: int
    """How many pieces of large items it has received."""
    finished: list[Done]
    """The steps that ended here and are not yet settled."""
    nothing_for: int | None
    """The number of the checkpoint request, if there is nothing to report for it."""
    unsavable: str | None
    """Why it saves no checkpoints."""
    lacks_directory: bool = False
    unreachable: str | None = None
    """Says which peer it first failed to reach directly, and why."""
    kind: Literal["heartbeat_reply"] = "heartbeat_reply"


@dataclass(slots=True)
class EventReport:
    """An agent's answer to a checkpoint request. It goes to the recorder."""

    agent: int
    request: int
    events: list[Event]
    decisions: list[Decisions] = field(default_factory=list)
    busy_until: float = -math.inf
    """Some transfer of its nodes is on the way until this time."""
    kind: Literal["report"] = "report"


@dataclass(slots=True)
class Query:
    """A user asks for one node's state, or for all nodes' decisions."""

    number: int
    node: int | None
    destinations: list[int]
    clock: float
    kind: Literal["query"] = "query"


@dataclass(slots=True)
class Answer:
    """It goes to the recorder."""

    agent: int
    query: int
    state: dict[str, Any]
    decisions: list[Decisions]
    kind: Literal["answer"] = "answer"


@dataclass(slots=True)
class Failure:
    """An agent cannot go on."""

    agent: int
    cause: str
    fatal: bool = True
    """False where it only lacks the checkpoint, and could start from the start."""
    kind: Literal["failure"] = "failure"


@dataclass(slots=True)
class Bye:
    """The run is over. With a `failure`, it could not finish, or this agent cannot take part."""

    failure: str | None = None
    complete: bool = False
    """The run will not be resumed, so stores can go."""
    kind: Literal["bye"] = "bye"


Item = (
    Frame
    | Register
    | Assignment
    | Directory
    | Recruit
    | StepBatch
    | Done
    | Heartbeat
    | HeartbeatReply
    | EventReport
    | Query
    | Answer
    | Failure
    | Bye
)
