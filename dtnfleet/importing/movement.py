"""The ONE's movement models, maps and interfaces, as `[mobility]`."""

from itertools import pairwise
from pathlib import Path

from contact_broker.schedule.input_limits import METRES
from contact_broker.schedule.mobility import wkt
from contact_broker.schedule.mobility.positions import read_positions
from contact_broker.schedule.read_options import DEFAULT_OPTIONS
from dtnfleet.importing.draft import Draft, Made, Remark, Table, toml_key
from dtnfleet.importing.hosts import HostGroup, put_shared
from dtnfleet.importing.interfaces import bandwidth, put_bandwidth, put_order
from dtnfleet.importing.nearest import nearest
from dtnfleet.importing.properties import Setting
from dtnfleet.importing.settings import Settings, in_order, number, numbers, whole, whole_numbers

CLASSES = {
    "StationaryMovement": "stationary",
    "RandomWaypoint": "random-waypoint",
    "ClusterMovement": "random-waypoint",
    "RandomWalk": "random-walk",
    "RandomDirection": "random-direction",
    "ShortestPathMapBasedMovement": "shortest-path",
    "MapBasedMovement": "map-walk",
    "MapRouteMovement": "route",
    "BusMovement": "route",
    "ExternalMovement": None,
}
_LOOKALIKES = {
    **dict.fromkeys(("Bus", "Linear", "Route", "Schedule"), "MapRouteMovement"),
    "External": "ExternalMovement",
    "Walk": "RandomWalk",
    **dict.fromkeys(("Grid", "Formation"), "StationaryMovement"),
    **dict.fromkeys(
        ("WorkingDay", "Car", "Activity", "BusTraveller"), "ShortestPathMapBasedMovement"
    ),
}
_ON_MAPS = ("shortest-path", "map-walk", "route")
_IN_THE_AREA = ("RandomWaypoint", "RandomWalk", "RandomDirection")
_MOST_MAPS = 31


def put_movement(groups: list[HostGroup], settings: Settings, draft: Draft) -> None:
    classes = [_known(group.section.need("movementModel")) for group in groups]
    models = [CLASSES[given.value] for given in classes]
    mobility = draft.table("[mobility]")
    mobility.put("origin", "top-left", "As in the ONE, y counts downwards")
    if any(given.value in _IN_THE_AREA for given in classes):
        size = settings.need("MovementModel.worldSize")
        mobility.put("size", _metres(size, 2, least=1), size)
    maps = _maps(settings, mobility) if {*models} & {*_ON_MAPS} else []
    if any(models) and (warmup := settings.find("MovementModel.warmup")):
        mobility.put("warmup", max(0.0, *numbers(warmup, 1, least=-METRES)) or None, warmup)
    if external := [group for group, model in zip(groups, models, strict=True) if not model]:
        _put_positions([name for it in external for name in it.names], settings, mobility, draft)
    put_shared("movement", list(zip(groups, models, classes, strict=True)), mobility)
    moving = [
        g for g, model in zip(groups, models, strict=True) if model not in (None, "stationary")
    ]
    for key, name, default in (("speed", "speed", [1, 1]), ("wait", "waitTime", [0, 0])):
        found = [(group, group.section.find(name)) for group in moving]
        if values := [(g, in_order(it, _metres(it, 2)) if it else default, it) for g, it in found]:
            put_shared(key, values, mobility)
    for group, given in zip(groups, classes, strict=True):
        _put_own_keys(group, given, maps, draft)
    _put_radios(groups, draft)


def _known(given: Setting) -> Setting:
    if given.value in CLASSES:
        return given
    words = {name: name for name in CLASSES} | _LOOKALIKES
    like = nearest(given.value, words, "RandomWaypoint")
    ours = CLASSES[like] or "a file of positions"
    hint = f"the nearest of ours is {ours}, which a further file sets with {given.key} = {like}"
    raise given.error(f"dtnfleet has no such movement; {hint}")


def _metres(setting: Setting, count: int, least: float = 0.0) -> list[float]:
    if max(values := numbers(setting, count, least=least)) > METRES:
        raise setting.error(f"is over the limit of {METRES:,.0f}")
    return values


def _maps(settings: Settings, mobility: Table) -> list[Path]:
    if not (count := whole(given := settings.need("MapBasedMovement.nrofMapFiles"), _MOST_MAPS)):
        raise given.error("leaves the hosts no map to move on")
    maps = [settings.path(settings.need(f"MapBasedMovement.mapFile{n + 1}")) for n in range(count)]
    mobility.put("maps", list(dict.fromkeys(maps)), "MapBasedMovement.mapFile")
    return maps


