"""What a run came to."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from dtnfleet.scenario import Scenario
from dtnfleet.tally import MessageResult, Metrics

if TYPE_CHECKING:
    from dtnfleet.optimum import Assessment

FORMAT_VERSION = 1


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
    latencies: "list[Assessment]"
    """Empty unless the true rates are known and the router estimates latencies."""
