"""Random waypoint (Johnson and Maltz, 1996), in the area or within a `radius` of `at`."""

from collections.abc import Iterator, Sequence

from contact_broker.schedule.mobility.movement_parameters import MovementParameters
from contact_broker.schedule.mobility.plane import Point, in_unit_disc
from contact_broker.schedule.models.randomness import Stream

KEYS = ("speed", "wait", "at", "radius")


def trips(parameters: MovementParameters, stream: Stream, number: int) -> Iterator[Sequence[Point]]:
    while True:
        if parameters.at and parameters.radius:
            x, y = in_unit_disc(stream)
            yield [
                (parameters.at[0] + x * parameters.radius, parameters.at[1] + y * parameters.radius)
            ]
        else:
            yield [parameters.area.draw(stream)]
