"""Makes the report of a stored run or comparison. Nothing here loads a router."""

import csv
import json
from pathlib import Path

from dtn_wire.errors import InputError, RunError
from dtnfleet.api import read_results
from dtnfleet.network import Network, make_network
from dtnfleet.reporting import files
from dtnfleet.reporting.contact_graph import ContactGraph, contact_graph
from dtnfleet.reporting.page import Page
from dtnfleet.reporting.study import Run, Study
from dtnfleet.result import FORMAT_VERSION, Result, Summary
from dtnfleet.run_folder import whole


def write_report(folder: Path, *, charts: bool = False, network: Network | None = None) -> Path:
    """Write the page, and export its charts if asked. `network` saves reading the trace again."""
    study, first = _read_study(folder)
    scenario = (first / "scenario.toml").read_text(encoding="utf-8-sig")
    page = Page(study, _graph(study.first, network), scenario)
    try:
        with whole(folder / files.PAGE) as file:
            file.write(page.html())
        if charts:
            from dtnfleet.reporting.export import export

            for chart in page.charts:
                export(chart, folder / files.CHARTS)
    except OSError as error:
        raise RunError(f"cannot write the report to {folder}: {error.strerror}") from None
    return folder / files.PAGE


def _read_study(folder: Path) -> tuple[Study, Path]:
    """Return the study, and the folder of its first run."""
    if (folder / "summary.json").exists():
        run = _read_run(folder)
        return Study([{files.short_name(run.result.summary["router"]): run}]), folder
    index = folder / files.COMPARISON
    if not index.exists():
        cause = f"is not a folder of results: it has no summary.json or {files.COMPARISON}"
        raise InputError(cause, str(folder))
    try:
        stored = json.loads(index.read_text(encoding="utf-8"))
        if stored["format_version"] > FORMAT_VERSION:
            raise ValueError(f"format_version {stored['format_version']} needs a newer dtnfleet")
        routers = list(stored["routers"])
        paths = [
            {name: folder / files.run_path(at, name, int(seed)) for at, name in enumerate(routers)}
            for seed in stored["seeds"]
        ]
        first = paths[0][routers[0]]
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"is not as `compare` wrote it: {error}", str(index)) from None
    trials = [{name: _read_run(path) for name, path in trial.items()} for trial in paths]
    for trial in trials:
        if len({tuple(row[:4] for row in run.result.messages) for run in trial.values()}) > 1:
            raise InputError("its routers' runs no longer have the same traffic", str(folder))
    return Study(trials), first


def _read_run(folder: Path) -> Run:
    result, path = read_results(folder), folder / files.BUFFERS
    if missing := Summary.__required_keys__ - result.summary.keys():
        raise InputError(f"lacks {min(missing)}", str(folder / "summary.json"))
    if not path.exists():
        return Run(result, [])
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            cells = [row[files.BUFFERS_HEADER[1]] for row in csv.DictReader(file)]
        return Run(result, [float(cell) for cell in cells if cell])
    except (OSError, ValueError, LookupError, csv.Error) as error:
        raise InputError(f"is not as a run wrote it: {error}", str(path)) from None


def _graph(result: Result, network: Network | None) -> ContactGraph | None:
    # A folder may be published without its trace, and the rest of the report still holds.
    try:
        graph = contact_graph(network or make_network(result.scenario, []), result)
    except InputError:
        return None
    return graph if len(graph.names) == result.summary["nodes"] else None
