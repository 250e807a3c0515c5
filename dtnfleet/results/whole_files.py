"""Writing a file so that it appears whole or not at all, and never through a link."""

import csv
import io
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO, TextIO

from contact_broker.schedule.formats.parsing.cells import protect

UNFINISHED = f".dtnfleet-{'[0-9a-f]' * 12}.part"
"""Matches the names of files that are being written, which a kill may leave behind."""
_NAMES_KEPT = 2**15


def unfinished_name(path: Path) -> Path:
    return path.parent / f".dtnfleet-{os.urandom(6).hex()}.part"


@contextmanager
def whole_bytes(path: Path) -> Iterator[BinaryIO]:
    """Open a file that takes its name only once all of it is on the disk."""
    unfinished = unfinished_name(path)
    try:
        with unfinished.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


@contextmanager
def whole(path: Path) -> Iterator[TextIO]:
    with whole_bytes(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", newline="")
        yield text
        text.detach()


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a table in which text stays text, and None and infinity are empty cells."""
    text, inf = lru_cache(_NAMES_KEPT)(protect), math.inf
    with whole(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(
            [text(it) if isinstance(it, str) else None if it == inf else it for it in row]
            for row in rows
        )


def append_lines(file: BinaryIO, lines: str) -> None:
    """Add all the lines to an unbuffered file, or none."""
    size, rest = file.seek(0, os.SEEK_END), memoryview(lines.encode())
    try:
        while rest:
            rest = rest[file.write(rest) :]
    except OSError:
        file.truncate(size)
        raise
