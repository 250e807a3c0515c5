"""What nodes say to each other within a step.

A step is one instant in one group of linked nodes. It has a single thread of control: whoever
holds the baton acts, then sends it on inside exactly one frame. That is why the order of a step
does not depend on timing.
"""

from dataclasses import dataclass
from typing import Literal

from dtn_wire.model import Bundle

MessageSet = bytes
"""A little-endian bit for each message serial."""


@dataclass(slots=True)
class Baton:
    step: int
    time: float
    queue: list[int]
    """The nodes that are due a turn to send, first come first served."""
    wake: list[int]
    """The agents that wait for this step to end."""
    checkpoint: int = 0
    """The number of steps before the latest checkpoint."""
    explain: bool = False
    """Whether nodes record meetings and reasons. A node with no cue learns it from here."""
    tick: int = 0
    """Frames handled so far. With `step`, it tells a new frame from a repeated one."""


@dataclass(slots=True)
class Open:
    """Open the links of your cue."""

    to: int
    baton: Baton
    kind: Literal["open"] = "open"


@dataclass(slots=True)
class Hello:
    """A node's state as it stood before the meeting. The lesser node speaks first."""

    to: int
    baton: Baton
    sender: int
    routing: bytes
    seen: MessageSet
    acknowledged: MessageSet
    kind: Literal["hello"] = "hello"


@dataclass(slots=True)
class Turn:
    """Send what you want to send."""

    to: int
    baton: Baton
    kind: Literal["turn"] = "turn"


@dataclass(slots=True)
class Transfer:
    """Messages on offer, the most urgent first. The sender keeps custody until the receipt."""

    to: int
    baton: Baton
    sender: int
    bundles: list[Bundle]
    capacity: float
    """Bytes that the link can still carry this way."""
    seen: MessageSet
    kind: Literal["transfer"] = "transfer"


@dataclass(slots=True)
class Receipt:
    to: int
    baton: Baton
    sender: int
    accepted: list[int]
    seen: MessageSet
    kind: Literal["receipt"] = "receipt"


Frame = Open | Hello | Turn | Transfer | Receipt


def pack_set(bits: int) -> MessageSet:
    return bits.to_bytes((bits.bit_length() + 7) // 8, "little") if bits else b""


def unpack_set(packed: MessageSet) -> int:
    return int.from_bytes(packed, "little")
