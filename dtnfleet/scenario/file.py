"""Reading a scenario from TOML, with flags on top, and saying where either is wrong."""

import dataclasses
import re
import tomllib
import typing
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from contact_broker.schedule.formats import ReadOptions, read_text
from contact_broker.schedule.input_limits import KEY_PARTS, SCENARIO_BYTES
from contact_broker.schedule.notices import Unused, about
from dtn_wire.errors import InputError, suggestion
from dtnfleet.scenario.keys import FILE_KEYS, Origin, Scenario
from dtnfleet.scenario.movement_keys import MOVEMENT_KEYS, with_paths
from dtnfleet.scenario.replay import about_replaced_movement
from dtnfleet.scenario.traffic import with_flows_of_file
from dtnfleet.scenario.units import as_seconds
from node_agent.routers import OPTIONS_IN_SECONDS, ROUTERS, find_router, resolve_options

DEMO = Path(__file__).parents[1] / "demo.toml"

_STRING_OR_COMMENT = (
    r'"""(?:[^"\\]|\\[\s\S]|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?'
    r"|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#.*"
)

_LONG_KEY = f"a key has more than the limit of {KEY_PARTS} dotted parts"

_DEPTHS = {"traffic.flows": 3, "groups.pois": 3, "mobility.radios": 4}
"""How many keys lead to a value, where that is more than two."""

_OTHER_WORDS = {
    "movement": "[mobility]",
    "flows": "[[traffic.flows]]",
    "groups.model": "'movement'",
    "mobility.model": "'movement'",
}

_OUTDATED_BY = {
    "contacts": ("format", "graph", "model", "mobility", *MOVEMENT_KEYS),
    "rates": ("graph",),
    "until": ("stopped_at", "stopped_steps"),
    "router": ("router_options",),
}
"""Keys of a file that no longer apply once a flag has changed another."""


def load_scenario(
    path: Path | None, overrides: Mapping[str, object], *, check_router: bool = True
) -> Scenario:
    """Read a scenario. The overrides' keys are dotted, as in `traffic.count`."""
    notices: list[str] = []
    encoding = overrides.get("reading.encoding")
    options = ReadOptions(encoding=encoding if isinstance(encoding, str) else None)
    text = _plain_spaces(read_text(path, options, notices, SCENARIO_BYTES)) if path else ""
    table = _parse(text, str(path))
    for key in FILE_KEYS:
        if path and isinstance(table.get(key), str):
            table[key] = path.parent / _expanded(Path(table[key]))
    for key in ("mobility", "groups"):
        if path and isinstance(table.get(key), dict | list):
            table[key] = with_paths(table[key], lambda name: path.parent / _expanded(Path(name)))
    if path and ".py:" in str(table.get("router")):
        table["router"] = str(path.parent / str(table["router"]))
    had_movement = "mobility" in table
    for key, outdated in _OUTDATED_BY.items():
        if key in overrides and not _is_same(key, overrides[key], table.get(key)):
            for other in outdated:
                table.pop(other, None)
                for given in _groups_in(table):
                    given.pop(other, None)
    for key, value in overrides.items():
        if key.count(".") >= KEY_PARTS:
            raise InputError(_LONG_KEY)
        _override(table, key.split("."), value)
    _convert_router_times(table)

    def blame(keys: list[str], cause: str, entry: int = 0) -> InputError:
        dotted = ".".join(keys)
        if not path or any(f"{dotted}.".startswith(f"{key}.") for key in overrides):
            return InputError(cause)
        return InputError(cause, str(path), _line_of(keys, text, entry))

    try:
        scenario = Scenario.model_validate(table)
    except ValidationError as error:
        raise blame(*_explain(error)) from None
    if flaw := scenario._movement_flaw():
        raise blame(["groups", flaw[1]], flaw[2], flaw[0])
    notices = about(path, (n for n in notices if not isinstance(n, Unused)))
    if had_movement and scenario.contacts and not scenario.mobility:
        others = {key: value for key, value in overrides.items() if key != "contacts"}
        # A mistake in a movement that is not used must not stop the run.
        with suppress(InputError):
            notices += about_replaced_movement(load_scenario(path, others, check_router=False))
    scenario._origin = Origin(path, tuple(notices))
    scenario = with_flows_of_file(scenario)
    if not check_router:
        return scenario
    culprit, entry = ["router"], 0
    try:
        find_router(scenario.router)
        culprit = ["router_options"]
        resolve_options(scenario.router, scenario.router_options)
        culprit = ["groups", "router_options"]
        for group in scenario.groups or ():
            resolve_options(scenario.router, scenario.router_options | (group.router_options or {}))
            entry += 1
    except InputError as error:
        raise blame(culprit, str(error), entry) from None
    return scenario


def _is_same(key: str, value: object, other: object) -> bool:
    if key == "until":
        with suppress(ValueError):
            return as_seconds(value) == as_seconds(other)
    return value == other


def _convert_router_times(table: dict[str, Any]) -> None:
    """Turn the times among a built-in router's options into seconds."""
    if str(table.get("router")) not in ROUTERS:
        return
    if _groups_in(table):
        # They may be the caller's own dicts.
        table["groups"] = [dict(it) if isinstance(it, dict) else it for it in table["groups"]]
    for owner in (table, *_groups_in(table)):
        if isinstance(options := owner.get("router_options"), dict):
            times = {key: _seconds(options[key]) for key in OPTIONS_IN_SECONDS if key in options}
            owner["router_options"] = options | times


