"""A run's figures as the ONE simulator's reports lay them out."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Decimal, localcontext

from dtnfleet.results.collector import MetricsCollector
from dtnfleet.results.file_names import short_name
from dtnfleet.results.metrics import Buffering
from dtnfleet.results.result import Result
from dtnfleet.results.text import plain
from dtnfleet.scenario.run_setup import RunSetup

_MOST_BINS = 1_000_000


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


def delivered_messages(setup: RunSetup, metrics: MetricsCollector) -> str:
    given = {message.id: message for message in setup.all_messages()}
    lines = [
        "# time  ID  size  hopcount  deliveryTime  fromHost  toHost  remainingTtl  isResponse  path"
    ]
    arrived = [(fate.arrival, fate) for fate in metrics.counted() if fate.arrival]
    for arrival, fate in sorted(arrived, key=lambda it: it[0].time):
        assert fate.paths
        message, latency = given[fate.creation.note], arrival.time - fate.creation.time
        ttl = math.inf if message.ttl is None else message.ttl
        minutes_left = "n/a" if ttl == math.inf else int((ttl - latency) / 60)
        path = [_word(metrics.names[node]) for node in fate.paths[arrival.node]]
        head = _decimal(arrival.time), _word(message.id), message.size, arrival.hops
        tail = _decimal(latency), path[0], path[-1], minutes_left, "N", "->".join(path)
        lines.append(" ".join(map(str, (*head, *tail))))
    return "".join(f"{line}\n" for line in lines)


def contact_times(setup: RunSetup, end: float) -> str:
    """Count, by their whole seconds, the meetings that began after the warm-up and have ended."""
    timeline, latest, periods = setup.timeline(), dict[tuple[int, int], list[float]](), []
    while timeline.next_time <= end:
        for step in timeline.advance():
            now = step.time
            for own in step.inputs:
                for peer in own.closes:
                    if peer > own.node:
                        latest[own.node, peer][1] = min(now, latest[own.node, peer][1])
                for link_up in own.link_ups:
                    if link_up.peer < own.node:
                        continue
                    if link_up.starts_meeting and not link_up.refreshes:
                        periods.append([now, now])
                        latest[own.node, link_up.peer] = periods[-1]
                    period = latest[own.node, link_up.peer]
                    period[1] = max(period[1], link_up.until)
    warmup = -math.inf if setup.scenario.warmup is None else setup.scenario.warmup
    last = math.nextafter(end, math.inf)
    counts = Counter(int(round(b - a, 6)) for a, b in periods if a >= warmup and b <= last)
    longest = max(counts, default=-2)
    bins = range(longest + 2) if longest < _MOST_BINS else sorted(counts)
    return "".join(f"{seconds}.0 {counts[seconds]}\n" for seconds in bins)


def _word(text: str) -> str:
    """Columns are set apart by blanks."""
    return re.sub(r"\s", "_", plain(text))


def _upper_median(values: Sequence[float]) -> float | None:
    return sorted(values)[len(values) // 2] if values else None


def _decimal(value: float | None) -> str:
    if value is None:
        return "NaN"
    # Java rounds a half up, and Python to even: 1/32 is 0.0313 in the ONE.
    with localcontext(rounding=ROUND_HALF_UP):
        return f"{Decimal(repr(value)):.4f}"
