"""What `[mobility]` and the groups make: each node's track and radios, and so the contacts."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from contact_broker.schedule import input_limits
from contact_broker.schedule.mobility import crossings
from contact_broker.schedule.mobility.plane import Area
from contact_broker.schedule.mobility.positions.fixes import Fixes
from contact_broker.schedule.mobility.street_map import StreetMap
from contact_broker.schedule.mobility.tracks import FOREVER, Floats, Legs, legs_of
from contact_broker.schedule.notices import InputWarning, about
from contact_broker.schedule.values import Contact, Quality, node_order
from dtn_wire.errors import InputError
from dtn_wire.values import new_tuple
from dtn_wire.words import some_of
from dtnfleet.scenario import memory
from dtnfleet.scenario.ground import Ground
from dtnfleet.scenario.keys import Scenario
from dtnfleet.scenario.members import Members, members_of
from dtnfleet.scenario.model_tracks import tracks_of_group
from dtnfleet.scenario.movement_keys import Mobility
from dtnfleet.scenario.position_file import read_position_file, warn_about_span, without_gaps
from dtnfleet.scenario.units import bytes_per_second

_OF_MODELS = ("movement", "speed", "wait", "warmup")
_SMALL_MAP = "the map spans less than the range; if it is in degrees, project it to metres"
_SMALL_POSITIONS = (
    "the positions span less than the range; if they are degrees, give a table with lat and lon"
)


class RadioRanges(NamedTuple):
    name: str
    """Empty for the radio that `range` gives."""
    ranges: Floats
    """By node, and 0 for one that lacks it."""
    rate: float


@dataclass(slots=True)
class World:
    names: list[str]
    """The nodes that have a place. `legs` and `radios` number them so."""
    legs: Legs
    radios: list[RadioRanges]
    start: float
    end: float
    street_map: StreetMap | None
    area: Area | None
    """Where the models that use no map move."""
    y_points_down: bool
    groups: dict[str, str] = field(default_factory=dict)
    """By node, the name of the group that moves it."""

    def contacts(self, cost: memory.Cost = memory.OF_A_LIST) -> list[Contact]:
        """`cost` is the memory that the caller will need for them."""
        contacts: list[Contact] = []
        times = (self.start, (self.start + self.end) / 2)
        at_once = max(
            crossings.pairs_in_range(self.legs, radio.ranges, time)
            for radio in self.radios
            for time in times
        )

        def check_count(more: int) -> None:
            total, limit = max(at_once, len(contacts) + more), input_limits.MOVING_CONTACTS
            if total > limit:
                cause = f"the movement makes more than the limit of {limit:,} contacts"
                advice = "shorten the run, or have fewer nodes in range of each other"
                raise InputError(f"{cause}: {advice}")
            memory.check_memory(cost, total, at_once)

        check_count(0)
        for _, ranges, rate in self.radios:
            spells = crossings.in_range(self.legs, ranges, self.start, self.end, check_count)
            names, rest = self.names, (False, math.inf, Quality(rate))
            contacts += (
                new_tuple(Contact, (start, end, names[a], names[b], *rest))
                for a, b, start, end in zip(*(column.tolist() for column in spells), strict=True)
            )
        contacts.sort()
        return contacts


def make_world(scenario: Scenario, notices: list[str]) -> World:
    mobility, members = scenario.mobility, members_of(scenario)
    assert mobility
    fixes = read_position_file(scenario, mobility, notices)
    has_span = fixes is not None and fixes.first < fixes.last
    start = fixes.first if fixes and has_span else 0.0
    end = fixes.last if fixes and has_span and scenario.until is None else scenario.until
    if end is None:
        still = f"nothing moves in {fixes.sheet.origin}, so the " if fixes else ""
        raise InputError(f"{still}movement has no end of its own: give --until SECONDS")
    if not start <= end <= 4e9:
        raise InputError(
            f"--until {end:g} is not between the movement's start, at {start:.10g}, and 4e9; "
            "it is a time on the schedule's clock, not a duration"
        )
    ground = Ground(mobility, members, notices)
    tracks, moved_by = dict(fixes.tracks) if fixes else {}, dict[str, str]()
    period = start - mobility.warmup, end + 1
    waypoints = sum(map(len, tracks.values()))
    for it in members:
        if not (model := it.group.model_in(mobility)):
            continue
        parameters = ground.parameters(it, model)
        for node, track in tracks_of_group(it, parameters, scenario.seed, period, waypoints):
            if node in tracks:
                raise InputError(f"{it.place} moves node {node!r}, which already has a movement")
            tracks[node], moved_by[node] = track, it.group.name or it.group.prefix or it.place
            waypoints += len(track)
    if not tracks:
        raise InputError("[mobility] moves no node: give it positions, or [[groups]] with a count")
    if nowhere := [
        node for it in members if it.group.count for node in it.nodes if node not in tracks
    ]:
        notices.append(
            InputWarning(f"{some_of(nowhere)} can meet nobody without a movement or a position")
        )
    names = node_order(tracks)
    legs = legs_of({number: tracks[name] for number, name in enumerate(names)})
    if fixes:
        legs = without_gaps(legs, np.array([n in fixes.tracks for n in names]), mobility, fixes)
        warn_about_span(fixes, scenario.until)
        notices += about(fixes.sheet.origin, fixes.sheet.notices)
    radios = _radios(mobility, members, names, notices, timed=scenario._is_timed())
    y_down = mobility.origin == "top-left"
    world = World(names, legs, radios, start, end, ground.map, ground.area, y_down, moved_by)
    notices += map(InputWarning, _slips_of_place(world, fixes))
    if not moved_by:
        defaults = Mobility()
        unused = (key for key in _OF_MODELS if getattr(mobility, key) != getattr(defaults, key))
        notices += (
            InputWarning(
                f"mobility.{key} was not used, since all movement comes from the file of positions"
            )
            for key in unused
        )
    return world


def _slips_of_place(world: World, fixes: Fixes | None) -> Iterator[str]:
    """Tell of coordinates that seem to be in degrees, or in frames that differ."""
    if fixes and fixes.is_projected and (world.groups or world.street_map):
        yield (
            "latitude and longitude became metres from the middle of the positions, "
            "whereas at, size and maps were taken as they are"
        )
        return
    boxes = _boxes(world, fixes.sheet.origin if fixes else "")
    if not boxes:
        return
    reach = max(float(radio.ranges.max()) for radio in world.radios)
    widths = {name: math.dist(box[:2], box[2:]) for name, box in boxes.items()}
    widest = max(widths, key=widths.__getitem__)
    box, width = boxes[widest], widths[widest]
    is_of_file = world.street_map or (fixes and not fixes.is_projected and not world.groups)
    whole = world.street_map.bounds() if world.street_map else box
    if is_of_file and 0 < math.dist(whole[:2], whole[2:]) < reach and max(map(abs, whole)) <= 180:
        yield _SMALL_MAP if world.street_map else _SMALL_POSITIONS
    for name, other in boxes.items():
        dx = max(0.0, other.least_x - box.most_x, box.least_x - other.most_x)
        dy = max(0.0, other.least_y - box.most_y, box.least_y - other.most_y)
        if width and (gap := math.hypot(dx, dy)) > max(reach, 3 * width):
            yield (
                f"the nodes of {name}, near ({other.least_x:.0f}, {other.least_y:.0f}), stay "
                f"{gap:,.0f} m from those of {widest}, near ({box.least_x:.0f}, "
                f"{box.least_y:.0f}); check that their coordinates have one origin"
            )
            return


def _boxes(world: World, file: str) -> dict[str, Area]:
    """Return the bounds of each group's tracks, and of the file's."""
    numbers: dict[str, int] = {}
    sources = [numbers.setdefault(world.groups.get(n, file), len(numbers)) for n in world.names]
    legs = world.legs
    source = np.array(sources)[legs.node]
    ends = legs.at(np.where(legs.end < FOREVER / 2, legs.end, legs.start))
    bounds = np.repeat([[np.inf], [np.inf], [-np.inf], [-np.inf]], len(numbers), axis=1)
    for axis, values in zip((0, 1, 0, 1), (legs.x, legs.y, *ends), strict=True):
        np.minimum.at(bounds[axis], source, values)
        np.maximum.at(bounds[axis + 2], source, values)
    boxes = zip(numbers, map(Area._make, bounds.T.tolist()), strict=True)
    return {name: box for name, box in boxes if box.least_x <= box.most_x}


def _radios(
    mobility: Mobility, members: list[Members], names: list[str], notices: list[str], *, timed: bool
) -> list[RadioRanges]:
    named = mobility.radios or {}
    given: dict[str, dict[str, Any]] = {name: {} for name in names}
    for place, group, nodes in members:
        keys = group.model_dump(include={"range", "radios"}, exclude_none=True)
        for node in nodes if keys else ():
            if node not in given and group.count:
                continue
            if node not in given:
                raise InputError(f"{place} gives a radio to node {node!r}, which has no movement")
            for key in (key for key in keys if given[node].setdefault(key, keys[key]) != keys[key]):
                raise InputError(f"{place} and an earlier one give node {node!r} another {key}")
    own = [given[name].get("range", mobility.range or 0.0) for name in names]
    radios = [RadioRanges("", np.array(own, np.float64), math.inf)]
    for name, radio in named.items():
        has_it = [name in given[node].get("radios", named) for node in names]
        rate = bytes_per_second(radio.bandwidth) if radio.bandwidth and timed else math.inf
        radios.append(RadioRanges(name, np.array(has_it) * radio.range, rate))
    if not timed and any(radio.bandwidth for radio in named.values()):
        notices.append(InputWarning("the radios' bandwidth was not used, since links are instant"))
    if not (radios := [radio for radio in radios if radio.ranges.any()]):
        raise InputError("no node has a radio: give [mobility] a range, in metres")
    if deaf := [name for at, name in enumerate(names) if not any(r.ranges[at] for r in radios)]:
        notices.append(
            InputWarning(f"{some_of(deaf)} can meet nobody without a radio that has a range")
        )
    return radios
