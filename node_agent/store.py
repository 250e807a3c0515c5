"""An agent's snapshots of its nodes, from which it can return to the latest checkpoint.

Each process writes a file of its own, and copies what it needs from its predecessor's. So a frozen
predecessor, even one stopped in mid-transaction, can neither block it nor change its file.
"""

import re
import secrets
import zlib
from collections.abc import Iterable
from contextlib import closing, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from dtn_wire.database import Database, lock_database, remove_database
from dtn_wire.errors import RunError

_SCHEMA = """
CREATE TABLE checkpoints (steps INTEGER PRIMARY KEY, first_node INTEGER, nodes INTEGER);
CREATE TABLE snapshots (
    node INTEGER, step INTEGER, state BLOB, checksum INTEGER, PRIMARY KEY (node, step));
"""
_NAME = re.compile(r"agent-(\d+)-(\w+)-\w+\.sqlite")


class Snapshot(NamedTuple):
    node: int
    step: int
    """The last step that the node had taken part in."""
    state: bytes


class Store:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._database: Database | None = None
        self._path: Path | None = None
        self._locks: list[BinaryIO] = []
        self._nodes = range(0)

    def orphaned_identity(self) -> tuple[str, int] | None:
        """Take over the run and agent number of a process that died, if its file is here."""
        with suppress(OSError):
            for path in sorted(self._files(), key=lambda path: -path.stat().st_mtime):
                if (name := _NAME.fullmatch(path.name)) and (lock := lock_database(path)):
                    self._locks.append(lock)
                    return name[2], int(name[1])
        return None

    def open(self, run: str, agent: int, nodes: range, steps: int) -> list[Snapshot] | None:
        """Return the nodes as they were after so many steps, or None if no file here has that."""
        own = f"agent-{agent}-{run}-"
        earlier = [path for path in self._files() if path.name.startswith(f"agent-{agent}-")]
        snapshots: list[Snapshot] | None = None if steps else []
        for path in earlier:
            if snapshots is None and path.name.startswith(own):
                snapshots = _read(path, nodes, steps)
        if snapshots is None:
            return None
        self.close()
        self._nodes = nodes
        self._path = self._folder / f"{own}{secrets.token_hex(4)}.sqlite"
        if steps:
            self.save(steps, snapshots, steps)
        for path in earlier:
            remove_database(path)
        return snapshots

    def save(self, steps: int, snapshots: Iterable[Snapshot], recorded_steps: int) -> None:
        """Commit a checkpoint, and forget those that the run can no longer return to."""
        with self._opened().transaction() as db:
            rows = [(*snapshot, zlib.crc32(snapshot.state)) for snapshot in snapshots]
            db.executemany("REPLACE INTO snapshots VALUES (?, ?, ?, ?)", rows)
            checkpoint = (steps, self._nodes.start, len(self._nodes))
            db.execute("REPLACE INTO checkpoints VALUES (?, ?, ?)", checkpoint)
            db.execute("DELETE FROM checkpoints WHERE steps < ?", (recorded_steps,))
            db.execute(
                "DELETE FROM snapshots AS old WHERE step <"
                " (SELECT max(step) FROM snapshots WHERE node = old.node AND step < ?)",
                (recorded_steps,),
            )

    def close(self, *, remove: bool = False) -> None:
        if self._database:
            self._database.close()
        if remove and self._path:
            remove_database(self._path)
        for lock in self._locks:
            lock.close()
        self._database, self._locks = None, []

    def _opened(self) -> Database:
        if self._database is None:
            assert self._path
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
                self._locks += filter(None, [lock_database(self._path)])
            except OSError as error:
                raise RunError(f"cannot write the store {self._path}: {error.strerror}") from None
            self._database = Database(self._path, _SCHEMA)
        return self._database

    def _files(self) -> list[Path]:
        return sorted(self._folder.glob("agent-*.sqlite"))


def _read(path: Path, nodes: range, steps: int) -> list[Snapshot] | None:
    with closing(Database(path)) as database, database.transaction() as db:
        if not database.version:
            return None
        if (verdict := db.execute("PRAGMA quick_check").fetchone()[0]) != "ok":
            raise database.damaged(verdict.splitlines()[-1])
        covered = db.execute("SELECT first_node, nodes FROM checkpoints WHERE steps = ?", (steps,))
        if covered.fetchone() != (nodes.start, len(nodes)):
            return None
        latest = (
            "SELECT node, max(step), state, checksum FROM snapshots WHERE step < ? GROUP BY node"
        )
        return [
            Snapshot(node, step, database.checked(state, checksum))
            for node, step, state, checksum in db.execute(latest, (steps,))
        ]
