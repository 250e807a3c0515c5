"""Reads a sweep's tables, which are all that its report needs."""

import csv
import math
from pathlib import Path, PurePath
from typing import NamedTuple

from contact_broker.schedule.formats.parsing.cells import unprotect
from dtn_wire.errors import InputError
from dtnfleet.reports.samples import SENT, Samples, Values
from dtnfleet.results.file_names import (
    SCENARIO,
    SWEEP_TABLE,
    UNTIL_END,
    UNTIL_END_COLUMN,
    short_names,
    shortened,
)
from dtnfleet.results.reading import reading

_COLUMNS = {
    "delivery_rate": "delivery_rate",
    "latency": "latency_mean",
    SENT: "transmissions",
    "overhead_ratio": "overhead_ratio",
    "hops": "hops_mean",
    "buffer_occupancy": "buffer_occupancy_mean",
}
"""By metric, the column that it comes from."""

Point = tuple[str, ...]
"""A value of each varied key."""


class Sweep(NamedTuple):
    keys: list[str]
    """The varied keys, without the one whose values are compared."""
    compared: str
    """`router`, or `scenario` where each file has one router."""
    points: dict[Point, Samples]
    runs: int

    @property
    def metrics(self) -> list[str]:
        return next(iter(self.points.values())).metrics

    @property
    def routers(self) -> list[str]:
        return [*dict.fromkeys(name for it in self.points.values() for name in it.routers)]

    @property
    def seed_count(self) -> int:
        return max(samples.seed_count for samples in self.points.values())

    def distinct_metrics(self) -> list[str]:
        distinct = {metric for it in self.points.values() for metric in it.distinct_metrics()}
        return [metric for metric in self.metrics if metric in distinct]

    def describe(self, point: Point, without: str = "") -> str:
        pairs = zip(self.keys, point, strict=True)
        return ", ".join(f"{short_key(key)}={value}" for key, value in pairs if key != without)


def short_key(key: str) -> str:
    """Shorten a key for a figure or a table, where there is little room."""
    return key.removeprefix("groups.").removeprefix("router_options.")


class _Row(NamedTuple):
    line: int
    varied: dict[str, str]
    seed: int
    measured: dict[str, float | None]


def read_sweep(folder: Path) -> Sweep:
    path = folder / SWEEP_TABLE
    if not (rows := _read_rows(path, {**_COLUMNS, "created": "created"})):
        raise InputError("has no runs", str(path))
    for row in rows:
        sent, created = row.measured[SENT], row.measured.pop("created")
        row.measured[SENT] = sent / created if created and sent is not None else None
    metrics = list(_COLUMNS)
    # Earlier releases did not write this file.
    if (folder / UNTIL_END).exists():
        further = _read_rows(folder / UNTIL_END, {"latency_until_end": UNTIL_END_COLUMN})
        by_run = {(*row.varied.values(), row.seed): row.measured for row in further}
        if all((*row.varied.values(), row.seed) in by_run for row in rows):
            metrics.insert(2, "latency_until_end")
            for row in rows:
                row.measured.update(by_run[*row.varied.values(), row.seed])
    keys = list(rows[0].varied)
    routers = short_names({row.varied["router"] for row in rows})
    files = shortened({row.varied.get(SCENARIO, "") for row in rows}, lambda it: PurePath(it).stem)
    labels = {"router": routers, SCENARIO: files}
    pairings = {(row.varied.get(SCENARIO), row.varied["router"]) for row in rows}
    compared = SCENARIO if len(pairings) == len(files) > 1 else "router"
    keys = [key for key in keys if key not in (compared, "router")]
    found: dict[Point, dict[str, dict[int, _Row]]] = {}
    for row in rows:
        shown = {key: labels.get(key, {}).get(it, it) for key, it in row.varied.items()}
        name = shown[compared]
        if compared == SCENARIO and len(routers) > 1:
            name += f" ({shown['router']})"
        by_seed = found.setdefault(tuple(shown[key] for key in keys), {}).setdefault(name, {})
        if (first := by_seed.setdefault(row.seed, row)) is not row:
            raise InputError(f"repeats the run of line {first.line}", str(path), row.line)
    points = {point: _samples(runs, metrics) for point, runs in found.items()}
    return Sweep(keys, compared, points, len(rows))


def _samples(runs: dict[str, dict[int, _Row]], metrics: list[str]) -> Samples:
    seeds = sorted({seed for by_seed in runs.values() for seed in by_seed})

    def values(by_seed: dict[int, _Row]) -> Values:
        rows = [by_seed.get(seed) for seed in seeds]
        return {m: [row.measured[m] if row else None for row in rows] for m in metrics}

    return Samples({router: values(by_seed) for router, by_seed in runs.items()})


def _read_rows(path: Path, columns: dict[str, str]) -> list[_Row]:
    with reading(path, "`sweep`"), path.open(encoding="utf-8-sig", newline="") as file:
        reader = csv.reader(file)
        lines = ([cell.strip() for cell in line] for line in reader)
        header, rows = next(lines, []), []
        keys = header[: header.index("seed")] if "seed" in header else header
        for column in ("seed", "router", *columns.values()):
            if column not in (keys if column == "router" else header):
                cause = f"is not a sweep's table, since it has no column {column}"
                raise InputError(cause, str(path), 1)
        for cells in filter(any, lines):
            try:
                if len(cells) != len(header):
                    raise ValueError(f"has {len(cells)} cells, but the header has {len(header)}")
                named = dict(zip(header, cells, strict=True))
                rows.append(_row(reader.line_num, named, keys, columns))
            except ValueError as error:
                raise InputError(str(error), str(path), reader.line_num) from None
    return rows


def _row(line: int, cells: dict[str, str], keys: list[str], columns: dict[str, str]) -> _Row:
    def number(column: str) -> float | None:
        try:
            value = float(cells[column]) if cells[column] else None
        except ValueError:
            value = math.nan
        if not 0 <= (value or 0) < 1e300:
            raise ValueError(f"{column} should be a number from 0 up, not {cells[column]!r:.80}")
        if column == "delivery_rate" and (value or 0) > 1:
            raise ValueError(f"delivery_rate should be at most 1, not {cells[column]!r:.80}")
        return value

    measured = {metric: number(column) for metric, column in columns.items()}
    if not cells["seed"].isdecimal():
        raise ValueError(f"seed should be a whole number, not {cells['seed']!r:.80}")
    varied = {key: unprotect(cells[key]) or "none" for key in keys}
    return _Row(line, varied, int(cells["seed"]), measured)
