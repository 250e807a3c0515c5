"""Makes the report of a stored run or comparison. Nothing here loads a user's router."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from contact_broker.timeline.steps import Timeline
from dtn_wire.errors import InputError
from dtnfleet.reports.contact_graph import ContactGraph
from dtnfleet.reports.study import StudiedRun, Study
from dtnfleet.reports.sweeps.stored import write_sweep_report
from dtnfleet.results import file_names
from dtnfleet.results.file_names import BUFFERS, BUFFERS_HEADER, CHARTS, PAGE, RUNS, opens_as_ours
from dtnfleet.results.output_folder import Contents, InUseError, OutputFolder
from dtnfleet.results.reading import (
    read_links,
    read_results,
    read_rows,
    read_time_series,
    read_versioned,
    reading,
)
from dtnfleet.results.result import Result, Summary
from dtnfleet.results.run_folder import EVENT_STORE, RUN
from dtnfleet.results.whole_files import whole
from dtnfleet.scenario.run_setup import RunSetup
from dtnfleet.undelivered.account import Account
from dtnfleet.undelivered.stored import set_up_again, stored_account

_OF_A_COMPARISON = (file_names.COMPARISON, file_names.COMPARISON_TABLE, *file_names.OF_A_REPORT)


def _unlisted(folder: Path) -> Iterator[str]:
    runs = sorted(run.relative_to(folder).as_posix() for run in folder.glob(f"{RUNS}/*/seed-*"))
    if opens_as_ours(folder / file_names.COMPARISON):
        yield from (file_names.COMPARISON_TABLE, *file_names.exported_charts(folder))
        with suppress(InputError):
            runs = [path for trial in _run_paths(folder) for path in trial.values()]
    yield from (f"{run}/" for run in runs)


def _unmistakable(folder: Path) -> list[str]:
    return [name for name in (file_names.COMPARISON, PAGE) if opens_as_ours(folder / name)]


COMPARISON = Contents(
    re.compile("|".join([*map(re.escape, _OF_A_COMPARISON), rf"{RUNS}/\d+-[\w-]+/seed-\d+/"])),
    _unlisted,
    _unmistakable,
    signs=(file_names.COMPARISON, RUNS),
    inner=RUN,
)


def write_report(path: Path, *, charts: bool = False) -> Path:
    """Make the page of a folder that no command of this process holds."""
    is_run = (path / "summary.json").exists()
    if not is_run and not (path / file_names.COMPARISON).exists():
        if (path / file_names.SWEEP_TABLE).exists():
            return write_sweep_report(path)
        names = f"summary.json, {file_names.COMPARISON} or {file_names.SWEEP_TABLE}"
        cause = f"is not a folder of results: it has no {names}"
        if (path / "progress.jsonl").exists():
            cause += "; if its sweep was interrupted, the same command finishes it"
        raise InputError(cause, str(path))
    try:
        folder = OutputFolder(path, RUN if is_run else COMPARISON)
    except InUseError:
        # A fleet that is kept alive has results worth a page, and makes its own only at its end.
        if not (is_run and (path / EVENT_STORE[0]).exists()):
            raise
        folder = OutputFolder(path, RUN, lock=False)
    with folder:
        return write_page(folder, charts=charts)


def write_page(
    folder: OutputFolder,
    setup: RunSetup | None = None,
    played: Timeline | None = None,
    *,
    charts: bool = False,
) -> Path:
    """Write the page, and export its charts if asked. The run's setup and timeline save time."""
    from dtnfleet.reports.charts import export
    from dtnfleet.reports.page import Page

    study, first = _read_study(folder.path)
    scenario = (first / "scenario.toml").read_text(encoding="utf-8-sig")
    page = Page(study, scenario, *_replayed(first, study.first, setup, played))
    exported = page.charts if charts else []
    names = [name for chart in exported for name in file_names.forms_of(f"{CHARTS}/{chart.name}")]
    folder.check([PAGE, *names], (), overwrite=True)
    with folder.writing("the report"):
        with whole(folder.claim(PAGE)) as file:
            file.write(page.html())
        for name in names:
            folder.claim(name)
        for chart in exported:
            export(chart, folder.path / CHARTS)
    return folder.path / PAGE


def _read_study(folder: Path) -> tuple[Study, Path]:
    """Return the study, and the folder of its first run."""
    if (folder / "summary.json").exists():
        run = _read_run(folder)
        return Study([{file_names.short_name(run.result.summary["router"]): run}]), folder
    paths = _run_paths(folder)
    trials = [
        {
            name: _read_run(folder / path, over_time=trial is paths[0])
            for name, path in trial.items()
        }
        for trial in paths
    ]
    for trial in trials:
        if len({tuple(row[:4] for row in run.result.messages) for run in trial.values()}) > 1:
            raise InputError("its routers' runs no longer have the same traffic", str(folder))
    return Study(trials), folder / next(iter(paths[0].values()))


def _run_paths(folder: Path) -> list[dict[str, str]]:
    """Return, for each seed of a comparison, where each router's run is."""
    with reading(folder / file_names.COMPARISON, "`compare`") as index:
        stored = read_versioned(index)
        routers, seeds = list(stored["routers"]), list(map(int, stored["seeds"]))
        if not routers or not seeds:
            raise ValueError("it lists no run")
        return [
            {name: file_names.run_path(at, name, seed) for at, name in enumerate(routers)}
            for seed in seeds
        ]


def _read_run(folder: Path, *, over_time: bool = True) -> StudiedRun:
    result = read_results(folder)
    if missing := Summary.__required_keys__ - result.summary.keys():
        raise InputError(f"lacks {min(missing)}", str(folder / "summary.json"))
    with reading(folder / BUFFERS) as path:
        cells = [row[BUFFERS_HEADER[1]] for row in read_rows(path)] if path.exists() else []
        occupancies = [float(cell) for cell in cells if cell]
    links = read_links(folder) if "lost" in result.summary else ()
    return StudiedRun(result, occupancies, links, read_time_series(folder) if over_time else ())


def _replayed(
    folder: Path, result: Result, setup: RunSetup | None, played: Timeline | None
) -> tuple[ContactGraph | None, Account | None]:
    try:
        setup, played = set_up_again(result, setup, played)
    except InputError:
        # A folder may be published without its trace, and the rest of the report still holds.
        return None, None
    return ContactGraph.of(setup, played), stored_account(folder, result, setup)
