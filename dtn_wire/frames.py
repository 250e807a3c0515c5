"""What nodes say to each other within a step.

A step is one instant in one group of linked nodes. It has a single thread of control: whoever
holds the step token acts, then sends it on inside exactly one frame. That is why the order of a
step does not depend on timing.
"""

from dataclasses import dataclass
from heapq import heappush
from math import inf
from typing import Any, Literal

from dtn_wire.compiled_schema import schema_of
from dtn_wire.values import Bundle, Channel, Refusal

MessageSet = dict[int, int]
"""By block of serials, a bit for each. A block that holds nothing is left out."""

SummaryBlock = tuple[int, int, float]
"""A block's number, its bits, and when the last of its messages expires."""


class OnTheWire:
    @classmethod
    def __get_pydantic_core_schema__(cls, source: type, handler: Any) -> Any:
        return schema_of(cls, handler)


@dataclass
class LinkUp(OnTheWire):
    """One node's side of a contact that starts."""

    peer: int
    until: float
    """The link is usable in some direction before this time."""
    send_until: float
    """This node may make instant transfers before this time. A timed contact allows none."""
    capacity: float
    """Bytes for such transfers, on top of what is left of the meeting's allowance."""
    starts_meeting: bool
    """False where the contact only prolongs or widens a meeting under way."""
    favoured: bool
    """This node gets the odd message of an exchange limit. It alternates between meetings."""
    refreshes: bool = False
    """The meeting starts on a link that stays up, and whose times and bytes stay as they are."""


@dataclass
class StepInput(OnTheWire):
    """All that the contact broker tells one node about one step."""

    node: int
    link_ups: list[LinkUp]
    creates: list[Bundle]
    next: int | None = None
    """The node that opens its links after this one."""
    closes: tuple[int, ...] = ()
    """The peers whose links a scripted fault or an edit of the schedule ends now."""
    wipes: bool = False
    """The node loses its memory."""
    channels: tuple[Channel, ...] = ()
    """With timed links, those of `link_ups`, to this node and from it."""
    planned: tuple[Channel, ...] = ()
    """Injected contacts, for a router that has a contact plan."""
    outdated: tuple[tuple[int, int], ...] = ()
    """The pairs of nodes for which `planned` takes the place of all earlier contacts."""
    taken_down: tuple[int, ...] = ()
    """Those of `closes` that are due to an edit."""

    def is_empty(self) -> bool:
        """Tell whether it only tells the time."""
        has_plan = self.planned or self.outdated
        return not (self.link_ups or self.creates or self.closes or self.wipes or has_plan)


@dataclass
class WakeUps(OnTheWire):
    """With timed links, the instants that nodes make for themselves, which a step plays first."""

    step: int
    """The timeline's number for it. A fleet adds steps of its own, and so numbers them anew."""
    until: float
    """The time of the step's inputs. All that is due by then is played."""
    opener: int | None
    """The first node with an input, until the opening round has begun."""
    with_inputs: list[int]
    """In a fleet, the nodes that must have their input before they take a frame of the step."""
    round: int
    """Above 0 where the inputs were injected into an instant that had been played."""
    overrun: float
    """While something is on the way, `until` moves on, as far as this."""
    later: list[tuple[float, int]]
    """A heap of times and nodes, which passes from step to step. An entry too many changes nothing.

    A node whose entries were lost has one at minus infinity, which makes it add them again.
    """
    due: list[int]
    """The nodes still to be woken in the present instant, the next one last."""
    yielding: list[int]
    """Nodes that have just sent on a shared radio. Their turns come after all others."""
    deliveries: list[tuple[int, int]]
    """Under kept turns, each node that may have a delivery in this instant, and for which peer."""
    asker: int
    asked: list[int]
    """The peers that may deliver to `asker` before it relays, the next one last; first, itself."""
    unblocked: list[tuple[int, int]]
    """The `Unblock` frames that are still to be sent: to whom, and from whom."""
    invitations: list[tuple[int, int]]
    """Nodes that woke in this instant, each with a peer that may now retry an instant transfer."""
    informed: list[int]
    """The invited nodes whose turn in this instant goes back to an input or an expiry."""
    order: int
    """The logical clock of the node that sent this frame, which orders the events of an instant."""
    last_input_time: float
    """When the node that offers a message in this frame, or one that sent to it, had an input."""


