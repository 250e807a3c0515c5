"""How a group moves, with its files read: what a movement model is given."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from contact_broker.schedule.mobility.plane import Area, Point

if TYPE_CHECKING:
    from contact_broker.schedule.mobility.street_map import Streets


@dataclass(frozen=True, slots=True)
class MovementParameters:
    model: str
    area: Area
    speed: tuple[float, float] = (1.0, 1.0)
    wait: tuple[float, float] = (0.0, 0.0)
    at: Point | None = None
    radius: float | None = None
    streets: "Streets | None" = None
    pois: tuple[tuple[float, list[int]], ...] = ()
    """Each share of trips, with the vertices that it goes to."""
    routes: tuple[list[int], ...] = ()
    shuttles: bool = False
    first_stop: int | None = None
