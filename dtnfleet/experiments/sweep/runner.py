"""Checks a sweep's runs, makes them, and writes their table."""

import inspect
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
from dtnfleet.results.metrics import Metrics
from dtnfleet.results.terminal import tell
from dtnfleet.results.whole_files import write_csv
from dtnfleet.scenario.keys import Scenario
from dtnfleet.scenario.run_setup import RunSetup, set_up
from node_agent.routers import find_router

TABLE = "results.csv"
_OF_TIMED_LINKS = ("aborted", "lost")
MEASURES = (
    *("nodes", "meetings", "start", "end"),
    *(key for key in Metrics.__annotations__ if key not in _OF_TIMED_LINKS),
)

_ALWAYS_FINE = dict.fromkeys(("seed", "ttl", "buffer", "buffer_bytes", "exchange_limit"), 0)
"""No valid value of these keys can make a setup fail, so one check covers them all."""
_CHECKS_WORTH_WORKERS = 5


def run_sweep(
    runs: list[SweepRun], out: Path, workers: int | None, scheduler: str | None, *, overwrite: bool
) -> Path:
    """Make whichever runs the folder lacks, and return the path of the table."""
    inputs = Inputs.read((run.scenario for run in runs), carry=bool(scheduler))
    _check_all(runs, workers)
    keys = [inputs.fingerprint(run.scenario) for run in runs]
    identity = {
        "command": "sweep",
        "varied keys": list(runs[0].varied),
        "input files": sorted({*inputs.digests.values(), *_router_modules(runs)}),
        "settings or seeds": digest("".join(keys).encode()),
    }
    sources = sorted({file for run in runs for file in run.scenario._sources()})
    with open_progress_log(out, identity, [TABLE], sources, overwrite=overwrite) as progress:
        jobs = dict(zip(keys, runs, strict=True))
        progress.forget_outdated(jobs, partial(_may_differ, lru_cache(1)(_setup_of)))
        progress.complete(partial(_measure, inputs), jobs, workers, scheduler)
        with progress.folder.writing():
            _write_table(
                progress.folder.claim(TABLE), runs, [progress.answers[key] for key in keys]
            )
    return out / TABLE


def _may_differ(
    setup_of: Callable[[str], RunSetup], made_by: object, ours: str, run: SweepRun
) -> bool:
    """Runs that differ only in their seeds or limits follow each other, and can share a setup."""
    general = run.scenario.model_copy(update=dict.fromkeys(_ALWAYS_FINE) | {"seed": 0})
    return may_differ(made_by, ours, run.scenario, lambda: setup_of(general.model_dump_json()))


def _setup_of(scenario: str) -> RunSetup:
    return set_up(Scenario.model_validate_json(scenario))


def _check_all(runs: list[SweepRun], workers: int | None) -> None:
    distinct: dict[str, SweepRun] = {}
    for run in runs:
        # Whether a key is set at all can still decide a warning.
        alike = {key: 0 for key in _ALWAYS_FINE if getattr(run.scenario, key) is not None}
        distinct.setdefault(run.scenario.model_copy(update=alike).model_dump_json(), run)
    workers = workers if len(distinct) >= _CHECKS_WORTH_WORKERS else 1
    found = sorted(run_all(_check, distinct.values(), workers))
    tell(dict.fromkeys(notice for _, notices in found for notice in notices))


def _check(run: SweepRun) -> list[str]:
    try:
        setup = set_up(run.scenario)
        setup.try_router()
    except InputError as error:
        raise blame(run.varied, error) from None
    except RunError as error:
        raise RunError(f"with {run}: {error}") from None
    return setup.notices


def _router_modules(runs: list[SweepRun]) -> list[str]:
    """Return digests of users' installed routers, which are inputs although no key names a file."""
    names = {name for run in runs for name in run.scenario._routers() if ".py:" not in name}
    files = [Path(inspect.getfile(find_router(name))) for name in names if ":" in name]
    return [digest(file.read_bytes()) for file in files if file.is_file()]


def _measure(inputs: Inputs, run: SweepRun) -> dict[str, object]:
    with inputs.at_hand(run.scenario) as scenario:
        try:
            summary: dict[str, object] = dict(summarise(scenario))
        except (InputError, RunError) as error:
            raise RunError(f"with {run}: {error}") from None
    return {key: summary[key] for key in (*MEASURES, *_OF_TIMED_LINKS) if key in summary}


def _write_table(path: Path, runs: list[SweepRun], answers: list[dict[str, object]]) -> None:
    def row(run: SweepRun, answer: dict[str, object]) -> dict[str, object]:
        # `nodes` and `meetings` are both scenario keys and measures.
        cells = {f"scenario.{k}" if k in MEASURES else k: as_cell(v) for k, v in run.varied.items()}
        cells.setdefault("router", run.scenario.router)
        return cells | {"seed": run.scenario.seed} | answer | {k: answer.get(k, 0) for k in timed}

    # Runs with instant links may share a table with timed ones.
    timed = _OF_TIMED_LINKS if any("lost" in answer for answer in answers) else ()

    header = list(row(runs[0], answers[0]))
    write_csv(path, header, (list(cells.values()) for cells in map(row, runs, answers)))
