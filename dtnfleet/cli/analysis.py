"""The commands that look at an input file without running it."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from contact_broker.schedule.read_options import ReadOptions
from contact_broker.schedule.values import node_order
from dtn_wire.errors import InputError, suggestion
from dtnfleet.cli.display import show_json, show_table
from dtnfleet.cli.options import Format, Json, takes_reading
from dtnfleet.results.terminal import show_notices, tell
from dtnfleet.results.text import moment
from node_agent.routers.minlat import solver

trace = typer.Typer(help="Describe or convert a contact trace.", no_args_is_help=True)

_File = Annotated[Path, typer.Argument(metavar="FILE", show_default=False)]
_Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace files without keeping backups.")
]


@takes_reading
def solve(
    reading: ReadOptions,
    rates: Annotated[
        Path,
        typer.Option(
            help="Read meetings per second from this CSV file (a,b,rate).", metavar="FILE"
        ),
    ],
    destination: Annotated[str, typer.Option(help="Find routes to this node.", metavar="NODE")],
    as_json: Json = False,
) -> None:
    """Compute each node's least expected latency and its relays (MinLat's Algorithm 1)."""
    from contact_broker.schedule.formats import read_rates

    notices: list[str] = []
    table = read_rates(rates, reading, notices)
    show_notices(rates, notices)
    names = node_order(node for pair in table for node in pair)
    if destination not in names:
        cause = f"has no node {destination!r}{suggestion(destination, names)}"
        raise InputError(cause, str(rates))
    best = solver.solve(solver.rate_rows(table, names), names.index(destination))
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
    file: _File,
    format: Format = None,  # noqa: A002
    as_json: Json = False,
    pairs: Annotated[bool, typer.Option("--pairs", help="Show the test for each pair.")] = False,
    plot: Annotated[
        Path | None, typer.Option(help="Plot the gaps, as .png, .svg or .pdf.", metavar="FILE")
    ] = None,
    overwrite: _Overwrite = False,
) -> None:
    """Summarise a trace, and test whether the gaps between meetings are exponential."""
    from dtnfleet.cli.conversion import read_schedule_or_scenario
    from dtnfleet.reports.traces import gap_fit
    from dtnfleet.reports.traces.info import describe, first_rows

    schedule, _ = read_schedule_or_scenario(file, format, reading, None)
    fits = gap_fit.fit_pairs(schedule.contacts)
    facts = describe(schedule) | gap_fit.summarise(fits)
    by_pair = [fit.facts() for fit in fits]
    if plot:
        from dtnfleet.reports.traces.gap_plot import plot_gaps

        plot_gaps(fits, plot, overwrite=overwrite)
    if as_json:
        show_json(facts | first_rows(schedule) | {"pair_fits": by_pair})
        return
    show_table((str(file), ""), [(key.replace("_", " "), _word(v)) for key, v in facts.items()])
    _show_first(**first_rows(schedule))
    if pairs:
        print()
        header = ("a", "b", "gaps", "mean gap, s", "variation", "KS distance", "fits")
        show_table(header, [list(map(_word, row.values())) for row in by_pair])


def _show_first(first_contacts: list[dict[str, Any]], first_messages: list[dict[str, Any]]) -> None:
    def when(row: dict[str, Any], key: str) -> str:
        if row[key] is None:
            return "never"
        return f"{row[f'{key}_date']} UTC" if row[f"{key}_date"] else moment(row[key])

    def pair(row: dict[str, Any]) -> str:
        return f"{row['a']} {'to' if row['one_way'] else 'and'} {row['b']}"

    def length(row: dict[str, Any]) -> str | None:
        return None if row["end"] is None else moment(row["end"] - row["start"])

    if first_contacts:
        print()
        rows = [(pair(c), when(c, "start"), when(c, "end"), length(c)) for c in first_contacts]
        show_table(("first contacts", "start", "end", "lasts"), rows)
    if first_messages:
        print()
        listed = [(m["id"], m["source"], m["destination"], when(m, "time")) for m in first_messages]
        show_table(("first messages", "from", "to", "time"), listed)


def _word(value: object) -> object:
    return ("no", "yes")[value] if isinstance(value, bool) else value


@trace.command()
@takes_reading
def convert(
    reading: ReadOptions,
    file: _File,
    out: Annotated[Path, typer.Argument(metavar="OUT", show_default=False)],
    format: Format = None,  # noqa: A002
    to: Annotated[
        Literal["csv", "one"] | None,
        typer.Option(
            help="Write this format (default: one for .one and .txt files, otherwise csv).",
            metavar="csv|one",
        ),
    ] = None,
    messages: Annotated[
        Path | None, typer.Option(help="Write the messages to this CSV file.", metavar="FILE")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(help="Override the scenario's seed.", metavar="N")
    ] = None,
    overwrite: _Overwrite = False,
) -> None:
    """Convert the contacts of a trace or scenario to CSV or the ONE's format.

    An existing OUT is kept as a numbered backup.
    """
    from dtnfleet.cli.conversion import form_of, read_schedule_or_scenario, write_schedule

    schedule, setup = read_schedule_or_scenario(file, format, reading, seed)
    show_notices(out, write_schedule(schedule, out, to, messages, overwrite=overwrite))
    if setup and form_of(out, to) == "csv":
        from dtnfleet.cli.replay_advice import replay_advice

        tell(replay_advice(setup, schedule, out, seed))
