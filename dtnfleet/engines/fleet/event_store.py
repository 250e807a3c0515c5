"""The recorder's store: every cut of a run, from which a new contact broker carries on."""

import json
import secrets
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from dtn_wire.protocol import Mark
from dtn_wire.storage.database import Database
from dtn_wire.storage.names import RECORDER_STORE
from dtn_wire.values import Event

_SCHEMA = """
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT);
CREATE TABLE cuts (number INTEGER PRIMARY KEY, cut BLOB, checksum INTEGER);
"""
_CUT = TypeAdapter(tuple[Mark, int, list[Event]])
_NOTE = "REPLACE INTO facts VALUES (?, ?)"


class Ledger:
    def __init__(self, folder: Path) -> None:
        """Open the ledger in a run's state folder, or start one."""
        self._database = Database(folder / RECORDER_STORE, _SCHEMA)
        if self.fact("run") is None:
            self.note(run=secrets.token_hex(4))

    def fact(self, name: str) -> Any:
        with self._database.transaction() as db:
            row = db.execute("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()
        return row and json.loads(row[0])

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
        """Forget the cuts of other code, whose results may differ. Tell if there were any."""
        if self.fact("stamp") == stamp:
            return False
        facts = [("stamp", json.dumps(stamp)), ("reached", json.dumps(self.reached()))]
        with self._database.transaction() as db:
            db.executemany(_NOTE, facts)
            return db.execute("DELETE FROM cuts").rowcount > 0

    def add_cut(self, mark: Mark, meetings: int, events: list[Event]) -> None:
        cut = _CUT.dump_json((mark, meetings, events))
        with self._database.transaction() as db:
            if not events:
                # An idle fleet's clock would otherwise fill the disk.
                last = "SELECT max(number) FROM cuts"
                db.execute(
                    f"DELETE FROM cuts WHERE number = ({last}) AND substr(cut, -3) = ?", (b"[]]",)
                )
            db.execute("INSERT INTO cuts (cut, checksum) VALUES (?, ?)", (cut, zlib.crc32(cut)))

    def cuts(self) -> Iterator[tuple[Mark, int, list[Event]]]:
        with self._database.transaction() as db:
            rows = db.execute("SELECT number, cut, checksum FROM cuts ORDER BY number")
            for expected, (number, cut, checksum) in enumerate(rows, start=1):
                if number != expected:
                    raise self._database.damaged("a cut is missing")
                yield _CUT.validate_json(self._database.checked(cut, checksum))

    def close(self) -> None:
        self._database.close()
