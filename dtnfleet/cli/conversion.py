"""What `dtnfleet trace` reads, and what `convert` writes where."""

from collections.abc import Callable
from functools import partial
from io import TextIOWrapper
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, TextIO

from contact_broker.schedule.formats import read_schedule
from contact_broker.schedule.formats.writing import write_contacts, write_messages, write_one
from contact_broker.schedule.read_options import DEFAULT_OPTIONS, ReadOptions
from contact_broker.schedule.values import Schedule, node_order, span
from dtn_wire.errors import InputError
from dtn_wire.words import some_of
from dtnfleet.results.named_files import Writer, save_files
from dtnfleet.results.terminal import show_notices, tell

if TYPE_CHECKING:
    from dtnfleet.scenario.run_setup import RunSetup


def read_schedule_or_scenario(
    file: Path, form: str | None, reading: ReadOptions, seed: int | None
) -> "tuple[Schedule, RunSetup | None]":
    """Also show the notices. Of a scenario, return the contacts with no faults, and the setup."""
    if file.suffix.lower() != ".toml" or form:
        if seed is not None:
            raise InputError("--seed is for a scenario, which this is not", str(file))
        schedule = read_schedule(file, form, reading)
        show_notices(file, schedule.notices)
        return schedule, None
    from dtnfleet.scenario.file import load_scenario
    from dtnfleet.scenario.run_setup import set_up

    if reading != DEFAULT_OPTIONS:
        raise InputError(
            "takes no flags for reading files; put those options in its [reading] table", str(file)
        )
    setup = set_up(load_scenario(file, {} if seed is None else {"seed": seed}), is_run=False)
    tell(setup.notices)
    contacts = takewhile(lambda contact: contact.start <= setup.end, setup.network.contacts())
    messages = [message for message in setup.messages if message.time <= setup.end]
    schedule = Schedule(str(file), "scenario", list(contacts), messages)
    schedule.members, schedule.sources = (
        set(setup.config.names),
        [*map(str, setup.scenario._sources())],
    )
    return schedule, setup


def write_schedule(
    schedule: Schedule,
    out: Path,
    form: str | None,
    messages: Path | None,
    *,
    overwrite: bool = False,
) -> list[str]:
    """Write the schedule, and return notices of what the new file lacks."""
    form = form_of(out, form)
    paths = [Path(schedule.origin), out, *([messages] if messages else [])]
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("each file to write must differ from the others, and from the one read")
    for source in (Path(name).resolve() for name in schedule.sources):
        if any(path.resolve().is_relative_to(source) for path in paths[1:]):
            raise InputError("is an input of the scenario, and would be changed", str(source))
    for path in paths[1:]:
        if path.suffix.lower() in (".gz", ".zip", ".xlsx", ".json"):
            raise InputError("only CSV and the ONE's text are written: use .csv or .txt", str(path))
    if messages and form == "one":
        raise InputError("the ONE's format holds the messages too: leave out --messages")
    notices = []
    if (times := schedule.span()) and times != span(schedule.contacts):
        notices.append(
            f"to keep open links up as long as before, run it with --until {times[1]:.10g}"
        )
    if idle := schedule.members - {node for c in schedule.contacts for node in (c.a, c.b)}:
        notices.append(f"left out the nodes with no contact: {some_of(node_order(idle), 8)}")
    only_messages = schedule.messages and not schedule.contacts and schedule.format != "scenario"

    def write_out(file: TextIO) -> None:
        if form == "one":
            notices.extend(write_one(schedule, file))
        elif only_messages:
            write_messages(schedule.messages, file)
        else:
            write_contacts(schedule.contacts, file)

    writers = {out: _as_text(write_out)}
    if messages:
        writers[messages] = _as_text(partial(write_messages, schedule.messages))
    elif schedule.messages and not only_messages and form != "one":
        notices.append(
            f"left out {len(schedule.messages):,} messages (--messages FILE writes them)"
        )
    save_files(writers, overwrite=overwrite)
    return notices


def form_of(out: Path, form: str | None) -> str:
    return form or ("one" if out.suffix.lower() in (".one", ".txt") else "csv")


def _as_text(write: Callable[[TextIO], None]) -> Writer:
    def write_bytes(file: BinaryIO) -> None:
        text = TextIOWrapper(file, encoding="utf-8", newline="")
        write(text)
        text.detach()

    return write_bytes
