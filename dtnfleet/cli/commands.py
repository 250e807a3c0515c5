"""The tree of commands. Only the one that is asked for is loaded, to keep start-up short."""

from importlib import import_module
from keyword import iskeyword
from typing import Annotated

import typer

from dtnfleet.cli.help import Command, Group

_COMMANDS = {
    "Run": ("fleets.run", "runs.simulate"),
    "Watch a live fleet": (
        *("live.status", "schedule.contacts", "live.logs", "live.inspect", "waiting.wait"),
    ),
    "Steer a live fleet": (
        *("schedule.inject", "schedule.link", "schedule.cancel", "faults.fault", "faults.join"),
        *("live.pause", "live.resume", "live.speed", "live.stop"),
    ),
    "Send and receive": tuple(
        f"applications.{name}" for name in ("send", "recv", "echo", "ping", "gateway")
    ),
    "One service each": ("fleets.broker", "fleets.agent", "dashboard.dashboard"),
    "Experiment": (
        "experiments.sweep",
        "experiments.paper",
        "importing.import",
        "check_router.check-router",
    ),
    "Analyse": ("why.why", "reports.compare", "reports.report", "analysis.solve", "analysis.trace"),
}
"""By the panel of the help that lists them, each as module.name."""


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"dtnfleet {version('dtnfleet')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    """Emulate a delay-tolerant network, with a process for each node and repeatable results."""


def make_app(asked_for: list[str]) -> typer.Typer:
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        cls=Group,
    )
    entries = [(panel, *path.split(".")) for panel, paths in _COMMANDS.items() for path in paths]
    for panel, module, name in [entry for entry in entries if entry[2] in asked_for] or entries:
        function = f"{name}_" if iskeyword(name) else name.replace("-", "_")
        command = getattr(import_module(f"{__package__}.{module}"), function)
        if isinstance(command, typer.Typer):
            for inner in command.registered_commands:
                inner.cls = Command
            app.add_typer(command, name=name, cls=Group, rich_help_panel=panel)
        else:
            app.command(name, cls=Command, rich_help_panel=panel)(command)
    return app
