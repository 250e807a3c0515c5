"""A random walk on the map that turns back only at a dead end: the ONE's MapBasedMovement."""

from collections.abc import Iterator, Sequence

from contact_broker.schedule.mobility.movement_parameters import MovementParameters
from contact_broker.schedule.mobility.plane import Point
from contact_broker.schedule.models.randomness import Stream

KEYS = ("speed", "wait", "maps")
_EDGES = range(10, 100)
"""Of one trip."""


def trips(parameters: MovementParameters, stream: Stream, number: int) -> Iterator[Sequence[Point]]:
    streets = parameters.streets
    assert streets
    vertex, start = streets.draw_start(stream)
    yield [start]
    while True:
        previous, way = vertex, [streets.points[vertex]]
        for _ in range(stream.pick(_EDGES)):
            onward = [other for other, _ in streets.neighbours[vertex] if other != previous]
            previous, vertex = vertex, stream.pick(onward or [previous])
            way.append(streets.points[vertex])
        yield way
