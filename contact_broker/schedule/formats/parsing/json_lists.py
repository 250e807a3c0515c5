"""A list within a JSON file, an item at a time, each with its line."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any

from contact_broker.schedule.formats.parsing.errors import CellError
from contact_broker.schedule.formats.parsing.sheet import Sheet, shown

_GAP = re.compile(r"\s*(,?)\s*")


class JsonList:
    """One at a time, items take a fraction of the memory. Numbers stay text, quoted or not."""

    def __init__(
        self, sheet: Sheet, key: str | None, refusal: str, spell: Callable[[str], str] = str
    ) -> None:
        """The list is under `key`, or with None, is the whole file. `spell` mends a key."""
        self.rest: dict[str, Any] = {}
        """What the file has beside the list, once that has been read."""
        self._sheet, self._key, self._refusal, self._spell = sheet, key, refusal, spell

    def __iter__(self) -> Iterator[tuple[int, Any]]:
        sheet = self._sheet
        text = re.sub(r"(?m)^[ \t]*(?:#|//).*", "", sheet.text).replace("\xa0", " ")
        decoder = json.JSONDecoder(
            parse_int=str, parse_float=str, parse_constant=str, object_pairs_hook=self._object
        )
        start = rf'(?i)"({self._key})"\s*:\s*\[\s*' if self._key else r"\A\s*\[\s*"
        if not (opening := re.search(start, text)):
            raise sheet.error(self._refusal)
        at, line, counted = opening.end(), 1, 0
        try:
            while not text.startswith("]", at):
                line, counted = line + text.count("\n", counted, at), at
                entry, at = decoder.raw_decode(text, at)
                yield line, entry
                gap = _GAP.match(text, at)
                assert gap
                at = gap.end()
                if not gap[1] and not text.startswith("]", at):
                    raise json.JSONDecodeError("Expecting ',' or ']'", text, at)
            # The rest must be sound too, or the list was not the plan's own.
            blank = "\n" * text.count("\n", opening.end(), at)
            rest = decoder.decode(text[: opening.end()] + blank + text[at:])
        except json.JSONDecodeError as error:
            raise sheet.error(f"is not valid JSON: {error.msg}", error.lineno) from None
        except RecursionError:
            raise sheet.error("is not valid JSON: it nests too deeply", line) from None
        except CellError as error:
            raise sheet.error(str(error), line) from None
        if self._key:
            if not isinstance(rest, dict) or rest.get(self._spell(opening[1])) != []:
                raise sheet.error(self._refusal)
            self.rest = rest

    def _object(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        spell = self._spell
        entry = {spell(key): value for key, value in pairs}
        if len(entry) < len(pairs):
            raise CellError("an object has the same key twice")
        return entry


def text_of(value: object, what: str) -> str:
    if not isinstance(value, str) or not (value := value.strip()) or not value.isprintable():
        raise CellError(f"{what} is not a number or a name")
    return value


def amount_of(value: object, what: str) -> float:
    cell = text_of(value, what)
    try:
        number = float(cell)
    except ValueError:
        raise CellError(f"{what} is {shown(cell)}, which is not a number") from None
    if not 0 <= number < 1e300:
        fault = "negative" if number < 0 else "not a finite number"
        raise CellError(f"{what} is {shown(cell)}, which is {fault}")
    return number


def note_keys(sheet: Sheet, ignored: set[str]) -> None:
    if ignored:
        sheet.note_left_out(
            len(ignored), "key", "ignored {}: ", ", ".join(map(shown, sorted(ignored)[:10]))
        )
