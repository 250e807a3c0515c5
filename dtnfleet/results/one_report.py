"""A run's figures as the ONE simulator's MessageStatsReport lays them out."""

import math
from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Decimal, localcontext

from dtnfleet.results.file_names import short_name
from dtnfleet.results.metrics import Buffering
from dtnfleet.results.result import Result


def message_stats(result: Result, buffering: Buffering) -> str:
    summary, stays = result.summary, buffering.stays
    latencies = [row.latency for row in result.messages if row.latency is not None]
    hops = [row.hops for row in result.messages if row.hops is not None]
    aborted, lost = summary.get("aborted", 0), summary.get("lost", 0)
    fields = {
        "sim_time": _decimal(summary["end"]),
        "created": summary["created"],
        "started": summary["transmissions"] + aborted + lost + buffering.on_the_way,
        "relayed": summary["transmissions"],
        "aborted": aborted,
        "dropped": buffering.discarded,
        "removed": len(stays) - buffering.discarded,
        "delivered": summary["delivered"],
        "delivery_prob": _decimal(summary["delivery_rate"] or 0.0),
        "response_prob": _decimal(0.0),
        "overhead_ratio": _decimal(summary["overhead_ratio"]),
        "latency_avg": _decimal(summary["latency_mean"]),
        "latency_med": _decimal(_upper_median(latencies)),
        "hopcount_avg": _decimal(summary["hops_mean"]),
        "hopcount_med": _upper_median(hops) or 0,
        "buffertime_avg": _decimal(math.fsum(stays) / len(stays) if stays else None),
        "buffertime_med": _decimal(_upper_median(stays)),
        "rtt_avg": _decimal(None),
        "rtt_med": _decimal(None),
    }
    title = f"Message stats for scenario {short_name(summary['router'])}\n"
    return title + "".join(f"{name}: {value}\n" for name, value in fields.items())


def _upper_median(values: Sequence[float]) -> float | None:
    return sorted(values)[len(values) // 2] if values else None


def _decimal(value: float | None) -> str:
    if value is None:
        return "NaN"
    # Java rounds a half up, and Python to even: 1/32 is 0.0313 in the ONE.
    with localcontext(rounding=ROUND_HALF_UP):
        return f"{Decimal(repr(value)):.4f}"
