"""What a run's result says of each message, of its buffers, and of the whole."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NamedTuple, NotRequired, TypedDict

from dtnfleet.results.link_use import LinkUse
from dtnfleet.results.time_series import Sample

Outcome = Literal["delivered", "expired", "dropped", "buffered"]
Holders = dict[str, list[str]]
"""By the id of each message that is `buffered`, the nodes that hold a copy, in node order."""


class MessageResult(NamedTuple):
    """A row of `messages.csv`."""

    id: str
    source: str
    destination: str
    created: float
    outcome: Outcome
    delivered: float | None
    latency: float | None
    hops: int | None


class Assessment(NamedTuple):
    """A node's expected latency to a destination, three ways."""

    node: str
    destination: str
    estimated: float
    """What the node believes."""
    achieved: float
    """What all nodes' present decisions yield at the true rates."""
    optimal: float


class Metrics(TypedDict):
    created: int
    delivered: int
    expired: int
    dropped: int
    buffered: int
    delivery_rate: float | None
    latency_mean: float | None
    latency_median: float | None
    hops_mean: float | None
    transmissions: int
    overhead_ratio: float | None
    buffer_occupancy_mean: float | None
    aborted: NotRequired[int]
    """Transfers. Only timed links have this and the next."""
    lost: NotRequired[int]


class Buffering(NamedTuple):
    """What became of the copies in the nodes' buffers."""

    stays: Sequence[float]
    """The seconds for which each copy that has left a buffer was in it."""
    discarded: int
    """How many of those expired or were dropped. The others were handed on or purged."""
    occupancy: dict[str, float | None]
    """By node, the messages that it held, averaged over time."""
    holders: Holders
    on_the_way: int = 0
    """Transfers that have started and not ended."""
    links: list[LinkUse] | None = None
    """With timed links."""
    reports: Mapping[str, str] = {}
    """The text of those that the scenario asks for, by the name of the file."""
    time_series: Sequence[Sample] = ()


def mean_expectations(routes: Iterable[Assessment]) -> tuple[dict[str, float], int]:
    """Return each way's mean over the routes that are found, and how many more could be."""
    possible = [route for route in routes if route.optimal != math.inf]
    found = [route for route in possible if math.inf not in (route.estimated, route.achieved)]
    ways = Assessment._fields[2:] if found else ()
    means = {way: math.fsum(getattr(route, way) for route in found) / len(found) for way in ways}
    return means, len(possible) - len(found)
