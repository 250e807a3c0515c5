"""Writing a run's files. Each appears whole or not at all, and `summary.json` comes last."""

import csv
import json
import math
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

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
_JOURNAL = f"{_INPUTS}/injections.jsonl"


class RunFolder:
    def __init__(self, path: Path, scenario: Scenario, *, overwrite: bool) -> None:
        """Make the folder ready before the run starts, or say why it cannot be used."""
        self.path = path
        self._inputs = {
            key: f"{_INPUTS}/{key}{file.suffix}" for key, file in scenario.files().items()
        }
        if scenario.messages and scenario.messages == scenario.contacts:
            self._inputs["messages"] = self._inputs["contacts"]
        try:
            self._clear(scenario, overwrite=overwrite)
            for key, file in scenario.files().items():
                if not file.is_file():
                    raise InputError("must be an ordinary file, to be kept in --out", str(file))
                (path / _INPUTS).mkdir(exist_ok=True)
                shutil.copyfile(file, path / self._inputs[key])
            self._events = _part(path / "events.jsonl").open("w", encoding="utf-8")
        except OSError as error:
            raise InputError(f"cannot write there: {error.strerror}", str(path)) from None

    def _clear(self, scenario: Scenario, *, overwrite: bool) -> None:
        names = (*_OURS, *files.OF_A_RUN, _JOURNAL, *self._inputs.values())
        present = [self.path / name for name in names if (self.path / name).exists()]
        for file in scenario.files().values():
            if any(file.samefile(other) for other in present):
                raise InputError(
                    "the results would replace this input: use another --out", str(file)
                )
        if present and not overwrite:
            cause = f"already holds {present[0].name}: use another --out, or add --overwrite"
            raise InputError(cause, str(self.path))
        self.path.mkdir(parents=True, exist_ok=True)
        for file in present:
            file.unlink(missing_ok=True)

    def add_events(self, records: list[Record]) -> None:
        with _as_run_error(self.path):
            self._events.writelines(json.dumps(record) + "\n" for record in records)

    def add_injection(self, injection: Injection) -> None:
        from dtnfleet.journal import journal_line

        journal = self.path / self._inputs.setdefault("injections", _JOURNAL)
        with _as_run_error(self.path):
            journal.parent.mkdir(exist_ok=True)
            with journal.open("a", encoding="utf-8") as file:
                file.write(journal_line(injection))
                file.flush()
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
            with whole(self.path / "scenario.toml") as file:
                table = result.scenario.model_dump(mode="json", exclude_none=True)
                table |= self._inputs
                if "router" in self._inputs:
                    table["router"] += ":" + result.scenario.router.rpartition(":")[2]
                file.write(tomli_w.dumps(table))
            self._events.flush()
            if final:
                self._events.close()
                _part(self.path / "events.jsonl").replace(self.path / "events.jsonl")
            with whole(self.path / "summary.json") as file:
                file.write(json.dumps(result.summary, indent=2) + "\n")


def next_run_in(parent: Path) -> Path:
    """Make the folder's next `run-NNNN`, and point its `latest` at that."""
    try:
        parent.mkdir(parents=True, exist_ok=True)
        numbers = [int(run.name[4:]) for run in parent.glob("run-*") if run.name[4:].isdecimal()]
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
