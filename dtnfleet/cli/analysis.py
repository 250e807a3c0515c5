"""The commands that look at an input file without running it."""

import math
from pathlib import Path
from typing import Annotated

import typer

from contact_broker.formats.options import ReadOptions
from dtn_wire.errors import InputError, suggestion
from dtnfleet.cli.display import show_json, show_notices, show_table
from dtnfleet.cli.options import Format, Json, takes_reading

trace = typer.Typer(help="Look at a contact trace.", no_args_is_help=True)


@takes_reading
def solve(
    reading: ReadOptions,
    rates: Annotated[Path, typer.Option(help="CSV a,b,rate (per second).", metavar="FILE")],
    destination: Annotated[str, typer.Option(help="The node to reach.", metavar="NODE")],
    as_json: Json = False,
) -> None:
    """Find each node's least expected latency to a destination, and its relays (Algorithm 1)."""
    from contact_broker.formats import read_rates
    from contact_broker.schedule import node_order
    from dtnfleet import optimum

    notices: list[str] = []
    table = read_rates(rates, reading, notices)
    show_notices(rates, notices)
    names = node_order(node for pair in table for node in pair)
    if destination not in names:
        cause = f"has no node {destination!r}{suggestion(destination, names)}"
        raise InputError(cause, str(rates))
    best = optimum.solve(optimum.rate_rows(table, names), names.index(destination))
    latency = {n: None if s == math.inf else s for n, s in zip(names, best.latency, strict=True)}
    relays = {name: [names[peer] for peer in best.relays[at]] for at, name in enumerate(names)}
    if as_json:
        show_json({"latency": latency, "relays": relays})
    else:
        rows = [(name, latency[name], ", ".join(relays[name])) for name in names]
        show_table(("node", "latency, s", "relays"), rows)


@trace.command()
@takes_reading
def info(
    reading: ReadOptions,
    file: Annotated[Path, typer.Argument(metavar="FILE", show_default=False)],
    format: Format = None,  # noqa: A002
    as_json: Json = False,
) -> None:
    """Count a file's nodes, pairs and meetings."""
    from contact_broker.formats import read_schedule
    from dtnfleet.trace_info import describe

    schedule = read_schedule(file, format, reading)
    show_notices(file, schedule.notices)
    facts = describe(schedule)
    if as_json:
        show_json(facts)
    else:
        show_table((str(file), ""), [(key.replace("_", " "), v) for key, v in facts.items()])
