"""The function `dtnfleet.sweep`."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from numbers import Integral
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from dtn_wire.errors import InputError
from dtnfleet.api import PathLike, dotted, load_scenario, name_routers, tables
from dtnfleet.api.errors import log_notices, naming_arguments
from dtnfleet.experiments.sweep.grid import make_runs
from dtnfleet.experiments.sweep.runner import run_sweep
from dtnfleet.scenario import file
from node_agent.routers.base import Router
from node_agent.routers.loading import knowing


def sweep(
    *scenarios: PathLike,
    vary: Mapping[str, Iterable[object]] | None = None,
    seeds: int | Iterable[int] | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    workers: int = 1,
    **keys: object,
) -> list[dict[str, Any]]:
    """Simulate every combination of `vary` for each seed, and return the rows of `results.csv`.

    The scenarios are files, and `keys` are as for `load_scenario`. With `out`, the folder is that
    of the command `sweep`. Routers that are given as classes run in this process.

    >>> sweep("town.toml", vary={"router": ["prophet", "epidemic"], "buffer": [5, 50]}, seeds=10)
    """
    if not all(isinstance(path, str | os.PathLike) for path in scenarios):
        raise InputError("a sweep takes scenario files, and then the keys of load_scenario")
    if not (isinstance(workers, int) and workers > 0):
        raise InputError(f"workers should be a whole number of at least 1, not {workers!r:.80}")
    rows: dict[str, Any] = {k: keys.pop(k) for k in tables.COLUMNS if tables.is_table(keys.get(k))}
    classes = [*name_routers(keys)]
    values = {key: _values(key, given, classes) for key, given in (vary or {}).items()}
    if len({(it.__module__, it.__name__) for it in classes}) < len({*classes}):
        raise InputError("two different routers have the same name; give one another")
    with ExitStack() as held:
        of_rows = load_scenario(**rows, reading=keys.get("reading", {}))
        files = held.enter_context(tables.as_files(of_rows))
        held.enter_context(naming_arguments(files))
        held.enter_context(knowing(*classes))
        paths, fixed = [*map(Path, scenarios)], dotted(keys) | files
        runs = make_runs(file.load_scenario, paths, fixed, values, _seeds(seeds))
        folder = Path(held.enter_context(TemporaryDirectory()) if out is None else out)
        tell = partial(log_notices, files)
        return run_sweep(runs, folder, 1 if classes else workers, None, tell, overwrite=overwrite)


def _values(key: str, given: Iterable[object], classes: list[type[Router]]) -> list[object]:
    """Return a key's values with names in place of routers' classes, which `classes` gains."""
    if not tables.is_table(given):
        raise InputError(f"vary[{key!r}] should be a list of values, not {given!r:.80}")
    values = []
    for value in given:
        # NumPy's numbers are not Python's.
        is_of_numpy = getattr(value, "ndim", None) == 0 and hasattr(value, "item")
        word = key.rpartition(".")[2]
        keys = {word: value.item() if is_of_numpy else value}  # type: ignore[attr-defined]
        classes += name_routers(keys)
        values.append(os.fspath(value) if isinstance(value, os.PathLike) else keys[word])
    return values


def _seeds(given: int | Iterable[int] | None) -> Sequence[int] | None:
    if given is None:
        return None
    if isinstance(given, int) and given > 0:
        return range(1, given + 1)
    seeds = list(given) if isinstance(given, Iterable) else []
    are_whole = all(isinstance(seed, Integral) and int(seed) >= 0 for seed in seeds)
    if not (seeds and are_whole and len({*seeds}) == len(seeds)):
        raise InputError(f"seeds should be a count, or different whole numbers, not {given!r:.80}")
    return [*map(int, seeds)]
