"""Plans that start over when their last contact has ended."""

import math

from contact_broker.schedule.input_limits import too_many
from contact_broker.schedule.values import Contact, Schedule
from dtn_wire.errors import InputError


def repeat(schedule: Schedule, until: float | None, most: int) -> None:
    """Add the contacts of later rounds that start by `until`. A round starts at time 0."""
    numbered = zip(schedule.contacts, schedule.contact_lines, strict=True)
    round_one = [(contact, line) for contact, line in numbered if contact.end != math.inf]
    period = max((contact.end for contact, _ in round_one), default=0.0)
    if period == 0:
        return
    if until is None:
        schedule.notices.append(
            f"the plan loops every {period:g} s, but is played once "
            "(--cut-to or a run's --until repeats it)"
        )
        return
    if not (count := max(until, 0) / period * len(round_one)) <= most:
        cause = f"looping until {until:g} s would make {too_many(count, 'contacts', most)}"
        raise InputError(cause, schedule.origin)
    for number in range(1, int(max(until, 0) / period) + 2):
        shift = number * period
        for contact, line in round_one:
            # Rounding keeps a contact that ends one round touching one that starts the next.
            if (start := round(contact.start + shift, 6)) <= until:
                schedule.contacts.append(
                    Contact(start, round(contact.end + shift, 6), *contact[2:])
                )
                schedule.contact_lines.append(line)
    schedule.notices.append(f"the plan loops every {period:g} s, until {until:.10g} s")
