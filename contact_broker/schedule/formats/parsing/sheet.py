"""From text to rows of trimmed cells, whatever separates them."""

import csv
import re
from collections.abc import Iterator
from functools import cached_property
from itertools import islice, takewhile
from operator import itemgetter

from contact_broker.schedule.formats.parsing.errors import (
    CellError,
    Fault,
    FileError,
    Flags,
    ReadError,
)
from contact_broker.schedule.notices import InputWarning, LeftOut
from contact_broker.schedule.read_options import ReadOptions

Row = tuple[int, list[str]]
"""A line number and that line's cells, less any empty ones at its end."""

HEAD_ROWS = 100
"""How much of a file decides its separator, its header and its format."""

SPREADSHEET_ERRORS = ("#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!")

_JSON_START = r'(?:\s*+(?:#|//).*+)*+\s*+(?:\[\s*+)?\{\s*+["}#/]'
_GROUPED = r"[1-9]\d{0,2}(?:[ \xa0\u2009\u202f]\d{3})+(?:[.,]\d+)?"
_MARKDOWN_RULE = r"(?m)^ *+\|?(?: *+:?-++:? *+\|){2,}(?: *+:?-++:?)? *+$"
_BLANKS = " "
# Commas come last because they also stand inside numbers.
_SEPARATORS = "\t;|,"


class Sheet:
    """One input file, with what has been noticed while reading it."""

    def __init__(self, text: str, origin: str, options: ReadOptions, notices: list[str]) -> None:
        self.origin = origin
        self.options = options
        self.notices = notices
        self.comments: dict[int, str] = {}
        """The lines starting with # that have been passed so far, by line number."""
        self.used: set[str] = set()
        """The options that have had a say."""
        self.has_dates = False
        self.bad_rows = 0
        self.first_bad_row = ""
        self.may_be_table = True
        """False once the file is known to be in a format that has no columns to name."""
        self._unread = text, list(notices)
        text = _without_markup(text)
        self._declared = re.match(r'(?i)"?sep=([,;|\t])"?[,; ]*(?=\n|\Z)', text)
        self.text = text[self._declared.end() :] if self._declared else text
        self.is_json = bool(re.match(_JSON_START, text))

    def again(self, options: ReadOptions, characters: int | None = None) -> "Sheet":
        """Return it as it was before it was read, or only the whole lines of its start."""
        text, notices = self._unread
        if characters:
            text = text[: text.rfind("\n", 0, characters) + 1]
        return Sheet(text, self.origin, options, list(notices))

    def rewrite(self, text: str) -> None:
        """Replace the text by one with the same number of lines."""
        self.text = text
        vars(self).pop("lines", None)

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")

    @cached_property
    def separator(self) -> str:
        return self._declared[1] if self._declared else _find_separator(self.lines)

    def error(
        self,
        cause: str,
        line: int | None = None,
        fault: Fault = "other",
        *tries: Flags,
        file: str = "",
    ) -> ReadError:
        """If the sheet stands for a folder or an archive, `file` is the one that is at fault."""
        return ReadError(
            cause, f"{self.origin}/{file}" if file else self.origin, line, fault, tries
        )

    def bad_row(
        self, error: CellError, line: int, *, of_words: bool = False, file: str = ""
    ) -> None:
        """Refuse the file, or count the row if such rows are to be skipped.

        In a row of `words`, a blank may have split a number.
        """
        cause, is_skippable = str(error), not isinstance(error, FileError)
        if is_skippable and self.options.skip_bad_rows:
            self.bad_rows += 1
            place = f"{file}, line {line}" if file else f"line {line}"
            self.first_bad_row = self.first_bad_row or f"{place}: {cause}"
            return
        may_be_split = of_words and self.separator == _BLANKS
        if may_be_split and re.search(rf"(?<!\S){_GROUPED}(?!\S)", self.lines[line - 1]):
            cause += "; if blanks group the digits of a number, as in 1 234, remove them"
        fault: Fault = "row" if is_skippable else "other"
        raise self.error(cause, line, fault, *error.tries, file=file) from None

    def note(self, count: int, noun: str, phrase: str, kind: type[str] = str) -> None:
        """Add a notice unless `count` is zero; `phrase` has {} for the counted noun."""
        if count:
            self.notices.append(kind(phrase.format(f"{count:,} {noun}{'s' * (count != 1)}")))

    def note_left_out(self, count: int, noun: str, phrase: str, quoted: str = "") -> None:
        """Tell of something skipped or ignored. `quoted` is the file's own text, to end with."""
        self.note(count, noun, phrase + quoted.replace("{", "{{").replace("}", "}}"), LeftOut)

    def inform(self, text: str) -> None:
        """Add a notice, unless it is there."""
        if text not in self.notices:
            self.notices.append(text)

    def warn(self, text: str) -> None:
        self.inform(InputWarning(text))

    def note_title(self, rows: list[Row]) -> None:
        if rows:
            title = shown(self.lines[rows[0][0] - 1])
            self.note_left_out(len(rows), "line", "skipped {} above the data, from ", title)

    def rows(self) -> Iterator[Row]:
        """Yield every row that is neither blank nor a comment."""
        separator = self.separator
        numbered = enumerate(self.lines, 1)
        for number, line in numbered:
            if "#" in line and _is_comment(line):
                self.comments[number] = line.strip()
                continue
            if '"' in line:
                cells = self._quoted_cells(number, line, numbered)
            else:
                cells = line.split(None if separator == _BLANKS else separator)
            cells = _trim(cells)
            # A spreadsheet puts quotes around a comment that holds a separator.
            if len(cells) > 1 or (cells and not _is_comment(cells[0])):
                yield number, cells

    def words(self) -> Iterator[Row]:
        """Yield the rows of a format whose cells hold no blanks, so that any blank separates."""
        if self.separator == _BLANKS and "#" not in self.text and '"' not in self.text:
            # Most traces are this plain, and need no line of Python per row.
            return filter(itemgetter(1), enumerate(map(str.split, self.lines), 1))
        return self._words_with_care()

    def _words_with_care(self) -> Iterator[Row]:
        if self.separator not in " \t" or any('"' in line for line in self.lines[:HEAD_ROWS]):
            lines: Iterator[tuple[int, str]] = self._rows_as_lines()
        else:
            lines = enumerate(self.lines, 1)
        tabbed = self.separator == "\t"
        for number, line in lines:
            if tabbed and (" " in line or not line.isascii()) and line.count("\t") > 1:
                line = " ".join(map(_ungrouped, line.split("\t")))
            cells = line.split()
            if "#" in line:
                cells = list(takewhile(lambda cell: not _is_comment(cell), cells))
            if cells:
                yield number, cells

    def head(self) -> list[Row]:
        return list(islice(self.rows(), HEAD_ROWS))

    def split(self, line: str) -> list[str]:
        """Return the cells of a single line, forgiving bad quotes."""
        return _split(line, self.separator)

    def _rows_as_lines(self) -> Iterator[tuple[int, str]]:
        for number, cells in self.rows():
            # An empty cell must hold its place, or the later ones would slide into it.
            held = cells if self.separator == "\t" else [cell or '""' for cell in cells]
            yield number, " ".join(map(_ungrouped, held))

    def _quoted_cells(self, number: int, line: str, rest: Iterator[tuple[int, str]]) -> list[str]:
        """Split a line that has quotes, taking more lines from `rest` while one is open."""
        separator = self.separator

        def record() -> Iterator[str]:
            yield (line.replace("\t", " ").strip() if separator == _BLANKS else line) + "\n"
            for _, following in rest:
                yield following + "\n"

        # Strictness matters: a lenient reader lets an unclosed quote swallow the rows below it.
        reader = csv.reader(record(), delimiter=separator, skipinitialspace=True, strict=True)
        try:
            return next(reader)
        except csv.Error as error:
            cause = f"a quoted cell is not closed properly ({error})"
        padding = r'" +(?=' + re.escape(separator) + "|$)"
        if reader.line_num == 1 and (tidied := re.sub(padding, '"', line)) != line:
            return self._quoted_cells(number, tidied, iter(()))
        raise self.error(cause, number)


