"""Checks a sweep's runs, makes them, and writes their table."""

import inspect
import os
from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path

from dtn_wire.errors import InputError, RunError
from dtnfleet.engines.simulation import summarise
from dtnfleet.experiments.corrections import may_differ
from dtnfleet.experiments.inputs import Inputs, digest
from dtnfleet.experiments.jobs import run_all
from dtnfleet.experiments.progress_log import open_progress_log
from dtnfleet.experiments.sweep.grid import SweepRun, as_cell, blame
from dtnfleet.reports.sweeps.stored import remove_report
from dtnfleet.results.file_names import SWEEP_TABLE, UNTIL_END, UNTIL_END_COLUMN
from dtnfleet.results.metrics import Metrics
from dtnfleet.results.whole_files import write_csv
from dtnfleet.scenario.keys import Scenario
from dtnfleet.scenario.run_setup import RunSetup, set_up
from node_agent.routers import find_router

_OF_TIMED_LINKS = ("aborted", "lost")
MEASURES = (
    *("nodes", "meetings", "start", "end"),
    *(key for key in Metrics.__annotations__ if key not in _OF_TIMED_LINKS),
)

_ALWAYS_FINE = dict.fromkeys(("seed", "ttl", "buffer", "buffer_bytes", "exchange_limit"), 0)
"""No valid value of these keys can make a setup fail, so one check covers them all."""
_CHECKS_WORTH_WORKERS = 5


def run_sweep(
    runs: list[SweepRun],
    out: Path,
    workers: int | None,
    scheduler: str | None,
    tell: Callable[[list[str]], None],
    *,
    overwrite: bool,
) -> list[dict[str, object]]:
    """Make whichever runs the folder lacks, write the table, and return its rows."""
    inputs = Inputs.read((run.scenario for run in runs), carry=bool(scheduler))
    tell(_check_all(inputs, runs, workers))
    keys = [inputs.fingerprint(run.scenario) for run in runs]
    identity = {
        "command": "sweep",
        "varied keys": list(runs[0].varied),
        "input files": sorted({*inputs.digests.values(), *_router_modules(runs)}),
        "settings or seeds": digest("".join(keys).encode()),
    }
    sources = sorted({file for run in runs for file in run.scenario._sources()})
    outputs = [SWEEP_TABLE, UNTIL_END]
    with open_progress_log(out, identity, outputs, sources, overwrite=overwrite) as progress:
        jobs = dict(zip(keys, runs, strict=True))
        progress.forget_outdated(jobs, partial(_may_differ, lru_cache(1)(_setup_of)))
        if jobs.keys() - progress.answers.keys():
            remove_report(out)
        progress.complete(partial(_measure, inputs), jobs, workers, scheduler, _family(inputs))
        rows = _rows(runs, [progress.answers[key] for key in keys])
        header = [key for key in rows[0] if key != UNTIL_END_COLUMN]
        tables = {SWEEP_TABLE: header}
        if UNTIL_END_COLUMN in rows[0]:
            tables[UNTIL_END] = [*header[: header.index("seed") + 1], UNTIL_END_COLUMN]
        with progress.folder.writing():
            for name, columns in reversed(tables.items()):
                cells = ([as_cell(row[key]) for key in columns] for row in rows)
                write_csv(progress.folder.claim(name), columns, cells)
    return rows


def _family(inputs: Inputs) -> Callable[[SweepRun], str | None]:
    return lambda run: inputs.movement(run.scenario)


def _may_differ(
    setup_of: Callable[[str], RunSetup], made_by: object, ours: str, run: SweepRun
) -> bool:
    """Runs that differ only in their seeds or limits follow each other, and can share a setup."""
    general = run.scenario.model_copy(update=dict.fromkeys(_ALWAYS_FINE) | {"seed": 0})
    return may_differ(made_by, ours, run.scenario, lambda: setup_of(general.model_dump_json()))


def _setup_of(scenario: str) -> RunSetup:
    return set_up(Scenario.model_validate_json(scenario))


def _check_all(inputs: Inputs, runs: list[SweepRun], workers: int | None) -> list[str]:
    """Return the notices of the runs' setups."""
    distinct: dict[str, SweepRun] = {}
    for run in runs:
        # Whether a key is set at all can still decide a warning.
        alike = {key: 0 for key in _ALWAYS_FINE if getattr(run.scenario, key) is not None}
        distinct.setdefault(run.scenario.model_copy(update=alike).model_dump_json(), run)
    workers = workers if len(distinct) >= _CHECKS_WORTH_WORKERS else 1
    found = run_all(partial(_check, inputs), distinct.values(), workers, family=_family(inputs))
    return [*dict.fromkeys(notice for _, notices in sorted(found) for notice in notices)]


def _check(inputs: Inputs, run: SweepRun) -> list[str]:
    try:
        setup = set_up(run.scenario, movement=inputs.movement(run.scenario))
        setup.try_router()
    except InputError as error:
        raise blame(run.varied, error) from None
    except RunError as error:
        raise RunError(f"with {run}: {error}") from None
    return setup.notices


def _router_modules(runs: list[SweepRun]) -> list[str]:
    """Return digests of users' installed routers, which are inputs although no key names a file."""
    names = {name for run in runs for name in run.scenario._routers() if ".py:" not in name}
    return [_digest_of_class(find_router(name)) for name in names if ":" in name]


def _digest_of_class(router: type) -> str:
    try:
        return digest(Path(inspect.getfile(router)).read_bytes())
    except (OSError, TypeError):
        # A class from a notebook may have changed unseen, so its sweep never resumes.
        return digest(os.urandom(16))


def _measure(inputs: Inputs, run: SweepRun) -> dict[str, object]:
    with inputs.at_hand(run.scenario) as scenario:
        try:
            summary = summarise(scenario, inputs.movement(run.scenario))
        except (InputError, RunError) as error:
            raise RunError(f"with {run}: {error}") from None
    keys = (*MEASURES, *_OF_TIMED_LINKS, UNTIL_END_COLUMN)
    return {key: summary[key] for key in keys if key in summary}


def _rows(runs: list[SweepRun], answers: list[dict[str, object]]) -> list[dict[str, object]]:
    columns = [*MEASURES]
    # Runs with instant links may share a table with timed ones.
    if any("lost" in answer for answer in answers):
        columns += _OF_TIMED_LINKS
    # Earlier releases did not measure this.
    if all(UNTIL_END_COLUMN in answer for answer in answers):
        columns.append(UNTIL_END_COLUMN)

    def row(run: SweepRun, answer: dict[str, object]) -> dict[str, object]:
        # `nodes` and `meetings` are both scenario keys and measures.
        cells = {f"scenario.{k}" if k in MEASURES else k: v for k, v in run.varied.items()}
        cells.setdefault("router", run.scenario.router)
        return cells | {"seed": run.scenario.seed} | {key: answer.get(key, 0) for key in columns}

    return list(map(row, runs, answers))
