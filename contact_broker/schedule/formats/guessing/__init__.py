"""Decides how a file is read, in every format.

The first reading is the one that the file's looks and the user's flags suggest. `checks` says
whether its result is believable. If it is not, or if it fails, other readings are tried, each
being the first with some more flags. One is taken only if no other is believable; otherwise the
file is refused, and each is offered. So every flag that we suggest has been tried.
"""

from collections.abc import Iterable, Sequence

from contact_broker.schedule.formats.guessing.checks import check_reading
from contact_broker.schedule.formats.guessing.checks.finding import Finding, Severity
from contact_broker.schedule.formats.guessing.reading import Read, Reading, spelled
from contact_broker.schedule.formats.parsing.errors import Flags, ReadError
from contact_broker.schedule.formats.parsing.sheet import Sheet
from dtn_wire.errors import InputError

_SKIP = {"skip_bad_rows": True}
_DEEPEST = 2
"""How deep the search goes, since a reading that is tried as a remedy may need one too."""
_MOST_TRIED, _MOST_OFFERED = 12, 4
_SAMPLED_CHARACTERS = 100_000


def read_believably(sheet: Sheet, read: Read) -> Reading:
    search = _Search(sheet, read)
    try:
        first = read(sheet, {})
    except ReadError as error:
        chosen = search.recover(error)
        found = list(check_reading(chosen))
    else:
        found = list(check_reading(first))
        if (chosen := search.confirm(first, _worst(found))) is not first:
            found = list(check_reading(chosen))
    for finding in found:
        others = search.believable(search.remedies(chosen, finding))
        chosen.sheet.warn(finding.text + _offer(others, "for another reading, give"))
    return chosen


class _Search:
    def __init__(self, sheet: Sheet, read: Read) -> None:
        self._sheet, self._read = sheet, read
        self._sample: Sheet | None = None
        """The start of a large file, on which most wrong readings fail at little cost."""
        if len(sheet.text) > 2 * _SAMPLED_CHARACTERS and not sheet.is_json:
            self._sample = sheet.again(sheet.options, _SAMPLED_CHARACTERS)

    def confirm(self, first: Reading, worst: Finding | None) -> Reading:
        if worst is None:
            return first
        others = self.believable(self.remedies(first, worst))
        if len(others) == 1:
            return _taken(others[0], worst.text)
        if others or (worst.severity is Severity.WRONG and not self._sheet.options.columns):
            raise InputError(worst.text + _offer(others), self._sheet.origin, worst.line)
        return first

    def recover(self, error: ReadError) -> Reading:
        """Bad rows, unknown titles and ambiguous cells are for the user to settle."""
        is_of_row, has_header = error.fault == "row", self._may_have_header()
        skipping = self.believable([_SKIP], depth=0) if is_of_row else []
        may_guess = error.fault == "no header" or (is_of_row and not has_header)
        layouts = self._layouts() if may_guess or error.fault == "unknown header" else []
        others = self.believable([*error.tries, *layouts])
        if may_guess and len(others) == 1 and not (skipping or error.tries):
            return _taken(others[0], f"line {error.line}: {error.cause}" * is_of_row)
        others = skipping + others or self.believable({**flags, **_SKIP} for flags in error.tries)
        if not others:
            # Nearly any layout fits some rows, so one of ours must fit nearly all.
            rescued = self.believable({**flags, **_SKIP} for flags in [{}, *layouts])
            others = [it for it in rescued if 10 * it.sheet.bad_rows <= it.rows]
        cause = error.cause + _offer(others)
        if is_of_row and may_guess and not others:
            cause += "; it has no header, and no other layout fits its rows either"
        raise InputError(cause, self._sheet.origin, error.line) from None

    def remedies(self, reading: Reading, finding: Finding) -> list[Flags]:
        remedies = list(finding.remedies)
        if finding.is_of_columns and "columns" not in reading.flags:
            remedies += self._layouts()
        return [{**reading.flags, **remedy} for remedy in remedies]

    def believable(self, tries: Iterable[Flags], depth: int = _DEEPEST) -> list[Reading]:
        found: list[Reading] = []
        for flags in list(tries)[:_MOST_TRIED]:
            if len(found) >= _MOST_OFFERED or (reading := self._attempt(flags)) is None:
                continue
            readings = [reading]
            if worst := _worst(check_reading(reading)):
                further = [{**flags, **remedy} for remedy in worst.remedies] if depth else []
                readings = self.believable(further, depth - 1)
            found += (it for it in readings if not any(_agree(it, other) for other in found))
        return found

    def _attempt(self, flags: Flags) -> Reading | None:
        try:
            if self._sample:
                worst = _worst(check_reading(self._read(self._sample, flags)))
                if worst and not worst.remedies:
                    return None
            reading = self._read(self._sheet, flags)
        except InputError:
            return None
        has_rows = reading.schedule.contacts or reading.schedule.messages or reading.rates
        # A table that only takes links down has no contact, and is still read correctly.
        has_states = reading.table and "state" in reading.table[0].places and reading.rows
        is_sound = (has_rows or has_states) and reading.sheet.bad_rows <= reading.rows
        return reading if is_sound else None

    def _may_have_header(self) -> bool:
        from contact_broker.schedule.formats.guessing.layouts import titles_of

        return not self._may_be_guessed() or bool(titles_of(self._sheet)[0])

    def _layouts(self) -> list[Flags]:
        from contact_broker.schedule.formats.guessing.layouts import likely_layouts

        layouts = likely_layouts(self._sheet) if self._may_be_guessed() else []
        return [{"columns": columns} for columns in layouts]

    def _may_be_guessed(self) -> bool:
        return self._sheet.may_be_table and not self._sheet.options.columns


def _worst(found: Iterable[Finding]) -> Finding | None:
    severe = (it for it in found if it.severity > Severity.WARNING)
    return max(severe, key=lambda finding: finding.severity, default=None)


def _agree(one: Reading, other: Reading) -> bool:
    ours, theirs = ((r.schedule.contacts, r.schedule.messages, r.rates) for r in (one, other))
    return ours == theirs


def _taken(reading: Reading, cause: str) -> Reading:
    how = f"it was read as with {spelled(reading.flags)}: {reading.example()}"
    reading.sheet.warn(f"{cause or 'it has no header'}, so {how}")
    return reading


def _offer(readings: Sequence[Reading], verb: str = "give") -> str:
    def effect(reading: Reading) -> str:
        if bad := reading.sheet.bad_rows:
            return f"{bad:,} of {bad + reading.rows:,} rows are bad"
        return reading.example()

    offers = [f"{spelled(it.flags)} ({effect(it)})" for it in readings[:_MOST_OFFERED]]
    return f"; {verb} {', or '.join(offers)}" if offers else ""
