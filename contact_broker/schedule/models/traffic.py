"""Generated traffic."""

from collections.abc import Sequence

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
