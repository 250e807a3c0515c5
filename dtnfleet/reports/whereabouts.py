"""Where a run's nodes started, went and met."""

from typing import NamedTuple, Self

import numpy as np

from contact_broker.schedule.meetings import MeetingCounter
from contact_broker.schedule.mobility.tracks import Floats, Indices, Legs
from dtnfleet.scenario.map_view import MapView
from dtnfleet.scenario.run_setup import RunSetup

_NODES, _STREETS, _TRAIL_LEGS = 500, 10_000, 5000
_TRAIL_WIDTHS = 15
"""All trails together are at most so many times as long as the map, or they would be one blot."""
_CELLS = 50
"""Along the map's longer side."""


class Whereabouts(NamedTuple):
    view: MapView
    end: float
    first_legs: Legs
    """Of each node that is ever present."""
    trails: Legs
    trails_end: float
    meeting_places: Floats
    """For each square of a grid that had meetings: their mean x and y, and their number."""
    square: float
    """The side of those squares."""

    @classmethod
    def of(cls, setup: RunSetup, end: float) -> Self:
        """`end` is the run's, which may have been stopped early or kept alive."""
        assert setup.network.world
        view = MapView(world := setup.network.world, _NODES, _STREETS)
        end = min(max(end, world.start), world.end)
        legs = view.legs_within(world.start, end)
        # A leg that only ends at the start may be followed by a jump.
        legs = legs.take((legs.end > legs.start) | (np.diff(legs.node, append=-1) != 0))
        firsts = legs.take(np.diff(legs.node, prepend=-1) != 0)
        left, low, right, high = view.bounds
        side = max(right - left, high - low)
        moves = legs.take(np.isin(legs.node, view.shown) & (legs.speeds() > 0))
        trails, until = _earliest(moves, _TRAIL_WIDTHS * side, world.start, end)
        square = side / _CELLS
        places = _gathered(_meeting_places(setup, view, end), (left, low), square)
        return cls(view, end, firsts, trails, until, places, square)


def _earliest(legs: Legs, metres: float, start: float, end: float) -> tuple[Legs, float]:
    """Return the legs up to the latest time that keeps them few and short enough, and that time."""

    def fit(time: float) -> bool:
        seconds = (np.minimum(legs.end, time) - legs.start).clip(0)
        return bool(np.count_nonzero(seconds) <= _TRAIL_LEGS and seconds @ speeds <= metres)

    legs = legs.take(legs.start.argsort(kind="stable")[: _TRAIL_LEGS + 1])
    speeds, early, late = legs.speeds(), start, end
    for _ in range(50):
        middle = (early + late) / 2
        early, late = (middle, late) if fit(middle) else (early, middle)
    until = end if fit(end) else early
    legs = legs.take(legs.start < until)
    return legs._replace(end=np.minimum(legs.end, until)), until


def _meeting_places(setup: RunSetup, view: MapView, end: float) -> Floats:
    """Return the point midway between the two nodes, at the start of each meeting."""
    number = {name: at for at, name in enumerate(view.world.names)}
    counter, listing = MeetingCounter(), setup.listing
    own = listing.own.lasting_until(-np.inf, -np.inf)
    meetings = (
        (start, number[a], number[b])
        for start, until, a, b, *_ in filter(None, map(listing.as_edited, own))
        if start <= end and counter.of((min(a, b), max(a, b))).starts_meeting(start, until)
    )
    times, *pair = np.fromiter(meetings, np.dtype((np.float64, 3))).T
    one, other = (view.places(nodes.astype(np.intp), times) for nodes in pair)
    return (one + other) / 2


def _gathered(places: Floats, corner: tuple[float, float], square: float) -> Floats:
    column, row = ((places - corner) / square).astype(np.intp).T
    cell: Indices = np.unique(column * (_CELLS + 1) + row, return_inverse=True)[1]
    counts = np.bincount(cell)
    return np.column_stack([*(np.bincount(cell, axis) / counts for axis in places.T), counts])