def _put_own_keys(group: HostGroup, given: Setting, maps: list[Path], draft: Draft) -> None:
    section, table, model = group.section, group.table, CLASSES[given.value]
    if model == "stationary":
        table.put("at", _metres(at := section.need("nodeLocation"), 2, -METRES), at)
    elif given.value == "ClusterMovement":
        centre, radius = section.find("clusterCenter"), section.find("clusterRange")
        table.put("at", _metres(centre, 2, -METRES) if centre else [100, 100], centre)
        table.put("radius", _metres(radius, 1, 1e-3)[0] if radius else 100, radius)
    elif model == "random-direction":
        size = section.settings.need("MovementModel.worldSize")
        if len({*numbers(size)}) > 1:
            draft.cannot_honour(
                given, "the ONE puts its right edge at the world's height, and we at its width"
            )
    if model in _ON_MAPS and (allowed := section.find("okMaps")):
        if max(indices := whole_numbers(allowed, least=1)) > len(maps):
            raise allowed.error(f"there are only {len(maps)} map files")
        table.put("maps", list(dict.fromkeys(maps[index - 1] for index in indices)), allowed)
    if model == "shortest-path" and (pois := section.find("pois")):
        table.put("pois", _pois(pois, section.settings), pois)
    if model == "route":
        table.put("route", section.settings.path(file := section.need("routeFile")), file)
        if whole(kind := section.need("routeType")) not in (1, 2):
            raise kind.error("is neither 1, for a loop, nor 2, for there and back")
        table.put("route_kind", ("loop", "shuttle")[whole(kind) - 1], kind)
        if (first := section.find("routeFirstStop")) and not first.value.startswith("-"):
            routes = wkt.read_shapes(section.settings.path(file), wkt.LINES, [])
            if whole(first) >= (stops := min(len(route.points) for route in routes)):
                raise first.error(f"a route has only {stops} stops, counted from 0")
            table.put("first_stop", whole(first), first)


def _pois(setting: Setting, settings: Settings) -> list[dict[str, object]]:
    values = numbers(setting)
    if len(values) % 2 or not all(index.is_integer() for index in values[::2]):
        raise setting.error("should be pairs of a file's number and a probability")
    if sum(values[1::2]) > 1 + 1e-9:
        raise setting.error("has probabilities that add up to more than 1")
    files = (settings.need(f"PointsOfInterest.poiFile{int(index)}") for index in values[::2])
    shares = zip(files, values[1::2], strict=True)
    return [{"file": settings.path(file), "share": share} for file, share in shares]


def _put_radios(groups: list[HostGroup], draft: Draft) -> None:
    """Where groups set their own radio, as before version 1.4, all are on one channel."""
    interfaces = {it for group in groups for it in group.interfaces}
    if len(named := {it.name: it for group in groups for it in group.interfaces}) < len(interfaces):
        for group in groups:
            for interface in group.interfaces[:1]:
                group.table.put("range", _metres(interface.range, 1)[0], interface.range)
        put_bandwidth(groups, draft)
        return
    for name, interface in named.items():
        radio = draft.table(f"[mobility.radios.{toml_key(name)}]")
        radio.put("range", _metres(interface.range, 1)[0], interface.range)
        radio.put("bandwidth", bandwidth(interface), interface.speed)
    for group in (group for group in groups if len(group.interfaces) < len(named)):
        group.table.put("radios", [interface.name for interface in group.interfaces])
    put_order(groups, draft)


def is_in_use(groups: list[HostGroup]) -> bool:
    """With a range of 0 the ONE looks for no links, and leaves those of a file alone."""
    return any(number(interface.range) for group in groups for interface in group.interfaces)


def _put_positions(hosts: list[str], settings: Settings, mobility: Table, draft: Draft) -> None:
    """Hosts take, in order, the ids that the file has at its first time."""
    setting = settings.need("ExternalMovement.file")
    fixes = read_positions(settings.path(setting), "one", DEFAULT_OPTIONS)
    # The reader has added a waypoint at either end, at which a node stands still.
    tracks = [track.waypoints[3:-3] for track in fixes.tracks.values()]
    used = [waypoints for waypoints in tracks if waypoints[0] == fixes.first][: len(hosts)]
    if len(used) < len(hosts):
        cause = f"it places only {len(used):,} of the {len(hosts):,} hosts at its first time"
        draft.cannot_honour(setting, f"{cause}; the ONE leaves the rest at (0, 0), and we nowhere")
    if len(used) < len(tracks):
        draft.idle.append(
            Remark(setting, f"{len(tracks) - len(used):,} ids are left out, as in the ONE")
        )
    if len({round(b - a, 6) for own in used for a, b in pairwise(own[::3])}) > 1:
        draft.cannot_honour(setting, "its steps of time differ; we keep them, and the ONE does not")
    if fixes.first < 0:
        text = "it has rows before its header's first time; the ONE makes no links before then"
        draft.cannot_honour(setting, f"{text} and may delay the movement, but our run starts early")
    lines = [f"0 {fixes.last!r} 0 0 0 0\n"]
    for host, own in zip(hosts, used, strict=False):
        if len(host.split()) > 1 or host.startswith("#") or any(sign in host for sign in '",;|'):
            raise setting.error(
                f"a file of positions cannot name host {host!r}; change its groupID"
            )
        if 0 < fixes.first < fixes.last:
            # A run starts at its first position, but the ONE's starts at the header's first time.
            lines.append(f"0 {host} {own[1]!r} {own[2]!r}\n")
        places = zip(own[::3], own[1::3], own[2::3], strict=True)
        lines += (f"{time!r} {host} {x!r} {y!r}\n" for time, x, y in places)
    mobility.put("positions", Made("positions.txt", "".join(lines).encode()), setting)
    mobility.put("format", "one")
