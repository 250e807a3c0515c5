"""Finds out whether, and with what, a run folder's run can be carried on."""

import hashlib
import json
from contextlib import closing, suppress
from pathlib import Path

from dtn_wire.errors import InputError, RunError
from dtnfleet.fleet.ledger import Ledger
from dtnfleet.plan import Plan, make_plan
from dtnfleet.run_folder import JOURNAL, STATE, runs_in
from dtnfleet.scenario import FILE_KEYS, Scenario
from dtnfleet.scenario_file import load_scenario

STOP_KEYS = ("stopped_at", "stopped_steps")
"""Partial results overwrite these in `scenario.toml`, so the ledger keeps the run's own."""


def plan_to_resume(folder: Path, ledger: Ledger, given: Scenario | None) -> Plan:
    """Return the folder's own plan. A scenario that the user gave as well must be the same."""
    _drop_torn_line(folder / JOURNAL)
    stored = load_scenario(folder / "scenario.toml", {})
    if given and _fingerprint(make_plan(given).scenario) != _fingerprint(stored):
        raise InputError("holds a run of another scenario; give --resume no scenario", str(folder))
    stored = stored.model_copy(update={key: ledger.fact(key) for key in STOP_KEYS})
    # Agents elsewhere can find a user's router where it first was, but not this folder's copy.
    as_first_named = stored.model_copy(update={"router": ledger.fact("router") or stored.router})
    with suppress(InputError):
        if _fingerprint(as_first_named) == _fingerprint(stored):
            stored = as_first_named
    return make_plan(stored)


def check_resumable(folder: Path) -> None:
    if not (folder / "scenario.toml").is_file():
        raise InputError("holds no run to resume", str(folder))
    finished = False
    with suppress(OSError, ValueError, LookupError, TypeError):
        finished = not json.loads((folder / "summary.json").read_bytes())["partial"]
    if finished and not (folder / STATE).exists():
        raise InputError("holds a finished run: there is nothing to resume", str(folder))


def crashed_run_in(parent: Path, scenario: Scenario) -> Path | None:
    """Return the folder's newest run if it is of this scenario, and nobody asked it to end."""
    for folder in runs_in(parent)[-1:]:
        if (folder / STATE).is_dir():
            with suppress(InputError, RunError), closing(Ledger(folder / STATE)) as ledger:
                stored = load_scenario(folder / "scenario.toml", {})
                if not ledger.fact("ended") and _fingerprint(stored) == _fingerprint(scenario):
                    return folder
    return None


def _fingerprint(scenario: Scenario) -> object:
    """Return what makes two resolved scenarios the same, wherever their files are."""
    files = {key: path for key, path in scenario.files().items() if key != "injections"}
    keys = scenario.model_dump(exclude={*FILE_KEYS, *STOP_KEYS})
    keys["router"] = scenario.router.rpartition(":")[2]
    try:
        return keys, {
            key: hashlib.sha256(path.read_bytes()).digest() for key, path in files.items()
        }
    except OSError as error:
        raise InputError(str(error.strerror), error.filename) from None


def _drop_torn_line(journal: Path) -> None:
    """An injection that a crash cut short was never acknowledged."""
    with suppress(FileNotFoundError), journal.open("r+b") as file:
        file.truncate(file.read().rfind(b"\n") + 1)
