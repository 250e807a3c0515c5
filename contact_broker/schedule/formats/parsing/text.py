"""From a file's bytes to text whose lines end in a line feed. All text input comes this way."""

import codecs
import re

from contact_broker.schedule.formats.parsing.foreign import OSM, foreign_error
from contact_broker.schedule.notices import InputWarning, Unused
from dtn_wire.errors import InputError

# UTF-32 is tried first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_OSM_PBF = b"\n\tOSMHeader"
# What other code pages look like when taken for cp1252: words with no plain letter in them,
# or signs where letters belong.
_NOT_WESTERN = r"[^\x00-\x7f]{3}|(?<![A-Za-z])[^\x00-\x7f]{2}(?![A-Za-z])|[£¥¹³¼¾¯][^\W\d]"


def decode(data: bytes, origin: str, encoding: str | None, notices: list[str]) -> str:
    """Return the text of a file. A byte-order mark outranks `encoding`."""
    if data.startswith(_OLD_WORKBOOK):
        raise InputError("is an old or locked workbook; save it as .xlsx or CSV", origin)
    if data[4:15] == _OSM_PBF:
        raise foreign_error(OSM, origin)
    marked = marked_encoding(data)
    if encoding and (marked or _is_surely_utf8(data)):
        # One --encoding serves all of a run's files, and only some may need it.
        if not marked or not re.match(r"(?i)utf", encoding):
            notices.append(Unused("--encoding was not used, since the text is Unicode"))
        encoding = None
    text = _characters(data, origin, marked or encoding, notices)
    # Files joined with `cat` keep their marks, and DOS tools end a file with Ctrl-Z.
    text = _unify_line_ends(text).replace("\n\ufeff", "\n").lstrip("\ufeff").rstrip("\x1a")
    if (at := text.find("\0")) >= 0:
        raise InputError("holds a NUL byte, so it is not text", origin, _line_after(text[:at]))
    # Text copied from a README keeps its fence. The lines stay, so that their numbers hold.
    if fenced := re.fullmatch(r"(?s)(\s*+)```[\w ]*(\n.*\n)```\s*", text):
        text = fenced[1] + fenced[2]
    if not text or text.isspace():
        raise InputError("is empty", origin)
    return text


def marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 still shows itself: digits and separators leave every other byte zero.
    even, odd = data[0:400:2], data[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def _is_surely_utf8(data: bytes) -> bool:
    """Text in a code page is hardly ever valid UTF-8 too, unless it is plain ASCII."""
    try:
        return not data.decode().isascii()
    except UnicodeDecodeError:
        return False


def _characters(data: bytes, origin: str, encoding: str | None, notices: list[str]) -> str:
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = _line_after(data[: error.start].decode(encoding or "utf-8", "replace"))
    except (LookupError, ValueError):
        raise InputError(f"--encoding {encoding!r} is not a known text encoding", origin) from None
    if encoding:
        raise InputError(f"is not valid {encoding} text", origin, line)
    if b"\0" in data:
        raise InputError("is a binary file, not text", origin)
    text = data.decode("cp1252", "replace")
    partly_utf8 = not data.decode("utf-8", "ignore").isascii()
    if partly_utf8 or "\ufffd" in text or re.search(_NOT_WESTERN, text):
        raise InputError(
            "is not UTF-8; save it as UTF-8, or name its code page with --encoding",
            origin,
            line,
        )
    guess = f"line {line} is not UTF-8, so the file was read as cp1252 (--encoding decides)"
    notices.append(InputWarning(guess))
    return text


def _unify_line_ends(text: str) -> str:
    # A CSV writer on a Windows text stream ends lines with CR CR LF.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _line_after(text: str) -> int:
    return _unify_line_ends(text).count("\n") + 1
