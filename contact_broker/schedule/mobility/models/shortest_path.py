"""Each trip takes the shortest way on the map to a point of interest, or to any vertex."""

from collections.abc import Iterator, Sequence

from contact_broker.schedule.mobility.movement_parameters import MovementParameters
from contact_broker.schedule.mobility.plane import Point
from contact_broker.schedule.models.randomness import Stream

KEYS = ("speed", "wait", "maps", "pois")


def trips(parameters: MovementParameters, stream: Stream, number: int) -> Iterator[Sequence[Point]]:
    streets = parameters.streets
    assert streets
    vertex, start = streets.draw_start(stream)
    yield [start]
    while True:
        choices, lot = streets.vertices, stream.share()
        for share, vertices in parameters.pois:
            if (lot := lot - share) <= 0:
                choices = vertices
                break
        yield streets.way(vertex, vertex := stream.pick(choices))
