"""Random direction (Royer, Melliar-Smith and Moser, 2001): each trip goes on to the area's edge."""

import math
from collections.abc import Iterator, Sequence

from contact_broker.schedule.mobility.movement_parameters import MovementParameters
from contact_broker.schedule.mobility.plane import Point, heading
from contact_broker.schedule.models.randomness import Stream

KEYS = ("speed", "wait")


def trips(parameters: MovementParameters, stream: Stream, number: int) -> Iterator[Sequence[Point]]:
    least_x, least_y, most_x, most_y = parameters.area
    x, y = parameters.area.draw(stream)
    yield [(x, y)]
    while True:
        dx, dy = heading(stream)
        edge_x, edge_y = most_x if dx > 0 else least_x, most_y if dy > 0 else least_y
        to_x, to_y = (edge_x - x) / dx if dx else math.inf, (edge_y - y) / dy if dy else math.inf
        # From an edge, a heading that points outwards is drawn again.
        if min(to_x, to_y) > 0:
            x, y = (edge_x, y + dy * to_x) if to_x < to_y else (x + dx * to_y, edge_y)
            yield [(x, y)]