def _seconds(option: object) -> object:
    """Make "1min" the integer 60, since a sweep's fingerprint tells 60 from 60.0."""
    with suppress(ValueError):
        seconds = as_seconds(option)
        if seconds is not option and isinstance(seconds, float):
            return int(seconds) if seconds.is_integer() else seconds
    return option


def _groups_in(table: dict[str, Any]) -> list[dict[str, Any]]:
    groups = table.get("groups")
    return [g for g in groups if isinstance(g, dict)] if isinstance(groups, list) else []


def parse_value(text: str) -> object:
    """Read the value of a flag as TOML would, or else as text."""
    if _line_of_a_long_key(text):
        return text
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def _expanded(path: Path) -> Path:
    try:
        return path.expanduser()
    except (RuntimeError, ValueError):
        # No user has that name, so the tilde is part of the file's.
        return path


def _plain_spaces(text: str) -> str:
    """Replace the spaces that web pages and word processors put in, except within strings."""
    return re.sub(rf"({_STRING_OR_COMMENT})|[^\S\n\t]|\u200b", lambda it: it[1] or " ", text)


def _line_of_a_long_key(text: str) -> int | None:
    bare = re.sub(_STRING_OR_COMMENT, lambda it: "s" + "\n" * it[0].count("\n"), text)
    found = re.search(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{KEY_PARTS}}}", bare)
    return bare.count("\n", 0, found.start()) + 1 if found else None


def _parse(text: str, origin: str) -> dict[str, Any]:
    if line := _line_of_a_long_key(text):
        raise InputError(_LONG_KEY, origin, line)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("not valid TOML: it nests too deeply", origin) from None
    except ValueError as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error), re.DOTALL)
        cause, line = (found[1], int(found[2])) if found else (str(error), len(text.splitlines()))
        hint = "" if origin.endswith(".toml") else "; a schedule goes after --contacts"
        if re.search("[\u2018\u2019\u201c-\u201e]", "".join(text.split("\n")[line - 1 : line])):
            hint = '; use straight quotes (") in place of curly ones'
        raise InputError(f"not valid TOML: {cause}{hint}", origin, line) from None


def _override(table: dict[str, Any], keys: list[str], value: object) -> None:
    for key in keys[:-1]:
        if not isinstance(table.get(key), dict):
            table[key] = {}
        table = table[key]
    table[keys[-1]] = value


def _explain(error: ValidationError) -> tuple[list[str], str, int]:
    """Return the keys that lead to the first mistake, what it is, and its place in a list."""
    errors = error.errors()
    unknown = [e for e in errors if e["type"] in ("extra_forbidden", "unexpected_keyword_argument")]
    first = (unknown or errors)[0]
    keys = [key for key in first["loc"] if isinstance(key, str)]
    keys = keys[: _DEPTHS.get(".".join(keys[:2]), 2)]
    is_listed = keys[:1] != ["mobility"]
    entry = next((place for place in first["loc"] if isinstance(place, int) and is_listed), 0)
    dotted = ".".join(keys)
    if unknown:
        return keys, f"unknown key {dotted!r}{_what_was_meant(keys)}", entry
    cause = first["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if first["type"] in ("model_type", "dataclass_type"):
        cause = "should be a table"
    elif first["type"] == "list_type" and isinstance(first["input"], dict):
        cause = f"is a list of tables, each under [[{dotted}]]"
    elif first["type"] == "missing" and isinstance(first["loc"][-1], int):
        cause = "should be a pair such as [100, 200]"
    elif first["type"] == "missing":
        cause = "is missing"
    elif first["type"] == "path_type":
        cause = "should be a file's name, in quotes"
    if not isinstance(given := first["input"], dict):
        if isinstance(given, list):
            given = [item.name if isinstance(item, Path) else item for item in given]
        cause += f", not {given!r:.200}"
    return keys or ["format_version"], f"{dotted} {cause}".strip(), entry


def _what_was_meant(keys: list[str]) -> str:
    *table, key = keys
    if meant := _OTHER_WORDS.get(".".join(keys)):
        return f"; did you mean {meant}?"
    if table and key in Scenario.model_fields and key not in ("nodes", "rates"):
        return "; it goes at the top of the file, before any [table]"
    return suggestion(key, _keys_within(table))


def _keys_within(keys: list[str]) -> list[str]:
    hint: Any = Scenario
    for key in keys:
        # Any other key is a name that the user chose.
        hint = (
            hint.model_fields[key].annotation
            if typing.get_origin(hint) is not dict
            else hint.__args__[1]
        )
        while typing.get_args(hint) and typing.get_origin(hint) is not dict:
            hint = typing.get_args(hint)[0]
    if issubclass(hint, BaseModel):
        return list(hint.model_fields)
    return [field.name for field in dataclasses.fields(hint)]


def _line_of(keys: list[str], text: str, entry: int) -> int | None:
    """Find the line that sets the keys, or else the nearest table that holds them.

    Of the tables in a list, only the one at `entry` counts.
    """
    entries = 0
    section: list[str] = []
    best: tuple[int, int | None] = (0, None)
    for number, line in enumerate(text.split("\n"), start=1):
        if not (found := re.match(r"\s*(\[*)([^=\]#]+)[=\]]", line)):
            continue
        named = [part.strip(" \t\"'") for part in found[2].split(".")]
        if found[1]:
            section, named = named, []
        entries += found[1] == "[[" and section == keys[: len(section)] != ["groups", "pois"]
        if entries not in (0, entry + 1):
            continue
        path = (section + named)[: len(keys)]
        if path == keys[: len(path)] and len(path) > best[0]:
            best = (len(path), number)
    return best[1]
