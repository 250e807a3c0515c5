"""Reads a run folder back."""

import csv
import json
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import cast

from contact_broker.schedule.formats.parsing.cells import unprotect
from dtn_wire.errors import InputError
from dtnfleet.results.metrics import MessageResult, Outcome
from dtnfleet.results.result import FORMAT_VERSION, Assessment, Result
from dtnfleet.scenario.file import load_scenario
from dtnfleet.scenario.keys import Origin


def read_results(folder: str | os.PathLike[str]) -> Result:
    """Read back what `run` or `simulate` wrote."""
    path = Path(folder)
    file = path / "summary.json"
    try:
        summary = json.loads(file.read_text(encoding="utf-8"))
        if summary["format_version"] > FORMAT_VERSION:
            raise ValueError(f"format_version {summary['format_version']} needs a newer dtnfleet")
        file = path / "messages.csv"
        messages = [_message(row) for row in _rows(file)]
        if len(messages) != summary["created"]:
            raise ValueError(f"has {len(messages)} messages, but the run made {summary['created']}")
        file = path / "latencies.csv"
        latencies = [_assessment(row) for row in _rows(file)] if file.exists() else []
    except OSError as error:
        raise InputError(f"cannot read the results: {error.strerror}", str(file)) from None
    except (ValueError, LookupError, TypeError, csv.Error) as error:
        raise InputError(f"is not as a run wrote it: {error}", str(file)) from None
    scenario = load_scenario(path / "scenario.toml", {}, check_router=False)
    # Repeating it in its own folder loses nothing, since we wrote this file.
    scenario._origin = Origin()
    return Result(scenario, summary, messages, latencies)


def _rows(path: Path) -> Iterator[dict[str, str]]:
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


def _assessment(row: dict[str, str]) -> Assessment:
    seconds = (float(row[key] or math.inf) for key in ("estimated", "achieved", "optimal"))
    return Assessment(unprotect(row["node"]), unprotect(row["destination"]), *seconds)
