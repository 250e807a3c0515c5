"""What `dtnfleet trace convert` writes, and where."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from contact_broker.schedule.formats.writing import write_contacts, write_messages, write_one
from contact_broker.schedule.values import Schedule, node_order, span
from dtn_wire.errors import InputError
from dtn_wire.words import some_of
from dtnfleet.results.whole_files import whole


def write_schedule(
    schedule: Schedule, out: Path, form: str | None, messages: Path | None
) -> list[str]:
    """Write the schedule, and return notices of what the new file lacks."""
    form = form or ("one" if out.suffix.lower() in (".one", ".txt") else "csv")
    paths = [Path(schedule.origin), out, *([messages] if messages else [])]
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("each file to write must differ from the others, and from the one read")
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
    with _written(out) as file:
        if form == "one":
            return notices + write_one(schedule, file)
        if schedule.messages and not schedule.contacts:
            write_messages(schedule.messages, file)
        else:
            write_contacts(schedule.contacts, file)
    if messages:
        with _written(messages) as file:
            write_messages(schedule.messages, file)
    elif schedule.contacts and schedule.messages:
        notices.append(
            f"left out {len(schedule.messages):,} messages (--messages FILE writes them)"
        )
    return notices


@contextmanager
def _written(path: Path) -> Iterator[TextIO]:
    # The new file takes its name by replacing the old, which must not happen to a device.
    if path.exists() and not path.is_file():
        raise InputError("is not an ordinary file", str(path))
    try:
        with whole(path.resolve()) as file:
            yield file
    except OSError as error:
        raise InputError(f"cannot write there: {error.strerror}", str(path)) from None
