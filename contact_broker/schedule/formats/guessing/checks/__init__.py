"""Tells whether the result of reading a file is believable."""

from collections.abc import Iterator

from contact_broker.schedule.formats.guessing.checks import names, times
from contact_broker.schedule.formats.guessing.checks.finding import Finding
from contact_broker.schedule.formats.guessing.checks.ignored import of_ignored_columns
from contact_broker.schedule.formats.guessing.reading import Reading
from contact_broker.schedule.formats.parsing.header import CONTACTS
from contact_broker.schedule.read_options import TABLES


def check_reading(reading: Reading) -> Iterator[Finding]:
    """Yield the findings about columns first, since the other remedies need the right columns."""
    layout = reading.table[0] if reading.table else None
    if layout and layout.kind is not CONTACTS:
        yield from names.of_message_ids(reading, layout)
    elif reading.schedule.contacts and reading.schedule.format in TABLES:
        yield from names.of_nodes(reading, layout)
        if not (layout and layout.from_header):
            yield from times.of_lengths(reading.schedule.contacts)
        if layout is None and reading.schedule.format == "sociopatterns":
            yield from times.of_beat(reading)
        # A column that the user ignores on purpose is not our concern.
        if layout and (layout.from_header or "columns" in reading.flags):
            yield from of_ignored_columns(reading, layout)
    yield from times.of_calendar(reading)
    yield from names.of_names(reading)
    if layout and reading.schedule.contacts:
        yield from times.of_ticks(reading, layout)
        yield from times.of_leading_zeros(reading, layout)
