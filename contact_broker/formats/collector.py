"""The rules that hold for contacts and messages in every format."""

from contact_broker.formats.quantities import CellError
from contact_broker.formats.sheet import Sheet, shown
from contact_broker.schedule import Contact, NewMessage, Schedule


class Collector:
    """Takes what a reader finds, and makes the schedule."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self._contacts: list[Contact] = []
        self._lines: list[int] = []
        self._messages: dict[str, NewMessage] = {}
        self._self_contacts = 0

    def contact(self, start: float, end: float, a: str, b: str, line: int) -> None:
        if a == b:
            self._self_contacts += 1
        else:
            self._contacts.append(Contact(start, end, a, b))
            self._lines.append(line)

    def message(self, message: NewMessage) -> None:
        first = self._messages.setdefault(message.id, message)
        if first is not message:
            raise CellError(f"message id {shown(message.id)} is already used on line {first.line}")

    def schedule(self, format_name: str) -> Schedule:
        sheet = self._sheet
        sheet.note(self._self_contacts, "contact", "skipped {} of a node with itself")
        messages = sorted(self._messages.values(), key=lambda message: message.line or 0)
        return Schedule(
            sheet.origin, format_name, self._contacts, messages, sheet.notices, self._lines
        )
