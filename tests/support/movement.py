"""Small worlds for the tests of movement, and their contacts by stepping a clock."""

import itertools
import math
import random

import numpy as np

from dtn_wire.errors import InputError
from dtnfleet.scenario.file import load_scenario
from dtnfleet.scenario.keys import Scenario
from dtnfleet.scenario.movement import make_world
from dtnfleet.scenario.run_setup import set_up

GRID = [
    *([(x, y) for x in range(0, 121, 40)] for y in range(0, 81, 40)),
    *([(x, y) for y in range(0, 81, 40)] for x in range(0, 121, 40)),
]


def write_lines(path, lines):
    points = (", ".join(f"{x} {y}" for x, y in line) for line in lines)
    path.write_text("".join(f"LINESTRING ({text})\n" for text in points))
    return path


def world_of(groups=(), notices=None, **fields):
    """Keys of `[mobility]` may stand beside the scenario's own."""
    own = {key: fields.pop(key) for key in ("until", "seed", "reading") if key in fields}
    scenario = Scenario(**own, groups=list(groups), mobility={"range": 10} | fields)
    return make_world(scenario, [] if notices is None else notices)


def mixed_world(folder, seed, until=150):
    """Return a world with every model, waits, unequal ranges and a second radio."""
    rng = random.Random(seed)
    route = write_lines(folder / "route.wkt", [[(0, 0), (120, 40), (40, 80)]])
    models = ("random-waypoint", "random-walk", "random-direction", "shortest-path", "map-walk")
    groups = [
        {
            "count": rng.choice((1, 2)),
            "movement": model,
            "speed": [0.5, rng.choice((1, 3, 15))],
            "wait": [0, rng.choice((0, 20))],
            "range": rng.choice((8, 15, 30)),
            "radios": ["far"][: rng.randrange(2)],
        }
        for model in models
    ]
    groups += [
        {"count": 2, "movement": "route", "route": route, "speed": 4, "wait": 5},
        {"count": 2, "movement": "stationary"},
    ]
    keys = {"maps": [write_lines(folder / "map.wkt", GRID)], "warmup": rng.choice((0, 33))}
    return world_of(groups, until=until, seed=seed, radios={"far": {"range": 45}}, **keys)


def waypoints(world, name):
    """Return the (time, x, y) at which each of a node's legs starts."""
    legs = world.legs.take(world.legs.node == world.names.index(name))
    return [*zip(legs.start.tolist(), legs.x.tolist(), legs.y.tolist(), strict=True)]


def places(world, name, times):
    """Interpolate between the starts of legs, with no use of their velocities."""
    legs = world.legs.take(world.legs.node == world.names.index(name))
    last = min(legs.end[-1], max(times) + 1)
    ends = [*waypoints(world, name), (last, *(it[-1] for it in legs.at(last)))]
    time, x, y = zip(*ends, strict=True)
    return np.interp(times, time, x), np.interp(times, time, y)


def stepped_contacts(world, ranges, step):
    """Return, by pair, the first and last tick of each spell in range, by testing all pairs."""
    times = np.arange(world.start, world.end + step / 2, step)
    tracks = [places(world, name, times) for name in world.names]
    found = {}
    for a, b in itertools.combinations(range(len(tracks)), 2):
        distance = np.hypot(tracks[a][0] - tracks[b][0], tracks[a][1] - tracks[b][1])
        near = (distance <= min(ranges[a], ranges[b])) & (min(ranges[a], ranges[b]) > 0)
        edges = np.flatnonzero(np.diff(np.concatenate(([0], near, [0]))))
        if len(edges):
            found[a, b] = [*zip(times[edges[::2]], times[edges[1::2] - 1], strict=True)]
    return found


def length_of(points):
    return sum(itertools.starmap(math.dist, itertools.pairwise(points)))


def scenario_error(folder, text):
    """Return what setting up a scenario file says is wrong with it."""
    (path := folder / "s.toml").write_text(text)
    try:
        set_up(load_scenario(path, {}))
    except InputError as error:
        return str(error).replace(f"{folder}/", "")
    return None