def shown(text: str) -> str:
    """Quote a piece of a file for a message, short and free of control characters."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _without_markup(text: str) -> str:
    """Make comments of the % lines at a file's top, and plain rows of a Markdown table."""
    if top := re.match(r"(?:[^\S\n]*+(?:%(?=[\s%]|\w+ ).*+)?\n)++", text):
        text = re.sub(r"(?m)^[^\S\n]*%", "#", top[0]) + text[top.end() :]
    if "|" in (head := text[:10_000]) and (rule := re.search(_MARKDOWN_RULE, head)):
        text = re.sub(r"(?m)^ *+\||\| *+$", "", text[: rule.start()] + text[rule.end() :])
    return text


def _is_comment(text: str) -> bool:
    text = text.lstrip()
    return text.startswith("#") and not text.startswith(SPREADSHEET_ERRORS)


def _ungrouped(cell: str) -> str:
    """Close up 1 234, which is one number if it has a cell to itself."""
    if cell.isalnum() or not re.fullmatch(_GROUPED, cell.strip()):
        return cell
    return "".join(cell.split())


def _trim(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _split(line: str, separator: str) -> list[str]:
    if separator == _BLANKS:
        return line.split()
    try:
        return _trim(next(csv.reader([line], delimiter=separator, skipinitialspace=True)))
    except csv.Error:
        return []


def _find_separator(lines: list[str]) -> str:
    """Return the separator that cuts the most lines into three cells, the least a row has."""
    filled = (line for line in lines if line.strip() and not _is_comment(line))
    sample = list(islice(filled, HEAD_ROWS)) or lines[:HEAD_ROWS]

    def rows_cut(separator: str) -> int:
        rows = (_split(line, separator) for line in sample)
        # A first cell such as "a," shows that blanks only pad the real separator.
        padded = (",", ";") if separator.isspace() else ()
        return sum(len(cells) >= 3 and not cells[0].endswith(padded) for cells in rows)

    best = max(_SEPARATORS, key=rows_cut)
    if rows_cut(best) == 0:
        return _BLANKS if rows_cut(_BLANKS) else max(_SEPARATORS, key="".join(sample).count)
    # Blanks also stand in titles, names and dates, so they need a clear lead.
    has_header = any(_is_wordy(_split(line, best)) for line in sample)
    return _BLANKS if rows_cut(_BLANKS) > 2 * rows_cut(best) and not has_header else best


def _is_wordy(cells: list[str]) -> bool:
    return len(cells) >= 3 and all(cell.isidentifier() for cell in cells)
