"""The runs of a sweep, from what its command says of them."""

import json
import math
import re
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

from dtn_wire.errors import InputError
from dtnfleet.results.file_names import SCENARIO
from dtnfleet.scenario.keys import Scenario
from dtnfleet.scenario.overrides import options_to_skip
from dtnfleet.scenario.toml_text import parse_value

MOST_RUNS = 1_000_000


class SweepRun(NamedTuple):
    varied: dict[str, object]
    scenario: Scenario

    def __str__(self) -> str:
        return describe(self.varied | {"seed": self.scenario.seed})


def parse_values(key: str, text: str) -> list[object]:
    """Read `a,b,c`. `none` unsets a key; if all values are TOML, they may hold commas."""
    values = parse_value(f"[{text}]")
    if not isinstance(values, list):
        words = [word.strip() for word in text.split(",")]
        values = [None if word == "none" else parse_value(word) for word in words]
    return values


def parse_seeds(text: str) -> range:
    """Read `N` as the seeds 1 to N, or `A..B` with both ends included."""
    if found := re.fullmatch(r"(?:([0-9]{1,18})\.\.)?([0-9]{1,18})", text.strip()):
        seeds = range(int(found[1] or 1), int(found[2]) + 1)
        if seeds:
            return seeds
    raise InputError(f"--seeds takes a count such as 10, or a range such as 11..20, not {text!r}")


def make_runs(
    load: Callable[[Path | None, dict[str, object]], Scenario],
    files: Sequence[Path],
    fixed: Mapping[str, object],
    vary: Mapping[str, Sequence[object]],
    seeds: Sequence[int] | None,
) -> list[SweepRun]:
    """Return the runs with the file changing slowest, then the first key, and the seed fastest."""
    if "seed" in vary:
        raise InputError("seeds are varied by --seeds N or --seeds A..B")
    if seeds is not None and "seed" in fixed:
        raise InputError("give --seed or --seeds, not both")
    if SCENARIO in vary:
        raise InputError("to sweep over several scenarios, list their files")
    if files[1:]:
        vary = {SCENARIO: list(map(str, files)), **vary}
    _check_values(vary, fixed)
    count = math.prod(map(len, vary.values())) * len(seeds or range(1))
    if count > MOST_RUNS:
        raise InputError(f"that makes {count:,} runs, but a sweep takes up to {MOST_RUNS:,}")
    routers = [str(router) for router in vary.get("router", ())]
    skipped = options_to_skip([*fixed, *vary], routers) if routers else {}
    runs = []
    for values in product(*vary.values()):
        varied = dict(zip(vary, values, strict=True))
        unused = {SCENARIO, *skipped.get(str(varied.get("router")), ())}
        keys = {key: value for key, value in {**fixed, **varied}.items() if key not in unused}
        file = Path(str(varied[SCENARIO])) if files[1:] else next(iter(files), None)
        try:
            scenario = load(file, keys)
        except InputError as error:
            raise blame(varied, error) from None
        runs += [
            SweepRun(varied, scenario.model_copy(update={"seed": seed}))
            for seed in seeds or [scenario.seed]
        ]
    return runs


def _check_values(vary: Mapping[str, Sequence[object]], fixed: Mapping[str, object]) -> None:
    for key, values in vary.items():
        if key in fixed:
            raise InputError(f"{key} is given twice: put all its values in one --vary")
        if not values or "" in values:
            raise InputError(f"--vary {key} has an empty value; `none` turns a limit off")
        for at, value in enumerate(values):
            if value in values[:at]:
                raise InputError(f"{describe({key: value})} is given twice")


def blame(varied: Mapping[str, object], error: InputError) -> InputError:
    return InputError(f"with {describe(varied)}: {error}") if varied else error


def describe(varied: Mapping[str, object]) -> str:
    return ", ".join(f"{key}={'none' if v is None else as_cell(v)}" for key, v in varied.items())


def as_cell(value: object) -> object:
    return json.dumps(value, default=str) if isinstance(value, bool | list | dict) else value
