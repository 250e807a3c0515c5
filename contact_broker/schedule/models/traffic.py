"""Generated traffic."""

import itertools
from collections.abc import Iterator, Sequence

from contact_broker.schedule.models.randomness import Stream
from contact_broker.schedule.values import NewMessage


def generate_traffic(
    sources: Sequence[str],
    destinations: Sequence[str],
    count: int,
    window: tuple[float, float],
    seed: int,
    *,
    evenly: bool,
) -> list[NewMessage]:
    """Return messages between random pairs, at random or evenly spaced times in the window.

    At least one source must differ from at least one destination.
    """
    stream = Stream(seed, "traffic")
    start, end = window
    shares = [n / count if evenly else 1 - stream.share() for n in range(count)]
    messages = []
    for number, share in enumerate(sorted(shares), start=1):
        source = destination = ""
        while source == destination:
            source, destination = stream.pick(sources), stream.pick(destinations)
        time = min(end, max(start, round(start + share * (end - start), 6)))
        messages.append(NewMessage(f"M{number}", time, source, destination))
    return messages


def flow_of_messages(
    name: str,
    ends: tuple[Sequence[str], Sequence[str]],
    interval: tuple[float, float],
    sizes: tuple[int, int],
    window: tuple[float, float],
    seed: int,
) -> Iterator[NewMessage]:
    """Yield messages from the window's start until just before its end. Ranges are drawn evenly.

    At least one source must differ from at least one destination.
    """
    stream, (sources, destinations), (start, end) = Stream(seed, f"flow {name}"), ends, window
    elapsed = 0.0
    for number in itertools.count(1):
        if (time := max(start, round(start + elapsed, 6))) >= end:
            return
        source = destination = ""
        while source == destination:
            source, destination = stream.pick(sources), stream.pick(destinations)
        size = sizes[0] + int((1 - stream.share()) * (sizes[1] - sizes[0] + 1))
        yield NewMessage(f"{name}-{number}", time, source, destination, min(size, sizes[1]))
        gap = interval[1] - stream.share() * (interval[1] - interval[0])
        elapsed = number * gap if interval[0] == interval[1] else elapsed + gap
