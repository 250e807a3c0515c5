"""The SQLite files in which processes keep what they need after a crash."""

import fcntl
import os
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from dtn_wire.errors import RunError
from dtn_wire.storage.names import COMPANIONS

FORMAT_VERSION = 1


class Database:
    """Every fault of the file or the disk comes out as a `RunError` that names the file."""

    def __init__(self, path: Path, schema: str | None = None) -> None:
        """With a schema, create the file if it is absent. Without one, only read."""
        self.path = path
        with self._explained():
            if schema:
                path.parent.mkdir(parents=True, exist_ok=True)
            self._connection = sqlite3.connect(path, isolation_level=None, timeout=1)
            (self.version,) = self._connection.execute("PRAGMA user_version").fetchone()
            if self.version > FORMAT_VERSION:
                raise RunError(f"the store {path} needs a newer dtnfleet")
            if schema:
                # A commit then outlives the process at once, and a power cut can lose only the
                # last ones. Nothing is read twice, so a cache would only cost memory.
                # Each commit writes a few whole pages however little it holds, so they are small.
                self._connection.executescript(
                    "PRAGMA page_size=1024; PRAGMA journal_mode=WAL;"
                    "PRAGMA synchronous=NORMAL; PRAGMA cache_size=64;"
                )
            if schema and not self.version:
                self._connection.executescript(
                    f"BEGIN; {schema} PRAGMA user_version={FORMAT_VERSION}; COMMIT;"
                )
                self.version = FORMAT_VERSION

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        with self._explained(), self._connection:
            self._connection.execute("BEGIN")
            yield self._connection

    def checked(self, data: object, checksum: object) -> bytes:
        """Return stored bytes, which SQLite itself does not guard against damage."""
        if not isinstance(data, bytes) or zlib.crc32(data) != checksum:
            raise self.damaged("a checksum is wrong")
        return data

    def damaged(self, how: object) -> RunError:
        return RunError(f"the store {self.path} is damaged: {how}")

    def close(self) -> None:
        self._connection.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise RunError(f"cannot write the store {self.path}: {error.strerror}") from None
        except sqlite3.Error as error:
            name = getattr(error, "sqlite_errorname", "")
            if name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")):
                raise self.damaged(error) from None
            raise RunError(f"cannot write the store {self.path}: {error}") from None


def remove_database(path: Path) -> None:
    for suffix in COMPANIONS:
        path.with_name(path.name + suffix).unlink(missing_ok=True)


def lock_database(path: Path) -> BinaryIO | None:
    """Mark a file as in use until the result is closed or the process dies. None if it is."""
    lock = os.fdopen(os.open(f"{path}.lock", os.O_WRONLY | os.O_CREAT | os.O_NOFOLLOW, 0o666), "ab")
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        lock.close()
        return None
    return lock
