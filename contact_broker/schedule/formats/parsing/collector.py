"""The rules that hold for contacts and messages in every format."""

import math

from contact_broker.schedule import input_limits
from contact_broker.schedule.formats.parsing.errors import CellError
from contact_broker.schedule.formats.parsing.header import Layout
from contact_broker.schedule.formats.parsing.links import lists_both_directions
from contact_broker.schedule.formats.parsing.sheet import Sheet, shown
from contact_broker.schedule.values import PLAIN, Contact, LinkDown, NewMessage, Quality, Schedule
from dtn_wire.values import new_tuple

INJECTION = "injection"


class Collector:
    """Takes what a reader finds, and makes the schedule."""

    def __init__(self, sheet: Sheet, wanted: str = "contacts") -> None:
        self.wanted = wanted
        """What the user gave the file for: contacts, messages, or an injection."""
        self.downs: dict[LinkDown, int] = {}
        self.changes = 0
        """The rows that say up or down, of which a contact takes two."""
        self.members: set[str] = set()
        self.table: tuple[Layout, int] | None = None
        """If the file is one of our tables, its layout and the line at which its rows start."""
        self.loops = False
        """The contacts start over when the last of them has ended."""
        self.may_list_directions = False
        """The format leaves open whether a line is a link or one direction of it."""
        self.disjoint = False
        """The reader knows that no two contacts merge, which spares a pass to count them."""
        self.last_time = -math.inf
        """The latest time on any line, where that can be more than a contact's or a message's."""
        self._sheet = sheet
        self._contacts: list[Contact] = []
        self._lines: list[int] = []
        self._messages: dict[str, NewMessage] = {}
        self._self_contacts = 0

    @property
    def has_messages(self) -> bool:
        return bool(self._messages)

    @property
    def rows(self) -> int:
        return (self.changes or len(self._contacts) + self._self_contacts) + len(self._messages)

    def contact(
        self,
        start: float,
        end: float,
        a: str,
        b: str,
        line: int,
        one_way: bool = False,
        capacity: float = math.inf,
        quality: Quality = PLAIN,
    ) -> None:
        if a == b:
            self._self_contacts += 1
        else:
            fields = (start, end, a, b, one_way, capacity, quality)
            self._contacts.append(new_tuple(Contact, fields))
            self._lines.append(line)

    def message(self, message: NewMessage) -> None:
        if fault := input_limits.oversized_text(message.payload, message.id):
            raise CellError(fault)
        first = self._messages.setdefault(message.id, message)
        if first is not message:
            raise CellError(f"message id {shown(message.id)} is already used on line {first.line}")

    def schedule(self, format_name: str) -> Schedule:
        sheet = self._sheet
        sheet.note_left_out(self._self_contacts, "contact", "skipped {} of a node with itself")
        if self._self_contacts and not self._contacts:
            sheet.warn("all its contacts are of a node with itself")
        self._settle_direction()
        messages = sorted(self._messages.values(), key=lambda message: message.line or 0)
        schedule = Schedule(
            sheet.origin, format_name, self._contacts, messages, sheet.notices, self._lines
        )
        schedule.loops, schedule.open_until = self.loops, self.last_time
        schedule.members, schedule.has_dates = self.members, sheet.has_dates
        schedule.downs = self.downs
        return schedule

    def _settle_direction(self) -> None:
        direction = self._sheet.options.direction
        if direction is None and self.may_list_directions and self._contacts:
            direction = "one-way" if lists_both_directions(self._contacts) else "two-way"
            reason = "some" if direction == "one-way" else "no"
            self._sheet.warn(
                f"took contacts as {direction}, since {reason} link is listed both ways "
                "(--direction decides)"
            )
        if direction and self._contacts:
            self._sheet.used.add("direction")
            one_way = direction == "one-way"
            self._contacts = [Contact(*c[:4], one_way, *c[5:]) for c in self._contacts]
