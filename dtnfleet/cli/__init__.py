"""The command line. Commands import what they need when they run, to keep start-up short."""

import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from dtn_wire.errors import InputError, RunError
from dtnfleet.cli import analysis, dashboard, experiments, faults, fleets, live, reports, runs
from dtnfleet.story import plain

app = typer.Typer(
    help="Emulate an opportunistic delay-tolerant network: real processes, one answer.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
)


def _register(panel: str, *commands: Callable[..., None]) -> None:
    for command in commands:
        app.command(rich_help_panel=panel)(command)


_register("Run", fleets.run, runs.simulate)
_register("Watch a live fleet", live.status, live.logs, live.inspect)
_register(
    "Steer a live fleet",
    live.inject,
    live.send,
    live.pause,
    live.resume,
    live.speed,
    live.stop,
    faults.join,
)
_register("One service each", fleets.broker, fleets.agent, dashboard.dashboard)
_register("Experiment", experiments.sweep, experiments.paper)
_register("Analyse", reports.compare, reports.report, analysis.solve)
app.add_typer(faults.fault, name="fault", rich_help_panel="Steer a live fleet")
app.add_typer(analysis.trace, name="trace", rich_help_panel="Analyse")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"dtnfleet {version('dtnfleet')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    pass


def main() -> None:
    # Vectors here are small: a pool of threads would only cost time and memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app(prog_name="dtnfleet")
    except (InputError, RunError) as error:
        print(f"error: {plain(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
