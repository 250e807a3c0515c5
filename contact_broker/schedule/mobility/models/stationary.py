"""A node stays `at` a place, or else where it is drawn in the area."""

from collections.abc import Iterator, Sequence

from contact_broker.schedule.mobility.movement_parameters import MovementParameters
from contact_broker.schedule.mobility.plane import Point
from contact_broker.schedule.models.randomness import Stream

KEYS = ("at",)


def trips(parameters: MovementParameters, stream: Stream, number: int) -> Iterator[Sequence[Point]]:
    yield [parameters.at or parameters.area.draw(stream)]
