"""Random walk, as the ONE has it: short trips, each drawn again until it ends in the area."""

from collections.abc import Iterator, Sequence

from contact_broker.schedule.mobility.movement_parameters import MovementParameters
from contact_broker.schedule.mobility.plane import Point, heading
from contact_broker.schedule.models.randomness import Stream

KEYS = ("speed", "wait")
_LONGEST = 50.0


def trips(parameters: MovementParameters, stream: Stream, number: int) -> Iterator[Sequence[Point]]:
    area = parameters.area
    x, y = area.draw(stream)
    # No longer trip could end in the area, and in a tiny one nearly all draws would be in vain.
    longest = min(_LONGEST, area.most_x - area.least_x + area.most_y - area.least_y)
    yield [(x, y)]
    while True:
        (dx, dy), metres = heading(stream), longest * stream.share()
        if area.holds(x + dx * metres, y + dy * metres):
            x, y = x + dx * metres, y + dy * metres
            yield [(x, y)]
