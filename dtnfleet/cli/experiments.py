"""The commands that make many runs."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument

from dtn_wire.errors import InputError, suggestion
from dtnfleet.cli.options import Given, flag, key_and_value, takes_scenario, with_flag
from dtnfleet.experiments.paper import FIGURES, NEED_TRACE, WHERE_TO_GET
from dtnfleet.results.terminal import tell, warn
from dtnfleet.results.text import plain

Folder = Annotated[
    Path,
    flag(
        "Write the results to this folder, resuming any unfinished work.", "Output", metavar="DIR"
    ),
]
Afresh = Annotated[bool, flag("Discard the runs in --out first.", "Output", "--overwrite")]
Workers = Annotated[
    int | None, flag("Use N processes (default: one per core).", "Workers", metavar="N", min=1)
]
Scheduler = Annotated[
    str | None, flag("Run on this Dask scheduler's workers.", "Workers", metavar="ADDRESS")
]


@with_flag("scenario", Annotated[list[Path] | None, Argument(metavar="SCENARIO.toml")])
@takes_scenario
def sweep(
    given: Given,
    out: Folder,
    vary: Annotated[
        list[str] | None,
        flag("Try each value of a key, as in ttl=600,none.", "Sweep", metavar="KEY=A,B"),
    ] = None,
    seeds: Annotated[
        str | None, flag("Run seeds 1 to N, or A to B (default --seed).", "Sweep", metavar="N|A..B")
    ] = None,
    overwrite: Afresh = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Simulate every combination of the --vary values for each seed."""
    from dtnfleet.experiments.sweep.grid import make_runs, parse_seeds, parse_values
    from dtnfleet.experiments.sweep.runner import run_sweep
    from dtnfleet.reports.sweeps.findings import conclusion
    from dtnfleet.reports.sweeps.table import read_sweep
    from dtnfleet.results.file_names import SWEEP_TABLE

    values: dict[str, list[object]] = {}
    for setting in vary or ():
        key, text = key_and_value(setting, "--vary")
        if key in values:
            raise InputError(f"{key} is given twice: put all its values in one --vary")
        values[key] = parse_values(key, text)
    chosen = None if seeds is None else parse_seeds(seeds)
    runs = make_runs(lambda *it: Given(*it).load(), given.files, given.overrides, values, chosen)
    run_sweep(runs, out, workers, scheduler, tell, overwrite=overwrite)
    print(plain(f"{len(runs):,} runs are in {out / SWEEP_TABLE}"))
    print(plain(f"`dtnfleet report {shlex.quote(str(out))}` makes their figures and tables."))
    for title, finding in conclusion(read_sweep(out)):
        print(plain(f"{title}: {finding}"))


def paper(
    out: Folder,
    contacts: Annotated[
        Path | None, flag(f"Read this trace. {WHERE_TO_GET}", "Input", metavar="FILE")
    ] = None,
    full: Annotated[bool, flag("Use the paper's repetition counts.", "Run", "--full")] = False,
    figures: Annotated[
        list[str] | None,
        flag(f"Choose among the figures {', '.join(FIGURES)}.", "Run", metavar="A,B"),
    ] = None,
    overwrite: Afresh = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Repeat the MinLat paper's experiments, and check its claims."""
    wanted = _choose_figures(figures or [], have_trace=contacts is not None)

    from dtnfleet.experiments.paper import design
    from dtnfleet.experiments.paper.runner import run_paper
    from dtnfleet.experiments.paper.verdicts import count_verdicts

    size = design.FULL if full else design.DEFAULT
    claims = run_paper(wanted, size, contacts, out, workers, scheduler, overwrite=overwrite)
    for name, claim in claims.items():
        print(f"{name:<12}{claim.verdict:<15}{claim.text}")
    print(plain(f"{count_verdicts(claims)} The figures and claims.md are in {out}"))


def _choose_figures(given: list[str], *, have_trace: bool) -> list[str]:
    named = [name.strip() for names in given for name in names.split(",")]
    for name in named:
        if name not in FIGURES:
            raise InputError(f"unknown figure {name!r}{suggestion(name, FIGURES)}")
        if name in NEED_TRACE and not have_trace:
            raise InputError(f"figure {name} needs --contacts. {WHERE_TO_GET}")
    if named or have_trace:
        return named or list(FIGURES)
    warn(f"figures {' and '.join(NEED_TRACE)} need --contacts. {WHERE_TO_GET}")
    return [name for name in FIGURES if name not in NEED_TRACE]
