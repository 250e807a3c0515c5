"""The runs of a sweep, from what the command line says of them."""

import json
import math
import re
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from dtn_wire.errors import InputError
from dtnfleet.scenario.keys import Scenario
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
    if not values or "" in values:
        raise InputError(f"--vary {key} has an empty value; `none` turns a limit off")
    for at, value in enumerate(values):
        if value in values[:at]:
            raise InputError(f"--vary {describe({key: value})} is given twice")
    return values


def parse_seeds(text: str) -> range:
    """Read `N` as the seeds 1 to N, or `A..B` with both ends included."""
    if found := re.fullmatch(r"(?:([0-9]{1,18})\.\.)?([0-9]{1,18})", text.strip()):
        seeds = range(int(found[1] or 1), int(found[2]) + 1)
        if seeds:
            return seeds
    raise InputError(f"--seeds takes a count such as 10, or a range such as 11..20, not {text!r}")


def make_runs(
    load: Callable[..., Scenario], vary: Mapping[str, Sequence[object]], seeds: range | None
) -> list[SweepRun]:
    """Return the runs with the first key changing slowest and the seed fastest."""
    if "seed" in vary:
        raise InputError("seeds are varied by --seeds N or --seeds A..B")
    count = math.prod(map(len, vary.values())) * len(seeds or range(1))
    if count > MOST_RUNS:
        raise InputError(f"that makes {count:,} runs, but a sweep takes up to {MOST_RUNS:,}")
    runs = []
    for values in product(*vary.values()):
        varied = dict(zip(vary, values, strict=True))
        try:
            scenario = load(**varied)
        except InputError as error:
            raise blame(varied, error) from None
        runs += [
            SweepRun(varied, scenario.model_copy(update={"seed": seed}))
            for seed in seeds or [scenario.seed]
        ]
    return runs


def blame(varied: Mapping[str, object], error: InputError) -> InputError:
    return InputError(f"with {describe(varied)}: {error}") if varied else error


def describe(varied: Mapping[str, object]) -> str:
    return ", ".join(f"{key}={'none' if v is None else as_cell(v)}" for key, v in varied.items())


def as_cell(value: object) -> object:
    return json.dumps(value, default=str) if isinstance(value, bool | list | dict) else value
