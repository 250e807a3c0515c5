"""An XML file, read as a stream. A DTD is refused, so no entity can be declared or fetched."""

import codecs
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import NoReturn
from xml.parsers import expat

from contact_broker.schedule import input_limits
from contact_broker.schedule.formats.parsing.errors import CellError
from contact_broker.schedule.formats.parsing.sheet import Sheet, shown
from contact_broker.schedule.formats.parsing.source import too_large
from contact_broker.schedule.formats.parsing.text import marked_encoding
from contact_broker.schedule.read_options import ReadOptions
from dtn_wire.errors import InputError

Chunks = Callable[[], Iterable[bytes]]
"""Yields a file's bytes from the start, each time that it is called."""


class Visitor:
    """Is told of each element. `path` has the names from the root to it, without prefixes.

    A `CellError` makes the element a bad row.
    """

    def start(self, path: list[str], attributes: dict[str, str], line: int) -> None: ...

    def end(self, path: list[str], text: str) -> None:
        """`text` is what stands between the previous tag and this one."""

    def comment(self, text: str) -> None: ...


class XmlSheet(Sheet):
    """It has no text, and so no rows. Its readers call `walk`."""

    def __init__(self, chunks: Chunks, origin: str, options: ReadOptions, notices: list[str]):
        super().__init__("", origin, options, notices)
        self._chunks = chunks
        finder = _RootFinder()
        with suppress(_RootFoundError):
            self.walk(finder)
        self.root = finder.name

    def walk(self, visitor: Visitor) -> None:
        try:
            _Walk(self, visitor).run(iter(self._chunks()))
        except expat.ExpatError as error:
            cause = f"is not well-formed XML ({expat.ErrorString(error.code)})"
            raise self.error(cause, error.lineno) from None


def number_in(attributes: dict[str, str], name: str) -> float:
    if name not in attributes:
        raise CellError(f"the attribute {name} is missing")
    with suppress(ValueError):
        if math.isfinite(number := float(attributes[name])) and "_" not in attributes[name]:
            return number
    raise CellError(f"{name} is {shown(attributes[name])}, which is not a number such as 12.5")


class _RootFoundError(Exception):
    """Stops the parser at the first element."""


class _RootFinder(Visitor):
    name = ""

    def start(self, path: list[str], attributes: dict[str, str], line: int) -> None:
        self.name = path[0]
        raise _RootFoundError


class _Walk:
    def __init__(self, sheet: Sheet, visitor: Visitor) -> None:
        self._sheet, self._visitor = sheet, visitor
        self._path: list[str] = []
        self._text = ""

    def run(self, chunks: Iterator[bytes]) -> None:
        chunk = next(chunks, b"")
        # A byte-order mark outranks the declaration, which a program that recodes leaves as it was.
        marked = marked_encoding(chunk)
        recoder = codecs.getincrementaldecoder(marked)("replace") if marked else None
        parser = self._parser = expat.ParserCreate("utf-8" if marked else None)
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = self._refuse_dtd
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters
        parser.CommentHandler = self._visitor.comment
        size = 0
        while chunk:
            data = recoder.decode(chunk).encode() if recoder else chunk
            size += len(data)
            if size > input_limits.XML_BYTES:
                raise too_large(self._sheet.origin, input_limits.XML_BYTES)
            self._parse(data)
            # The parser keeps an unfinished tag and all names in memory.
            if size - parser.CurrentByteIndex > input_limits.XML_TAG_BYTES:
                self._refuse(f"a tag of more than {input_limits.XML_TAG_BYTES:,} bytes")
            if sum(map(len, parser.intern)) > input_limits.XML_NAME_CHARACTERS:
                limit = f"{input_limits.XML_NAME_CHARACTERS:,} characters"
                self._refuse(f"more than {limit} in the different names of its tags")
            chunk = next(chunks, b"")
        parser.Parse(b"", True)

    def _parse(self, data: bytes) -> None:
        try:
            self._parser.Parse(data)
        except InputError:
            raise
        except (LookupError, ValueError) as error:
            if self._path:
                raise
            cause = f"declares an encoding that cannot be read ({error}); save it as UTF-8"
            raise self._sheet.error(cause, 1) from None

    def _refuse(self, what: str) -> NoReturn:
        raise self._sheet.error(f"has {what}, which is not allowed", self._parser.CurrentLineNumber)

    def _refuse_dtd(self, *_: object) -> None:
        self._refuse("a DTD (<!DOCTYPE ...>)")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._path.append(name.rpartition(":")[2])
        self._text, line = "", self._parser.CurrentLineNumber
        if len(self._path) > input_limits.XML_DEPTH:
            self._refuse(f"elements nested more than {input_limits.XML_DEPTH} deep")
        try:
            self._visitor.start(self._path, attributes, line)
        except CellError as error:
            self._sheet.bad_row(error, line)

    def _end(self, _: str) -> None:
        try:
            self._visitor.end(self._path, self._text)
        except CellError as error:
            self._sheet.bad_row(error, self._parser.CurrentLineNumber)
        self._path.pop()
        self._text = ""

    def _characters(self, text: str) -> None:
        """No text that we use is longer than a name, so the rest of a long one is dropped."""
        if len(self._text) <= input_limits.NAME_CHARACTERS:
            self._text = (self._text + text).lstrip()
