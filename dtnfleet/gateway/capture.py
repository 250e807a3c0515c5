"""Writes bundles to a pcapng file, as packets that name Wireshark's dissector for them."""

import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from time import time_ns

from dtn_wire.errors import InputError

Capture = Callable[[bytes, bool, str], None]
"""Takes a bundle, whether it enters the fleet, and a comment."""

_SECTION, _INTERFACE, _PACKET = 0x0A0D0D0A, 1, 6
_COMMENT, _DIRECTION = 1, 2
_EXPORTED_PDU = 252
_DISSECTOR = struct.pack("!HH4sI", 12, 4, b"bpv7", 0)
_LARGEST_PACKET = 262_144
"""Wireshark refuses a whole file if one of its packets is larger."""


@contextmanager
def capturing(path: Path | None, warn: Callable[[str], None]) -> Iterator[Capture]:
    """Add a section to the file, so that a gateway that is started again loses no packet."""
    if not path:
        yield lambda *_: None
        return
    try:
        if path.is_file():
            with path.open("rb") as old:
                if old.read(4) not in (b"", _SECTION.to_bytes(4)):
                    raise InputError("it is not a pcapng file; give --pcap a new name", str(path))
        file = path.open("ab", buffering=0)
    except OSError as error:
        raise InputError(f"it cannot be written: {error.strerror}", str(path)) from None

    def write(block: bytes) -> None:
        written = 0
        try:
            while not file.closed and written < len(block):
                written += file.write(block[written:])
        except OSError as error:
            warn(f"{path} gets no more packets: {error.strerror}")
            with file, suppress(OSError):
                file.truncate(file.tell() - written)

    with file:
        section = _block(_SECTION, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))
        write(section + _block(_INTERFACE, struct.pack("<HHI", _EXPORTED_PDU, 0, _LARGEST_PACKET)))
        yield lambda bundle, enters, comment: write(_packet(bundle, enters, comment))


def _packet(bundle: bytes, enters: bool, comment: str) -> bytes:
    kept = _DISSECTOR + bundle[: _LARGEST_PACKET - len(_DISSECTOR)]
    microseconds = divmod(time_ns() // 1000, 2**32)
    head = struct.pack("<5I", 0, *microseconds, len(kept), len(_DISSECTOR) + len(bundle))
    text = comment[:1000].encode(errors="replace")
    options = struct.pack("<HH", _COMMENT, len(text)) + _padded(text)
    options += struct.pack("<HHI", _DIRECTION, 4, 1 if enters else 2) + bytes(4)
    return _block(_PACKET, head + _padded(kept) + options)


def _block(kind: int, body: bytes) -> bytes:
    length = struct.pack("<I", len(body) + 12)
    return struct.pack("<I", kind) + length + body + length


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)
