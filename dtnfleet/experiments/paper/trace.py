"""The user's trace, cut down to what the paper's experiments use."""

import csv
import io
from pathlib import Path
from typing import NamedTuple

from contact_broker.schedule.formats import ReadOptions, read_schedule
from contact_broker.schedule.formats.parsing.cells import protect
from contact_broker.schedule.meetings import merge
from contact_broker.schedule.models.paper_networks import derive
from contact_broker.schedule.models.trace_rates import inverse_mean_gap
from contact_broker.schedule.notices import Unused
from contact_broker.schedule.values import Contact, span
from dtn_wire.errors import InputError
from dtnfleet.experiments.paper import WHERE_TO_GET
from dtnfleet.results.terminal import show_notices

SLOTS = (1, 2, 3, 4)
SLOT_SECONDS = 12 * 3600


class Slot(NamedTuple):
    start: float
    nodes: list[str]


class Trace(NamedTuple):
    table: bytes
    """The meetings as CSV, which is far quicker to read for each run than the sightings."""
    slots: dict[int, Slot]
    mean_gaps: list[float]
    """Of each pair that met more than once."""


def read_trace(path: Path) -> Trace:
    if not path.exists():
        raise InputError(f"there is no such file. {WHERE_TO_GET}", str(path))
    schedule = read_schedule(path, None, ReadOptions(mutual=True))
    show_notices(path, [notice for notice in schedule.notices if not isinstance(notice, Unused)])
    last = (span(schedule.contacts) or (0.0, 0.0))[1]
    meetings = [Contact(m.start, min(m.end, last), *m.pair) for m in merge(schedule.contacts)]
    slots = {}
    for slot in SLOTS:
        window = ((slot - 1) * SLOT_SECONDS, slot * SLOT_SECONDS)
        try:
            # Net I asks the most of a slot.
            net = derive(meetings, "I", window, inverse_mean_gap, top_k=1, seed=1)
        except InputError as error:
            cause = f"the experiments need four slots of 12 hours; in slot {slot}, {error}"
            raise InputError(cause, str(path)) from None
        slots[slot] = Slot(net.start, net.nodes)
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(("a", "b", "start", "end"))
    writer.writerows((protect(m.a), protect(m.b), m.start, m.end) for m in meetings)
    gaps = [1 / rate for rate in inverse_mean_gap(meetings).values()]
    return Trace(text.getvalue().encode(), slots, gaps)
