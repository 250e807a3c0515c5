"""The movement models, a file each. To add one, name it in `MODELS`.

A model only says where a node goes. The speed of each trip and the waits are the same for all.
"""

from collections.abc import Iterator, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Protocol, cast

from contact_broker.schedule.models.randomness import Stream

if TYPE_CHECKING:
    from contact_broker.schedule.mobility.movement_parameters import MovementParameters
    from contact_broker.schedule.mobility.plane import Point
    from contact_broker.schedule.mobility.tracks import Track

MODELS = {
    "stationary": "stationary",
    "random-waypoint": "random_waypoint",
    "random-walk": "random_walk",
    "random-direction": "random_direction",
    "shortest-path": "shortest_path",
    "map-walk": "map_walk",
    "route": "route",
}

_MOST_IDLE_TRIPS = 10_000


class Model(Protocol):
    KEYS: tuple[str, ...]
    """Those of a group that it uses. One with `maps` moves on streets."""

    def trips(
        self, parameters: "MovementParameters", stream: Stream, number: int
    ) -> "Iterator[Sequence[Point]]":
        """Yield where the group's node of that number starts, and then each trip's waypoints."""


def find_model(name: str) -> Model:
    return cast(Model, import_module(f"{__name__}.{MODELS[name]}"))


def travel(
    track: "Track",
    parameters: "MovementParameters",
    stream: Stream,
    number: int,
    period: tuple[float, float],
    most: int,
) -> None:
    """Fill a track until it has passed the period's end, or has more than `most` waypoints.

    A node waits before each trip. Its last leg is left whole, as a longer run would have it.
    """
    trips = find_model(parameters.model).trips(parameters, stream, number)
    (time, end), (x, y), idle = period, next(trips)[0], 0
    slowest, fastest = parameters.speed
    briefest, longest = parameters.wait
    track.add(time, x, y)
    for trip in trips if fastest else ():
        before, time = time, time + briefest + (longest - briefest) * stream.share()
        if time > before:
            track.add(time, x, y)
        speed = slowest + (fastest - slowest) * stream.share()
        time, x, y = track.walk(trip, time, x, y, speed)
        if time > end or len(track) > most:
            return
        if (idle := idle + 1 if time == before else 0) > _MOST_IDLE_TRIPS:
            break
    track.stay()
