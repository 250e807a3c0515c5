"""What a run came to."""

from dataclasses import dataclass, field

from dtnfleet.results.metrics import Assessment, Buffering, MessageResult, Metrics
from dtnfleet.scenario.keys import Scenario


class Summary(Metrics):
    """The fields of `summary.json`."""

    format_version: int
    router: str
    nodes: int
    meetings: int
    start: float
    end: float
    partial: bool


@dataclass(frozen=True, slots=True)
class Result:
    scenario: Scenario
    summary: Summary
    messages: list[MessageResult]
    latencies: list[Assessment]
    """Empty unless the true rates are known and the router estimates latencies."""
    _buffering: Buffering | None = field(default=None, repr=False, compare=False)
    """For the run folder, and so absent from a result that was read back."""
