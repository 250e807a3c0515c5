"""A file's bytes, read within the limits on its size and its lines."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

from contact_broker.schedule import input_limits
from dtn_wire.errors import InputError

GZIP, ZIP, XZ = b"\x1f\x8b", b"PK\x03\x04", b"\xfd7zXZ"
BZIP2 = tuple(b"BZh%d1AY&SY" % level for level in range(1, 10))

# Less than a line may be, so that only a line that crosses chunks can be too long.
_CHUNK = input_limits.LINE_BYTES // 4
_BEFORE_TEXT = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"
_LINE_STRING = re.compile(rb"(?i)LINESTRING[ ZM]{0,4}\(")


class Stream(Protocol):
    def read(self, size: int, /) -> bytes: ...


def is_tar(data: bytes) -> bool:
    return data[257:263] in (b"ustar\0", b"ustar ")


def is_packed(data: bytes) -> bool:
    return data.startswith((GZIP, ZIP, XZ, *BZIP2)) or is_tar(data)


def is_xml(data: bytes) -> bool:
    return data[:_CHUNK].lstrip(_BEFORE_TEXT).startswith(b"<") and not is_packed(data)


def read_bytes(path: Path, most: int = input_limits.FILE_BYTES) -> bytes:
    try:
        if path.stat().st_size > most:
            raise too_large(str(path), most)
        with path.open("rb") as file:
            if file.seekable():
                survey(file, str(path), most)
                file.seek(0)
            return read_stream(file, str(path), most)
    except FileNotFoundError:
        raise InputError("no such file", str(path)) from None
    except IsADirectoryError:
        raise InputError("is a folder, not a file", str(path)) from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be read: {cause}", str(path)) from None


def read_stream(stream: Stream, origin: str, most: int) -> bytes:
    return b"".join(_chunks(stream, origin, most))


def survey(stream: Stream, origin: str, most: int) -> None:
    """Check a stream and keep none of it, so that a refusal takes little memory."""
    for _ in _chunks(stream, origin, most):
        pass


def too_large(origin: str, most: int) -> InputError:
    return InputError(f"holds more than the limit of {most // input_limits.MIB} MiB", origin)


def _may_be_one_line(start: bytes) -> bool:
    """Programs write JSON, XML or all the streets of a map on one line, however long."""
    is_json = start.lstrip(_BEFORE_TEXT).startswith((b"{", b"["))
    return is_json or is_xml(start) or is_packed(start) or bool(_LINE_STRING.search(start))


def _chunks(stream: Stream, origin: str, most: int) -> Iterator[bytes]:
    size = lines = line_length = 0
    has_lines = True
    while chunk := stream.read(_CHUNK):
        if not size:
            has_lines = not _may_be_one_line(chunk)
        size += len(chunk)
        if size > most:
            raise too_large(origin, most)
        line_end = b"\n" if b"\n" in chunk else b"\r"
        first, last = chunk.find(line_end), chunk.rfind(line_end)
        line_length += len(chunk) if first < 0 else first
        if has_lines and line_length > input_limits.LINE_BYTES:
            cause = f"is longer than the limit of {input_limits.LINE_BYTES:,} bytes for a line"
            raise InputError(cause, origin, lines + 1)
        if last >= 0:
            line_length = len(chunk) - last - 1
            lines += chunk.count(line_end)
        if lines > input_limits.FILE_LINES:
            raise InputError(
                f"has more than the limit of {input_limits.FILE_LINES:,} lines", origin
            )
        yield chunk
