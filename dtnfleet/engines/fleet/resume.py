"""Finds out whether, and with what, a run folder's run can be carried on."""

import json
import zlib
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from contact_broker.schedule.formats.parsing.folders import digest_of
from contact_broker.service.event_store import EventStore
from dtn_wire.errors import InputError, RunError
from dtnfleet.engines.fleet.state_folder import open_event_store
from dtnfleet.results.run_folder import EVENT_STORE, RUN, RunFolder, runs_in
from dtnfleet.scenario.file import load_scenario
from dtnfleet.scenario.keys import FILE_KEYS, Scenario
from dtnfleet.scenario.run_setup import RunSetup, set_up
from node_agent.routers import ROUTERS, find_router

STOP_KEYS = ("stopped_at", "stopped_steps")
"""Partial results overwrite these in `scenario.toml`, so the event store keeps the run's own."""


def note_scenario(folder: Path, event_store: EventStore, given: Scenario) -> None:
    """Note what the folder's run is of, so that an edit is noticed before it is carried on."""
    stored = _stored(folder)
    journal = _journal(stored)
    event_store.note(
        scenario=_fingerprint(stored),
        journal=(len(journal), zlib.crc32(journal)),
        **given.model_dump(include={"router", *STOP_KEYS}),
    )


def setup_to_resume(folder: RunFolder, event_store: EventStore, given: Scenario | None) -> RunSetup:
    """Return the folder's own setup. A scenario that the user gave as well must be the same."""
    stored = _stored(folder.path)
    fingerprint = _fingerprint(stored)
    if edited := _edited(folder.path, stored, fingerprint, event_store):
        raise InputError(
            "has changed since the run began: undo that, or start it anew with another --out",
            str(edited),
        )
    _drop_torn_line(folder, stored)
    if given and not _is_run_of(stored, set_up(given).scenario):
        cause = "holds a run of another scenario; use --resume without a scenario"
        raise InputError(cause, str(folder.path))
    stored = stored.model_copy(update={key: event_store.fact(key) for key in STOP_KEYS})
    # Agents elsewhere can find a user's router where it first was, but not this folder's copy.
    as_first_named = stored.model_copy(
        update={"router": event_store.fact("router") or stored.router}
    )
    with suppress(InputError):
        if _fingerprint(as_first_named) == fingerprint:
            stored = as_first_named
    return set_up(stored)


def check_resumable(folder: Path) -> None:
    if not (folder / "scenario.toml").is_file():
        raise InputError("holds no run to resume", str(folder))
    finished = False
    with suppress(OSError, ValueError, LookupError, TypeError):
        finished = not json.loads((folder / "summary.json").read_bytes())["partial"]
    if finished and not (folder / EVENT_STORE[0]).exists():
        raise InputError("holds a finished run: there is nothing to resume", str(folder))


def crashed_run_in(parent: Path, scenario: Scenario) -> Path | None:
    """Return the folder's newest run if it is of this scenario, and nobody asked it to end."""
    for path in runs_in(parent)[-1:]:
        if (path / EVENT_STORE[0]).is_file():
            with (
                suppress(InputError, RunError),
                RunFolder(path) as folder,
                closing(open_event_store(folder)) as event_store,
            ):
                if _is_run_of(_stored(path), scenario) and not event_store.fact("ended"):
                    return path
    return None


def _stored(folder: Path) -> Scenario:
    return load_scenario(folder / "scenario.toml", {}, check_router=False)


def _is_run_of(stored: Scenario, resolved: Scenario) -> bool:
    """One of our routers may have gained options since the run began. Those have their defaults."""
    if stored.router in ROUTERS:
        options = {**find_router(stored.router).defaults, **stored.router_options}
        stored = stored.model_copy(update={"router_options": options})
    return _fingerprint(stored) == _fingerprint(resolved)


def _edited(
    folder: Path, stored: Scenario, now: dict[str, Any], event_store: EventStore
) -> Path | None:
    """Return a file that is not as the run had it. Release 0.1.0 noted nothing to tell by."""
    if not (then := event_store.fact("scenario")):
        return None
    if then["keys"] != now["keys"] or then["files"].keys() != now["files"].keys():
        return folder / "scenario.toml"
    for key, digest in now["files"].items():
        if then["files"][key] != digest:
            return stored.files()[key]
    (size, checksum), journal = event_store.fact("journal"), _journal(stored)
    # A crash may have come between a line and the note of it.
    grown = journal[size:] and (
        event_store.fact("closed") or not _are_to_come(journal[size:], event_store)
    )
    if zlib.crc32(journal[:size]) != checksum or grown:
        return stored.injections or folder / "scenario.toml"
    return None


def _are_to_come(lines: bytes, event_store: EventStore) -> bool:
    reached = event_store.reached()
    with suppress(ValueError, LookupError, TypeError):
        times = [json.loads(line)["at"] for line in lines.split(b"\n")[:-1]]
        return reached is None or all(time >= reached for time in times)
    return False


def _fingerprint(scenario: Scenario) -> dict[str, Any]:
    """Return what makes two resolved scenarios the same, wherever their files are.

    Defaults are left out, so that it stays the same when a later release has more keys.
    """
    files = {key: path for key, path in scenario.files().items() if key != "injections"}
    ignored = {*FILE_KEYS, *STOP_KEYS, "format_version"}
    placeless = scenario._with_files({key: Path(key) for key in files})
    keys = placeless.model_dump(mode="json", exclude=ignored, exclude_defaults=True)
    if "router" in files:
        keys["router"] = scenario.router.rpartition(":")[2]
    digests = {key: digest_of(path) for key, path in files.items()}
    return {"keys": keys, "files": digests}


def _journal(scenario: Scenario) -> bytes:
    return _read(scenario.injections) if scenario.injections else b""


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(str(error.strerror), str(path)) from None


def _drop_torn_line(folder: RunFolder, stored: Scenario) -> None:
    """An injection that a crash cut short was never acknowledged. One that is whole is kept."""
    journal = _journal(stored)
    name = f"inputs/{stored.injections.name}" if stored.injections else ""
    *_, last = journal.rpartition(b"\n")
    if not last or not RUN.names.fullmatch(name) or not last.startswith(b"{"):
        return
    with folder.files.writing(), folder.files.claim_in_place(name).open("ab") as file:
        if _is_json(last):
            file.write(b"\n")
        else:
            file.truncate(len(journal) - len(last))


def _is_json(line: bytes) -> bool:
    with suppress(ValueError):
        return bool(json.loads(line))
    return False
