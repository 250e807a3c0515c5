"""An agent's snapshots of its nodes: a cache, which spares it repeating the run after a crash.

Each process writes a file of its own, and copies what it needs from its predecessor's. So a frozen
predecessor, even one stopped in mid-transaction, can neither block it nor change its file.
"""

import os
import secrets
import struct
import zlib
from collections.abc import Iterable
from contextlib import closing, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from dtn_wire.errors import RunError
from dtn_wire.protocol import RunPosition
from dtn_wire.storage.database import Database, lock_database, remove_database
from dtn_wire.storage.names import AGENT_STORE
from node_agent.process.hosted_nodes import HostedNodes

_SCHEMA = """
CREATE TABLE stamped_checkpoints (steps INTEGER PRIMARY KEY, stamp TEXT);
CREATE TABLE states (
    node INTEGER, step INTEGER, state BLOB, checksum INTEGER, PRIMARY KEY (node, step));
CREATE TABLE messages (
    node INTEGER, step INTEGER, changes BLOB, checksum INTEGER, whole INTEGER,
    PRIMARY KEY (node, step));
CREATE INDEX wholes ON messages (node, step) WHERE whole;
"""
_LAST_WHOLE = "(SELECT max(step) FROM messages WHERE node = :node AND whole AND step < :steps)"
_LAST_STATE = "(SELECT max(step) FROM states WHERE node = :node AND step < :steps)"
_POSITION = struct.Struct("<dq")
_IN_PLACE = os.O_WRONLY | os.O_CREAT | os.O_NOFOLLOW


class StoreKey(NamedTuple):
    """Whose snapshots a file holds."""

    run: str
    agent: int
    stamp: str
    """Of the code and the scenario. Nothing that bears another is ever unpickled."""


class Snapshot(NamedTuple):
    node: int
    step: int
    """The last step that the node had taken part in."""
    state: bytes
    """All but its messages. A store keeps only the latest."""
    messages: bytes
    whole: bool
    """Whether those are all of them, and not the changes since the snapshot before."""


class NoCheckpointError(Exception):
    def __init__(self, cause: str = "has no store of this run") -> None:
        super().__init__(cause)


