"""The functions of the Python API that load and simulate a scenario."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path

from dtn_wire.errors import InputError
from dtnfleet.api import tables
from dtnfleet.api.errors import log_notices, naming_arguments
from dtnfleet.engines import simulation
from dtnfleet.results.result import Result
from dtnfleet.scenario import file
from dtnfleet.scenario.keys import Scenario
from node_agent.routers.base import Router
from node_agent.routers.loading import knowing, name_of

PathLike = str | os.PathLike[str]


def load_scenario(path: PathLike | None = None, /, **keys: object) -> Scenario:
    """Read a scenario file, if given, and set further keys; a dict updates a table.

    `contacts`, `messages` and `rates` may be files, lists of rows or data frames.
    `router` may be a name or a subclass of `Router`.

    >>> load_scenario(contacts=[("a", "b", 0, 10)], router="minlat", traffic={"count": 50})
    """
    if path is not None and not isinstance(path, str | os.PathLike):
        raise InputError("the first argument is a scenario's file; rows go to `contacts`")
    given = {key: keys[key] for key in tables.COLUMNS if tables.is_table(keys.get(key))}
    keys |= {key: tables.stand_in(key) for key in given}
    routers = name_routers(keys)
    with naming_arguments({}), knowing(*routers):
        scenario = file.load_scenario(None if path is None else Path(path), dotted(keys))
    written = {key: tables.as_csv(key, rows, scenario.reading) for key, rows in given.items()}
    scenario._origin = replace(scenario._origin, tables=written, routers=routers)
    return scenario


def simulate(scenario: Scenario, *, out: PathLike | None = None, overwrite: bool = False) -> Result:
    """Run a scenario in this process, and write its run folder if `out` is given."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario should come from load_scenario, not be {scenario!r:.80}")
    folder = None if out is None else Path(out)
    routers = scenario._origin.routers
    with tables.as_files(scenario) as files, naming_arguments(files), knowing(*routers):
        readable = scenario.model_copy(update=files)
        result = simulation.simulate(
            readable, out=folder, overwrite=overwrite, tell=partial(log_notices, files)
        )
    stand_ins = {key: tables.stand_in(key) for key in files}
    return replace(result, scenario=result.scenario.model_copy(update=stand_ins))


def dotted(keys: dict[str, object]) -> dict[str, object]:
    """Turn each dict into dotted keys, so that it updates the file's table."""
    found: dict[str, object] = {}
    for key, value in keys.items():
        if isinstance(value, dict) and value:
            found |= {f"{key}.{inner}": item for inner, item in value.items()}
        else:
            found[key] = value
    return found


def name_routers(keys: dict[str, object]) -> tuple[type[Router], ...]:
    """Put a name in the place of each router that is given as a class, and return the classes."""
    owners, classes = [keys], dict[str, type[Router]]()
    if isinstance(groups := keys.get("groups"), list | tuple):
        keys["groups"] = copies = [dict(it) if isinstance(it, dict) else it for it in groups]
        owners += (it for it in copies if isinstance(it, dict))
    for owner in owners:
        router = owner.get("router")
        if router is None or isinstance(router, str):
            continue
        if not (isinstance(router, type) and issubclass(router, Router)):
            raise InputError(f"router should be a name or a subclass of Router, not {router!r:.80}")
        owner["router"] = name = name_of(router)
        if classes.setdefault(name, router) is not router:
            raise InputError(f"two different routers are called {name}; give one another name")
    return tuple(classes.values())
