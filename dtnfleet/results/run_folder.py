"""A run's files. Each appears whole or not at all, and `summary.json` comes last."""

import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, Self

import tomli_w

from contact_broker.schedule.formats import read_text
from contact_broker.schedule.formats.parsing.folders import chunks_of
from contact_broker.schedule.injection import Injection
from dtn_wire.errors import InputError
from dtn_wire.storage.names import AGENT_STORE, COMPANIONS, RECORDER_STORE
from dtnfleet.results import file_names
from dtnfleet.results.event_log import Record
from dtnfleet.results.link_use import LinkUse
from dtnfleet.results.metrics import Buffering, MessageResult
from dtnfleet.results.one_report import message_stats
from dtnfleet.results.output_folder import Contents, OutputFolder
from dtnfleet.results.result import Result
from dtnfleet.results.time_series import Sample
from dtnfleet.results.whole_files import append_lines, whole, whole_bytes, write_csv
from dtnfleet.scenario.keys import FILE_KEYS, MOVEMENT_FILE, Scenario
from dtnfleet.scenario.stored_order import in_stored_order

STATE = "state"
PAYLOADS = "payloads"
RESERVE = f"{STATE}/reserve"
EVENT_STORE = tuple(f"{STATE}/{RECORDER_STORE}{suffix}" for suffix in COMPANIONS)
JOURNAL = "inputs/injections.jsonl"
OF_A_FLEET = (*EVENT_STORE, RESERVE, JOURNAL)

_EVENTS, _EVENTS_SO_FAR = "events.jsonl", "events.jsonl.part"
_EXTRAS = (file_names.HOLDERS, file_names.TIME_SERIES)
"""A full disk may go without these, since repeating the run makes them again."""
_RESULTS = (
    *("summary.json", "messages.csv", "latencies.csv", "scenario.toml", _EVENTS, _EVENTS_SO_FAR),
    *(file_names.MESSAGE_STATS, file_names.BUFFERS, *_EXTRAS),
)
_FIXED = (
    *_RESULTS,
    file_names.LINKS,
    *file_names.OPTIONAL_REPORTS.values(),
    *file_names.OF_A_REPORT,
    *OF_A_FLEET,
)
_INPUT = (
    rf"inputs/(?:{'|'.join(FILE_KEYS)}|router(?:-[0-9]+)?|{MOVEMENT_FILE}[0-9]+)(?:\.[^/\\\n\"]*)?"
)


def _unlisted(folder: Path) -> Iterator[str]:
    begun = (folder / _EVENTS_SO_FAR).is_file() and file_names.opens_as_ours(
        folder / "scenario.toml"
    )
    if begun or file_names.opens_as_ours(folder / "summary.json"):
        yield from (name for name in _RESULTS if name not in ("latencies.csv", *_EXTRAS))
        yield from file_names.exported_charts(folder)
        if (folder / EVENT_STORE[0]).is_file():
            yield from OF_A_FLEET
        with suppress(OSError):
            scenario = (folder / "scenario.toml").read_text("utf-8", "replace")
            yield from re.findall(rf'"({_INPUT})"', scenario.replace(".py:", '.py"'))


def _unmistakable(folder: Path) -> Iterator[str]:
    results = ("summary.json", "messages.csv", "latencies.csv", file_names.LINKS, file_names.PAGE)
    yield from (name for name in results if file_names.opens_as_ours(folder / name))
    for path in sorted((folder / STATE).glob("agent-*")):
        if (store := AGENT_STORE.match(path.name)) and path.name[store.end() :] in COMPANIONS:
            yield f"{STATE}/{path.name}"


RUN = Contents(
    re.compile("|".join([*map(re.escape, _FIXED), _INPUT, f"{PAYLOADS}/[0-9a-f]{{64}}"])),
    _unlisted,
    _unmistakable,
    signs=("summary.json", _EVENTS, _EVENTS_SO_FAR, file_names.MESSAGE_STATS),
)


def names_for(scenario: Scenario) -> list[str]:
    """Return what any run of the scenario may write."""
    links = [file_names.LINKS] if scenario._is_timed() else []
    reports = [file_names.OPTIONAL_REPORTS[name] for name in scenario.reports or ()]
    return [*_RESULTS, *links, *reports, *_copies(scenario).values()]


def check_inputs(scenario: Scenario, why: str) -> None:
    positions = scenario.mobility and scenario.mobility.positions
    for file in scenario.files().values():
        if not (file.is_file() or (file == positions and file.is_dir())):
            raise InputError(f"must be an ordinary file, {why}", str(file))


