"""Reads a run folder back."""

import csv
import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

from contact_broker.schedule.formats.parsing.cells import unprotect
from dtn_wire.errors import InputError
from dtnfleet.results.file_names import HOLDERS, LINKS, TIME_SERIES
from dtnfleet.results.link_use import LinkUse
from dtnfleet.results.metrics import Assessment, Holders, MessageResult, Outcome
from dtnfleet.results.result import Result
from dtnfleet.results.time_series import Sample
from dtnfleet.scenario.file import load_scenario
from dtnfleet.scenario.keys import FORMAT_VERSION, Origin


def read_results(folder: str | os.PathLike[str]) -> Result:
    """Read back what `run` or `simulate` wrote."""
    path = Path(folder)
    with reading(path / "summary.json") as file:
        summary = read_versioned(file)
    with reading(path / "messages.csv") as file:
        messages = [_message(row) for row in read_rows(file)]
        if len(messages) != summary["created"]:
            raise ValueError(f"has {len(messages)} messages, but the run made {summary['created']}")
    with reading(path / "latencies.csv") as file:
        latencies = [_assessment(row) for row in read_rows(file)] if file.exists() else []
    scenario = load_scenario(path / "scenario.toml", {}, check_router=False)
    # Repeating it in its own folder loses nothing, since we wrote this file.
    scenario._origin = Origin()
    return Result(scenario, summary, messages, latencies)


def read_holders(folder: Path, messages: list[MessageResult]) -> Holders:
    """Return none unless the folder has those of just these messages."""
    holders: Holders = {}
    with reading(folder / HOLDERS) as file:
        for row in read_rows(file) if file.exists() else ():
            holders.setdefault(unprotect(row["id"]), []).append(unprotect(row["node"]))
    buffered = {message.id for message in messages if message.outcome == "buffered"}
    return holders if holders.keys() == buffered else {}


def read_links(folder: Path) -> list[LinkUse]:
    with reading(folder / LINKS) as file:
        return [_link_use(row) for row in read_rows(file)] if file.exists() else []


def read_time_series(folder: Path) -> list[Sample]:
    """Return none for a folder of a release that wrote none."""
    with reading(folder / TIME_SERIES) as file:
        return [
            Sample(float(row["time"]), *(int(row[key]) for key in Sample._fields[1:]))
            for row in (read_rows(file) if file.exists() else ())
        ]


@contextmanager
def reading(file: Path, writer: str = "a run") -> Iterator[Path]:
    """Turn whatever is wrong with a stored file into an `InputError` that names it."""
    try:
        yield file
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read the results: {error.strerror}", str(file)) from None
    except (ValueError, LookupError, TypeError, AttributeError, csv.Error) as error:
        raise InputError(f"is not as {writer} wrote it: {error}", str(file)) from None


def read_versioned(file: Path) -> Any:
    stored = json.loads(file.read_text(encoding="utf-8"))
    if stored["format_version"] > FORMAT_VERSION:
        raise ValueError(f"format_version {stored['format_version']} needs a newer dtnfleet")
    return stored


def read_rows(path: Path) -> Iterator[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        yield from csv.DictReader(file)


def _message(row: dict[str, str]) -> MessageResult:
    arrived = bool(row["delivered"])
    return MessageResult(
        unprotect(row["id"]),
        unprotect(row["source"]),
        unprotect(row["destination"]),
        float(row["created"]),
        cast("Outcome", row["outcome"]),
        float(row["delivered"]) if arrived else None,
        float(row["latency"]) if arrived else None,
        int(row["hops"]) if arrived else None,
    )


def _link_use(row: dict[str, str]) -> LinkUse:
    return LinkUse(
        unprotect(row["sender"]),
        unprotect(row["receiver"]),
        float(row["up"]),
        float(row["busy"]),
        float(row["utilisation"]) if row["utilisation"] else None,
        int(row["transmissions"]),
        int(row["aborted"]),
        int(row["lost"]),
    )


def _assessment(row: dict[str, str]) -> Assessment:
    seconds = (float(row[key] or math.inf) for key in ("estimated", "achieved", "optimal"))
    return Assessment(unprotect(row["node"]), unprotect(row["destination"]), *seconds)
