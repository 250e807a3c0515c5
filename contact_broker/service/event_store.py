"""A run's events, checkpoint by checkpoint, from which a new contact broker carries on."""

import json
import secrets
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, TypeAdapter

from dtn_wire.protocol import RunPosition
from dtn_wire.storage.database import Database
from dtn_wire.storage.names import RECORDER_STORE
from dtn_wire.values import Event

_SCHEMA = """
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT);
CREATE TABLE cuts (number INTEGER PRIMARY KEY, cut BLOB, checksum INTEGER);
"""
"""A row of `cuts` is a checkpoint. Stored runs have these names, so they stay."""
_RECORD = TypeAdapter(
    tuple[RunPosition, int, list[Event]], config=ConfigDict(ser_json_inf_nan="strings")
)
_NOTE = "REPLACE INTO facts VALUES (?, ?)"


class EventStore:
    def __init__(self, folder: Path) -> None:
        """Open the event store in a run's state folder, or start one."""
        self._database = Database(folder / RECORDER_STORE, _SCHEMA)
        if self.fact("run") is None:
            self.note(run=secrets.token_hex(4))

    def fact(self, name: str) -> Any:
        with self._database.transaction() as db:
            row = db.execute("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()
        return row and json.loads(row[0])

    def facts_under(self, prefix: str) -> list[str]:
        """Return the rest of each fact's name that begins so."""
        with self._database.transaction() as db:
            names = db.execute("SELECT name FROM facts").fetchall()
        return [name.removeprefix(prefix) for (name,) in names if name.startswith(prefix)]

    def note(self, **facts: object) -> None:
        with self._database.transaction() as db:
            db.executemany(_NOTE, [(name, json.dumps(value)) for name, value in facts.items()])

    def note_journal_line(self, line: bytes) -> None:
        size, checksum = self.fact("journal") or (0, 0)
        self.note(journal=(size + len(line), zlib.crc32(line, checksum)))

    def reached(self) -> float | None:
        """Return the latest time up to which any code has recorded the run."""
        with self._database.transaction() as db:
            last = db.execute("SELECT cut, checksum FROM cuts ORDER BY number DESC").fetchone()
        times = [self.fact("reached"), last and json.loads(self._database.checked(*last))[0][0]]
        return max((time for time in times if time is not None), default=None)

    def adopt(self, stamp: str) -> bool:
        """Forget the events of other code, whose results may differ. Tell if there were any."""
        if self.fact("stamp") == stamp:
            return False
        facts = [("stamp", json.dumps(stamp)), ("reached", json.dumps(self.reached()))]
        with self._database.transaction() as db:
            db.executemany(_NOTE, facts)
            return db.execute("DELETE FROM cuts").rowcount > 0

    def add_checkpoint(self, position: RunPosition, meetings: int, events: list[Event]) -> None:
        record = _RECORD.dump_json((position, meetings, events))
        with self._database.transaction() as db:
            if not events:
                # An idle fleet's clock would otherwise fill the disk.
                last = "SELECT max(number) FROM cuts"
                db.execute(
                    f"DELETE FROM cuts WHERE number = ({last}) AND substr(cut, -3) = ?", (b"[]]",)
                )
            db.execute(
                "INSERT INTO cuts (cut, checksum) VALUES (?, ?)", (record, zlib.crc32(record))
            )

    def checkpoints(self) -> Iterator[tuple[RunPosition, int, list[Event]]]:
        with self._database.transaction() as db:
            rows = db.execute("SELECT number, cut, checksum FROM cuts ORDER BY number")
            for expected, (number, record, checksum) in enumerate(rows, start=1):
                if number != expected:
                    raise self._database.damaged("a checkpoint is missing")
                yield _RECORD.validate_json(self._database.checked(record, checksum))

    def close(self) -> None:
        self._database.close()
