"""The area and the map that groups move on, and each group's stops and points of interest."""

from pathlib import Path

from contact_broker.schedule.mobility import wkt
from contact_broker.schedule.mobility.models import find_model
from contact_broker.schedule.mobility.movement_parameters import MovementParameters
from contact_broker.schedule.mobility.plane import Area
from contact_broker.schedule.mobility.street_map import StreetMap, Streets
from contact_broker.schedule.notices import InputWarning
from dtn_wire.errors import InputError
from dtnfleet.scenario.members import Members
from dtnfleet.scenario.movement_keys import Mobility

_NOWHERE = Area(0.0, 0.0, 0.0, 0.0)


class Ground:
    """The map is made of all files that `[mobility]` or any group names."""

    def __init__(self, mobility: Mobility, members: list[Members], notices: list[str]) -> None:
        self._mobility, self._notices = mobility, notices
        paths = [*(mobility.maps or ()), *(path for it in members for path in it.group.maps or ())]
        files = {path: wkt.read_shapes(path, wkt.LINES, notices) for path in dict.fromkeys(paths)}
        self._files = tuple(files)
        self._streets: dict[frozenset[Path], Streets] = {}
        self.map = StreetMap(files, from_top_left=mobility.origin == "top-left") if files else None
        self.area = Area(0.0, 0.0, *mobility.size) if mobility.size else None
        if self.map:
            bounds = self.map.bounds()
            width, height = bounds.most_x - bounds.least_x, bounds.most_y - bounds.least_y
            if max(width, height) < 2:
                cause = f"the map is only {width:.3g} by {height:.3g} m; if it is in degrees"
                raise InputError(f"{cause}, project it to metres, such as UTM", str(paths[0]))
            self.area = self.area or (bounds if min(width, height) >= 1 else None)

    def parameters(self, members: Members, model: str) -> MovementParameters:
        (place, group, _), mobility = members, self._mobility
        speed, wait = group.speed or mobility.speed, group.wait or mobility.wait
        if "maps" not in find_model(model).KEYS:
            if not (self.area or group.at):
                raise InputError(f"{place} needs an area: give [mobility] a size, as in [800, 600]")
            return MovementParameters(
                model, self.area or _NOWHERE, speed, wait, group.at, group.radius
            )
        streets = self._streets_of(members)
        pois = tuple(
            (it.share, [v for found in self._on(streets, it.file, wkt.POINTS) for v in found])
            for it in group.pois or ()
        )
        routes = tuple(self._on(streets, group.route, wkt.LINES)) if group.route else ()
        if routes and (group.first_stop or 0) >= (stops := min(map(len, routes))):
            cause = f"{place} has first_stop {group.first_stop}, but a route has {stops} stops"
            raise InputError(f"{cause}, counted from 0", str(group.route))
        rest = pois, routes, group.route_kind == "shuttle", group.first_stop
        return MovementParameters(model, _NOWHERE, speed, wait, None, None, streets, *rest)

    def _streets_of(self, members: Members) -> Streets:
        assert self.map
        files = frozenset(members.group.maps or self._files)
        if (streets := self._streets.get(files)) is None:
            streets = self._streets[files] = self.map.streets(files)
            if cut_off := streets.cut_off:
                total = cut_off + len(streets.vertices)
                text = (
                    f"{cut_off:,} of the {total:,} vertices on the maps of {members.place} are cut "
                    "off from the rest, and so not visited; lines join only at equal coordinates"
                )
                self._notices.append(InputWarning(text) if cut_off > total / 20 else text)
        return streets

    def _on(self, streets: Streets, path: Path, wanted: tuple[str, ...]) -> list[list[int]]:
        assert self.map
        found: list[str] = []
        shapes = wkt.read_shapes(path, wanted, found)
        self._notices += [notice for notice in found if notice not in self._notices]
        return [self.map.vertices_at(shape, streets, str(path)) for shape in shapes]