def new_wake_ups(step: int, until: float, opener: int | None, round_: int = 0) -> WakeUps:
    return WakeUps(
        step, until, opener, [], round_, -inf, [], [], [], [], -1, [], [], [], [], 0, 0.0
    )


def add_wake_ups(to: WakeUps, nodes: list[int], left: list[tuple[float, int]] | None) -> None:
    """Take over the wake-ups that an earlier step has left for some nodes, or None if unknown."""
    wanted = set(nodes)
    for entry in [(-inf, node) for node in nodes] if left is None else left:
        if entry[1] in wanted:
            heappush(to.later, entry)


@dataclass
class StepToken(OnTheWire):
    step: int
    time: float
    queue: list[int]
    """The nodes that are due a turn to send, first come first served."""
    wake: list[int]
    """The agents that wait for this step to end."""
    checkpoint: int = 0
    """The number of steps before the latest checkpoint."""
    explain: bool = False
    """Whether nodes record meetings and reasons. A node with no input learns it from here."""
    tick: int = 0
    """Frames handled so far. With `step`, it tells a new frame from a repeated one."""
    wake_ups: WakeUps | None = None
    """Where there are such, `time` is that of the instant being played."""


@dataclass
class Addressed(OnTheWire):
    """What every frame begins with."""

    to: int
    token: StepToken


@dataclass
class Open(Addressed):
    """Open the links of your input."""

    kind: Literal["open"] = "open"


@dataclass
class Hello(Addressed):
    """A node's state as it stood before the meeting. The lesser node speaks first."""

    sender: int
    routing: bytes
    summary_vector: MessageSet
    acknowledged: list[SummaryBlock]
    kind: Literal["hello"] = "hello"


@dataclass
class Turn(Addressed):
    """Send what you want to send."""

    asker: int = -1
    """If there is one, send only what is addressed to it. The asker itself resumes its turn."""
    kind: Literal["turn"] = "turn"


@dataclass
class Transfer(Addressed):
    """A batch of an offer, the most urgent first. The sender keeps it until the receipt."""

    sender: int
    bundles: list[Bundle]
    """As the receiver is to have them."""
    following: tuple[int, int] | None
    """The serial and size of the next bundle on offer, if there are more."""
    deliveries: int
    """How many of the whole offer are for the receiver, where an exchange limit needs to know."""
    capacity: float
    """Bytes that the link can still carry this way."""
    summary_vector: MessageSet
    """Only the blocks that have changed since they were last told over this link, 0 if gone."""
    kind: Literal["transfer"] = "transfer"


@dataclass
class Receipt(Addressed):
    sender: int
    accepted: list[int]
    """The places in the batch of the bundles that were accepted."""
    refused: list[tuple[int, Refusal]]
    """The serial of the offer's first message that was refused for each reason, and of each
    that the router declined."""
    largest: int | float | None
    """The largest size that is still worth offering. None ends the offer."""
    summary_vector: MessageSet
    kind: Literal["receipt"] = "receipt"


@dataclass
class Wake(Addressed):
    """Your wake-up is due: end the transfers that end now."""

    kind: Literal["wake"] = "wake"


@dataclass
class Start(Addressed):
    """May this transfer start? Both ends then work out the rest of it alone."""

    sender: int
    bundle: Bundle
    """As the receiver is to have it."""
    channel: int
    sent: float
    """When it will have been sent, if the channel lasts."""
    is_lost: bool
    summary_vector: MessageSet
    blocked_until: float
    """Before this time, the sender needs no turn while the receiver's radio is busy."""
    kind: Literal["start"] = "start"


@dataclass
class StartReply(Addressed):
    sender: int
    refusal: Refusal | None
    largest: int | float | None
    """After a refusal, the largest size that the node could relay. None while its radio is busy."""
    expected: MessageSet
    """After a refusal, the messages that are on their way to the node."""
    summary_vector: MessageSet
    kind: Literal["start-reply"] = "start-reply"


@dataclass
class DropNotice(Addressed):
    """The sender has dropped messages that it would take again."""

    sender: int
    summary_vector: MessageSet
    kind: Literal["drop-notice"] = "drop-notice"


@dataclass
class Unblock(Addressed):
    """Something has changed at the sender, so its last `blocked_until` no longer holds."""

    sender: int
    kind: Literal["unblock"] = "unblock"


_OfTimedLinks = Wake | Start | StartReply | DropNotice | Unblock
Frame = Open | Hello | Turn | Transfer | Receipt | _OfTimedLinks
