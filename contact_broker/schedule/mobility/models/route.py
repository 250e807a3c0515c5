"""A node serves the stops of a route in turn. A group's nodes take its routes in rotation."""

import itertools
from collections.abc import Iterator, Sequence

from contact_broker.schedule.mobility.movement_parameters import MovementParameters
from contact_broker.schedule.mobility.plane import Point
from contact_broker.schedule.models.randomness import Stream

KEYS = ("speed", "wait", "maps", "route", "route_kind", "first_stop")


def trips(parameters: MovementParameters, stream: Stream, number: int) -> Iterator[Sequence[Point]]:
    streets, stops = parameters.streets, parameters.routes[number % len(parameters.routes)]
    assert streets
    first = parameters.first_stop
    if first is None:
        first = stream.pick(range(max(1, len(stops) - 1)))
    # As in the ONE, a shuttle waits twice at the far end.
    lap = stops + stops[:0:-1] if parameters.shuttles else stops
    yield [streets.points[lap[first]]]
    ways = [streets.way(*ends) for ends in itertools.pairwise([*lap[first:], *lap[: first + 1]])]
    yield from itertools.cycle(ways)
