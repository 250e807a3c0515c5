"""What nodes say to each other within a step.

A step is one instant in one group of linked nodes. It has a single thread of control: whoever
holds the step token acts, then sends it on inside exactly one frame. That is why the order of a
step does not depend on timing.
"""

from dataclasses import dataclass
from typing import Literal

from dtn_wire.values import Bundle

MessageSet = dict[int, int]
"""By block of serials, a bit for each. A block that holds nothing is left out."""

SummaryBlock = tuple[int, int, float]
"""A block's number, its bits, and when the last of its messages expires."""


@dataclass(slots=True)
class StepToken:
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


@dataclass(slots=True)
class Open:
    """Open the links of your input."""

    to: int
    token: StepToken
    kind: Literal["open"] = "open"


@dataclass(slots=True)
class Hello:
    """A node's state as it stood before the meeting. The lesser node speaks first."""

    to: int
    token: StepToken
    sender: int
    routing: bytes
    summary_vector: MessageSet
    acknowledged: list[SummaryBlock]
    kind: Literal["hello"] = "hello"


@dataclass(slots=True)
class Turn:
    """Send what you want to send."""

    to: int
    token: StepToken
    kind: Literal["turn"] = "turn"


@dataclass(slots=True)
class Transfer:
    """A batch of an offer, the most urgent first. The sender keeps custody until the receipt."""

    to: int
    token: StepToken
    sender: int
    bundles: list[Bundle]
    following: tuple[int, int] | None
    """The serial and size of the next bundle on offer, if there are more."""
    deliveries: int
    """How many of the whole offer are for the receiver, where an exchange limit needs to know."""
    capacity: float
    """Bytes that the link can still carry this way."""
    summary_vector: MessageSet
    """Only the blocks that have changed since they were last told over this link, 0 if gone."""
    kind: Literal["transfer"] = "transfer"


@dataclass(slots=True)
class Receipt:
    to: int
    token: StepToken
    sender: int
    accepted: list[int]
    largest: int | float | None
    """The largest size that is still worth offering. None ends the offer."""
    summary_vector: MessageSet
    kind: Literal["receipt"] = "receipt"


Frame = Open | Hello | Turn | Transfer | Receipt
