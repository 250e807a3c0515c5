"""Writing a run's files. Each appears whole or not at all, and `summary.json` comes last."""

import csv
import json
import math
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TextIO

import tomli_w

from contact_broker.formats.cells import protect
from contact_broker.injection import Injection
from dtn_wire.errors import InputError, RunError
from dtnfleet.reporting import files
from dtnfleet.reporting.one_report import message_stats
from dtnfleet.result import Result
from dtnfleet.scenario import Scenario
from dtnfleet.story import Record
from dtnfleet.tally import MessageResult

_OURS = ("summary.json", "messages.csv", "latencies.csv", "scenario.toml", "events.jsonl")
_INPUTS = "inputs"
STATE = "state"
JOURNAL = f"{_INPUTS}/injections.jsonl"


class RunFolder:
    def __init__(
        self, path: Path, scenario: Scenario, *, overwrite: bool, resume: bool = False
    ) -> None:
        """Make the folder ready before the run starts, or say why it cannot be used."""
        self.path = path
        self._scenario = scenario
        self._inputs = {
            key: f"{_INPUTS}/{key}{file.suffix}" for key, file in scenario.files().items()
        }
        if scenario.messages and scenario.messages == scenario.contacts:
            self._inputs["messages"] = self._inputs["contacts"]
        try:
            if not resume:
                self._clear(scenario, overwrite=overwrite)
                self._copy_inputs(scenario)
            self._events = _part(path / "events.jsonl").open("wb", buffering=0)
        except OSError as error:
            raise InputError(f"cannot write there: {error.strerror}", str(path)) from None

    def _copy_inputs(self, scenario: Scenario) -> None:
        for key, file in scenario.files().items():
            if not file.is_file():
                raise InputError("must be an ordinary file, to be kept in --out", str(file))
            (self.path / _INPUTS).mkdir(exist_ok=True)
            shutil.copyfile(file, self.path / self._inputs[key])
        self._write_scenario(scenario)

    def _write_scenario(self, scenario: Scenario) -> None:
        table = scenario.model_dump(mode="json", exclude_none=True) | self._inputs
        if "router" in self._inputs:
            table["router"] += ":" + scenario.router.rpartition(":")[2]
        with whole(self.path / "scenario.toml") as file:
            file.write(tomli_w.dumps(table))

    def _clear(self, scenario: Scenario, *, overwrite: bool) -> None:
        names = (*_OURS, *files.OF_A_RUN, JOURNAL, *self._inputs.values())
        present = [self.path / name for name in names if (self.path / name).exists()]
        for file in scenario.files().values():
            if any(file.samefile(other) for other in present):
                raise InputError(
                    "the results would replace this input: use another --out", str(file)
                )
        if present and not overwrite:
            cause = f"already holds {present[0].name}: use another --out, or add --overwrite"
            resumable = (self.path / STATE).is_dir()
            raise InputError(cause + " or --resume" * resumable, str(self.path))
        clear_state(self.path / STATE)
        self.path.mkdir(parents=True, exist_ok=True)
        for file in present:
            file.unlink(missing_ok=True)

    def add_events(self, records: list[Record]) -> None:
        with _as_run_error(self.path):
            _append(self._events, "".join(json.dumps(record) + "\n" for record in records))

    def add_injection(self, injection: Injection) -> None:
        from dtnfleet.journal import journal_line

        with _as_run_error(self.path):
            (self.path / _INPUTS).mkdir(exist_ok=True)
            with (self.path / self._inputs.get("injections", JOURNAL)).open("ab", 0) as file:
                if "injections" not in self._inputs:
                    self._inputs["injections"] = JOURNAL
                    self._write_scenario(self._scenario)
                _append(file, journal_line(injection))
                os.fsync(file.fileno())

    def write(self, result: Result, *, final: bool = True) -> None:
        """Write the results. Unless they are final, the event log stays open."""
        with _as_run_error(self.path):
            write_csv(self.path / "messages.csv", MessageResult._fields, result.messages)
            if result.latencies:
                write_csv(
                    self.path / "latencies.csv", result.latencies[0]._fields, result.latencies
                )
            if buffering := result._buffering:
                write_csv(
                    self.path / files.BUFFERS, files.BUFFERS_HEADER, buffering.occupancy.items()
                )
                with whole(self.path / files.MESSAGE_STATS) as file:
                    file.write(message_stats(result, buffering))
            self._write_scenario(result.scenario)
            if final:
                self._events.close()
                _part(self.path / "events.jsonl").replace(self.path / "events.jsonl")
            with whole(self.path / "summary.json") as file:
                file.write(json.dumps(result.summary, indent=2) + "\n")


def _append(file: BinaryIO, lines: str) -> None:
    """Add all the lines to an unbuffered file, or none."""
    size, rest = file.tell(), memoryview(lines.encode())
    try:
        while rest:
            rest = rest[file.write(rest) :]
    except OSError:
        file.truncate(size)
        raise


def clear_state(folder: Path) -> None:
    """Remove a fleet's stores, unless it is still running."""
    if not (stores := sorted(folder.glob("*.sqlite*"))):
        return
    from dtn_wire.database import lock_database

    if not (lock := lock_database(folder / "recorder.sqlite")):
        raise InputError("another process is running this run", str(folder.parent))
    with lock, suppress(OSError):
        for path in (*stores, folder / "reserve", Path(lock.name)):
            path.unlink(missing_ok=True)
        folder.rmdir()


def runs_in(parent: Path) -> list[Path]:
    """Return the folder's `run-NNNN`, oldest first."""
    runs = [run for run in parent.glob("run-*") if run.name[4:].isdecimal()]
    return sorted(runs, key=lambda run: int(run.name[4:]))


def next_run_in(parent: Path) -> Path:
    """Make the folder's next `run-NNNN`, and point its `latest` at that."""
    try:
        parent.mkdir(parents=True, exist_ok=True)
        numbers = [int(run.name[4:]) for run in runs_in(parent)]
        path = parent / f"run-{max(numbers, default=0) + 1:04}"
        path.mkdir()
    except OSError as error:
        raise InputError(f"cannot write there: {error.strerror}", str(parent)) from None
    # Some shared folders take no links, and the run does not need one.
    with suppress(OSError):
        if (latest := parent / "latest").is_symlink():
            latest.unlink()
        latest.symlink_to(path.name)
    return path


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a table in which text stays text, and None and infinity are empty cells."""

    def cell(value: object) -> object:
        return protect(value) if isinstance(value, str) else None if value == math.inf else value

    with whole(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(map(cell, row) for row in rows)


@contextmanager
def whole(path: Path) -> Iterator[TextIO]:
    """Open a text file that takes its name only once all of it is on the disk."""
    try:
        with _part(path).open("w", encoding="utf-8", newline="") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        _part(path).replace(path)
    finally:
        _part(path).unlink(missing_ok=True)


def _part(path: Path) -> Path:
    return path.with_name(path.name + ".part")


@contextmanager
def _as_run_error(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(f"cannot write the results to {folder}: {error.strerror}") from None