class RunFolder:
    """Locked from the start. Then come `check` and `begin`, or else `carry_on`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.files = OutputFolder(path, RUN)
        self._scenario = Scenario()
        self._inputs: dict[str, str] = {}
        self._events: BinaryIO | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._events:
            self._events.close()
        self.files.close()

    def check(self, scenario: Scenario, further: Iterable[str] = (), *, overwrite: bool) -> None:
        """Say why the folder cannot take the run, and `further` names. This changes nothing."""
        check_inputs(scenario, "to be kept in --out")
        hint = " or --resume" * (EVENT_STORE[0] in self.files.ours())
        names = [*names_for(scenario), *further]
        self.files.check(names, scenario._sources(), overwrite=overwrite, hint=hint)

    def begin(self, scenario: Scenario) -> None:
        """Clear what an earlier run left, and keep copies of this one's inputs."""
        used = {name.partition("/")[0] for name in self.files.ours()}
        self.files.clear()
        for subfolder in used & {STATE, PAYLOADS}:
            self.files.remove_if_empty(subfolder)
        self.carry_on(scenario)
        with self.files.writing():
            for key, source in scenario.files().items():
                with whole_bytes(self.files.claim(self._inputs[key])) as copy:
                    if key == "injections":
                        # Lines may be added to it, so it must be plain and end with a whole one.
                        lines = read_text(source).removesuffix("\n")
                        copy.write(f"{lines}\n".encode() if lines else b"")
                        continue
                    copy.writelines(chunks_of(source))
            self._write_scenario(scenario)

    def carry_on(self, scenario: Scenario) -> None:
        """Start the event log afresh; what was recorded before is told to it again."""
        self._scenario, self._inputs = scenario, _copies(scenario)
        with self.files.writing():
            (path := self.files.claim(_EVENTS_SO_FAR)).unlink(missing_ok=True)
            self._events = path.open("xb", buffering=0)

    def clear_state(self) -> None:
        """Remove a fleet's stores, and nothing else that their folder holds."""
        with suppress(OSError):
            self.files.remove(name for name in self.files.ours() if name.startswith(f"{STATE}/"))
            self.files.remove_if_empty(STATE)

    def add_events(self, records: list[Record]) -> None:
        assert self._events
        with self.files.writing():
            append_lines(self._events, "".join(json.dumps(record) + "\n" for record in records))

    def add_injection(self, injection: Injection) -> str:
        """Return the line that the journal has gained."""
        from dtnfleet.scenario.journal import journal_line

        line, name = journal_line(injection), self._inputs.get("injections", JOURNAL)
        with self.files.writing(), self.files.claim_in_place(name).open("ab", 0) as file:
            is_first = "injections" not in self._inputs
            if is_first:
                file.truncate(0)
                self._inputs["injections"] = name
            # An older release must find the newer version before it can find the line.
            earlier = self._scenario
            self._scenario = earlier._at_least(injection.format_version)
            if is_first or self._scenario is not earlier:
                self._write_scenario(self._scenario)
            append_lines(file, line)
            os.fsync(file.fileno())
        return line

    def write(self, result: Result, *, final: bool = True) -> None:
        """Write the results. Unless they are final, the event log stays open."""
        claim = self.files.claim
        with self.files.writing():
            write_csv(claim("messages.csv"), MessageResult._fields, result.messages)
            if result.latencies:
                write_csv(claim("latencies.csv"), result.latencies[0]._fields, result.latencies)
            if buffering := result._buffering:
                write_csv(
                    claim(file_names.BUFFERS),
                    file_names.BUFFERS_HEADER,
                    buffering.occupancy.items(),
                )
                if buffering.links is not None:
                    write_csv(claim(file_names.LINKS), LinkUse._fields, buffering.links)
                reports = {file_names.MESSAGE_STATS: message_stats(result, buffering)}
                for name, text in (reports | {**buffering.reports}).items():
                    with whole(claim(name)) as file:
                        file.write(text)
            self._write_scenario(result.scenario)
            if final:
                assert self._events
                self._events.close()
                (self.path / _EVENTS_SO_FAR).replace(claim(_EVENTS))
            with whole(claim("summary.json")) as file:
                file.write(json.dumps(result.summary, indent=2) + "\n")
            if buffering:
                self._write_extras(buffering)

    def _write_extras(self, buffering: Buffering) -> None:
        self.files.remove(name for name in self.files.ours() if name in _EXTRAS)
        holders, claim = buffering.holders, self.files.claim
        rows = ((message, node) for message, nodes in holders.items() for node in nodes)
        with suppress(OSError):
            if holders:
                write_csv(claim(file_names.HOLDERS), file_names.HOLDERS_HEADER, rows)
            # A run that an earlier release began may have a file of the user's by this name.
            if not os.path.lexists(self.path / file_names.TIME_SERIES):
                write_csv(claim(file_names.TIME_SERIES), Sample._fields, buffering.time_series)

    def _write_scenario(self, scenario: Scenario) -> None:
        with_copies = scenario._with_files({key: Path(it) for key, it in self._inputs.items()})
        table = in_stored_order(with_copies.model_dump(mode="json", exclude_none=True))
        with whole(self.files.claim("scenario.toml")) as file:
            file.write(tomli_w.dumps(table))


def _copies(scenario: Scenario) -> dict[str, str]:
    """Return, by key, the name under which the folder keeps each input."""
    copies = {}
    for key, file in scenario.files().items():
        name = f"inputs/{key}{'.tar' if file.is_dir() else file.suffix}"
        copies[key] = name if re.fullmatch(_INPUT, name) and name.isprintable() else f"inputs/{key}"
    if scenario.messages and scenario.messages == scenario.contacts:
        copies["messages"] = copies["contacts"]
    return copies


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
    # Some shared folders take no links, and the run does not need one. Nor is a user's replaced.
    with suppress(OSError):
        latest = parent / "latest"
        if latest.is_symlink() and re.fullmatch(r"run-[0-9]+", str(latest.readlink())):
            latest.unlink()
        latest.symlink_to(path.name)
    return path