class Store:
    def __init__(self, folder: Path) -> None:
        self.hosted_nodes = HostedNodes(folder)
        self._folder = folder
        self._database: Database | None = None
        self._path: Path | None = None
        self._told: Path | None = None
        self._key = StoreKey("", -1, "")
        self._locks: list[BinaryIO] = []
        self._superseding: dict[int, int] = {}
        """By node, its last snapshot's step, if earlier ones may still be in the file."""

    def orphaned_identity(self) -> tuple[str, int] | None:
        """Take over the run and agent number of a process that died, if its file is here."""
        with suppress(OSError):
            for path, run, agent in sorted(self._files(), key=lambda it: -it[0].stat().st_mtime):
                if lock := lock_database(path):
                    self._locks.append(lock)
                    return run, agent
        return None

    def count_orphans(self) -> int:
        """Return how many agents of the latest run here have died. This store is then closed."""
        orphans = list(iter(self.orphaned_identity, None))
        self.close()
        return len({agent for run, agent in orphans if run == orphans[0][0]})

    def read_told(self, run: str, agent: int) -> RunPosition | None:
        """Return how far the agent's log had got, and forget that of its earlier runs."""
        own = self._told = self._folder / f"agent-{agent}-{run}.told"
        for path in self._folder.glob(f"agent-{agent}-{'[0-9a-f]' * 8}.told"):
            if path != own:
                path.unlink(missing_ok=True)
        with suppress(OSError, struct.error):
            return RunPosition(*_POSITION.unpack(own.read_bytes()))
        return None

    def write_told(self, position: RunPosition) -> None:
        assert self._told
        # One small write in place, so that a kill leaves either position whole.
        with suppress(OSError), os.fdopen(os.open(self._told, _IN_PLACE, 0o666), "wb") as file:
            file.write(_POSITION.pack(*position))

    def read(self, key: StoreKey, steps: int) -> list[Snapshot]:
        """Return, by node and in order, the snapshots that make up a checkpoint."""
        missing = NoCheckpointError()
        for path, run, agent in self._files():
            if (run, agent) == (key.run, key.agent):
                try:
                    if (snapshots := _read(path, key.stamp, steps)) is not None:
                        return snapshots
                except RunError as error:
                    missing = NoCheckpointError(f"found that {error}")
        raise missing

    def start_file(self, key: StoreKey) -> None:
        self.close()
        self._key, self._superseding = key, {}
        self._path = self._folder / f"agent-{key.agent}-{key.run}-{secrets.token_hex(4)}.sqlite"

    def remove_earlier_files(self) -> None:
        """Spare any that a living process has: it may be our successor, and we the one replaced."""
        for path, _, agent in self._files():
            if agent == self._key.agent and path != self._path:
                with suppress(OSError):
                    if lock := lock_database(path):
                        with lock:
                            remove_database(path)

    def save(self, steps: int, snapshots: Iterable[Snapshot], recorded_steps: int) -> None:
        """Commit a checkpoint, and forget those that the run can no longer return to."""
        with self._opened().transaction() as db:
            for node, step, state, messages, whole in snapshots:
                row = (node, step, state, zlib.crc32(state))
                db.execute("REPLACE INTO states VALUES (?, ?, ?, ?)", row)
                if messages:
                    changes = (node, step, messages, zlib.crc32(messages), whole)
                    db.execute("REPLACE INTO messages VALUES (?, ?, ?, ?, ?)", changes)
                self._superseding[node] = step
            db.execute("REPLACE INTO stamped_checkpoints VALUES (?, ?)", (steps, self._key.stamp))
            db.execute("DELETE FROM stamped_checkpoints WHERE steps < ?", (recorded_steps,))
            nodes = [{"node": node, "steps": recorded_steps} for node in self._superseding]
            for table, last in (("states", _LAST_STATE), ("messages", _LAST_WHOLE)):
                db.executemany(f"DELETE FROM {table} WHERE node = :node AND step < {last}", nodes)
        self._superseding = {n: s for n, s in self._superseding.items() if s >= recorded_steps}

    def close(self, *, remove: bool = False) -> None:
        if self._database:
            self._database.close()
        if remove and self._path:
            remove_database(self._path)
        if remove and self._told:
            self._told.unlink(missing_ok=True)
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

    def _files(self) -> list[tuple[Path, str, int]]:
        """Return each store with its run and agent. The folder may hold a user's files too."""
        return [
            (path, name["run"], int(name["agent"]))
            for path in sorted(self._folder.glob("agent-*.sqlite"))
            if (name := AGENT_STORE.fullmatch(path.name)) and not path.is_symlink()
        ]


def _read(path: Path, stamp: str, steps: int) -> list[Snapshot] | None:
    with closing(Database(path)) as database, database.transaction() as db:
        if not db.execute("PRAGMA table_info(stamped_checkpoints)").fetchall():
            return None
        stamped = db.execute("SELECT stamp FROM stamped_checkpoints WHERE steps = ?", (steps,))
        if stamped.fetchone() != (stamp,):
            return None
        if (verdict := db.execute("PRAGMA quick_check").fetchone()[0]) != "ok":
            raise database.damaged(verdict.splitlines()[-1])
        snapshots = []
        latest = "SELECT node, max(step), state, checksum FROM states WHERE step < ? GROUP BY node"
        for node, step, *state in db.execute(latest, (steps,)).fetchall():
            rows = db.execute(
                "SELECT changes, checksum, whole FROM messages WHERE node = :node"
                f" AND step >= {_LAST_WHOLE} AND step < :steps ORDER BY step",
                {"node": node, "steps": steps},
            ).fetchall()
            if not rows:
                raise database.damaged("a node's messages are missing")
            checked = database.checked(*state)
            snapshots += [
                Snapshot(node, step, checked, database.checked(changes, checksum), whole)
                for changes, checksum, whole in rows
            ]
        return snapshots
