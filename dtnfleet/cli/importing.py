"""The commands that bring an experiment from another tool."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from dtn_wire.words import some_of
from dtnfleet.results.terminal import say, tell

import_ = typer.Typer(help="Import an experiment from another simulator.", no_args_is_help=True)


@import_.command()
def one(
    files: Annotated[list[Path], typer.Argument(metavar="FILE", show_default=False)],
    out: Annotated[Path, typer.Option(help="Write the scenarios to this folder.", metavar="DIR")],
    one_folder: Annotated[
        Path | None,
        typer.Option(
            help="Name the ONE's folder (default: the nearest with a default_settings.txt).",
            metavar="DIR",
        ),
    ] = None,
    runs: Annotated[
        int | None,
        typer.Option(
            help="Import N runs, like the ONE's -b (default: until the settings repeat).",
            metavar="N",
            min=1,
            max=1000,
        ),
    ] = None,
    router: Annotated[
        str | None,
        typer.Option(help="Use this dtnfleet router instead of the ONE's.", metavar="NAME"),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier import in --out.")
    ] = False,
) -> None:
    """Convert the ONE's settings files to one scenario per run.

    Later files override earlier ones.
    """
    from dtnfleet.importing.folder import import_settings

    scenarios, notices = import_settings(
        files, out, home=one_folder, runs=runs, router=router, overwrite=overwrite
    )
    tell(notices)
    files_made = some_of([str(scenarios[0]), *(path.name for path in scenarios[1:])])
    each = ", one for each run" if scenarios[1:] else ""
    say(f"wrote {files_made}{each}; try: dtnfleet simulate {shlex.quote(str(scenarios[0]))}")
