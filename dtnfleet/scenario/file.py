"""Reading a scenario from TOML, with flags on top, and saying where either is wrong."""

import dataclasses
import typing
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from contact_broker.schedule.formats import ReadOptions
from contact_broker.schedule.notices import Unused, about
from dtn_wire.errors import InputError, suggestion
from dtnfleet.scenario.keys import FILE_KEYS, Origin, Scenario
from dtnfleet.scenario.movement_keys import MOVEMENT_KEYS, with_paths
from dtnfleet.scenario.overrides import override, with_router_options
from dtnfleet.scenario.replay import about_replaced_movement
from dtnfleet.scenario.toml_text import explain, line_of, read_toml
from dtnfleet.scenario.traffic import with_flows_of_file
from dtnfleet.scenario.units import as_seconds
from node_agent.routers import OPTIONS_IN_SECONDS, ROUTERS, find_router, resolve_options

DEMO = Path(__file__).parents[1] / "demo.toml"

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
    overrides = with_router_options(overrides)
    encoding = overrides.get("reading.encoding")
    options = ReadOptions(encoding=encoding if isinstance(encoding, str) else None)
    hint = "" if str(path).endswith(".toml") else "; a schedule goes after --contacts"
    text, table = read_toml(path, options, notices, hint) if path else ("", {})
    for key in FILE_KEYS:
        if path and isinstance(table.get(key), str):
            table[key] = path.parent / _expanded(Path(table[key]))
    for key in ("mobility", "groups"):
        if path and isinstance(table.get(key), dict | list):
            table[key] = with_paths(table[key], lambda name: path.parent / _expanded(Path(name)))
    for owner in (table, *_groups_in(table)):
        if path and ".py:" in str(owner.get("router")):
            owner["router"] = str(path.parent / str(owner["router"]))
    had_movement = "mobility" in table
    for key, outdated in _OUTDATED_BY.items():
        if key in overrides and not _is_same(key, overrides[key], table.get(key)):
            for other in outdated:
                table.pop(other, None)
                for given in _groups_in(table):
                    if not (key == "router" and "router" in given):
                        given.pop(other, None)
    overridden = [override(table, key, value) for key, value in overrides.items()]
    _convert_router_times(table)

    def blame(keys: list[str], cause: str, entry: int = 0) -> InputError:
        dotted = ".".join(keys)
        flags = [key for key, at in overridden if at in (None, entry)]
        is_within_flag = any(f"{dotted}.".startswith(f"{key}.") for key in flags)
        options = (key.partition("router_options.")[2] for key in flags)
        is_of_option = dotted.endswith("router_options") and any(
            it and it in cause for it in options
        )
        if not path or is_within_flag or is_of_option:
            return InputError(cause)
        return InputError(cause, str(path), line_of(keys, text, entry))

    try:
        scenario = Scenario.model_validate(table)
    except ValidationError as error:
        raise blame(*explain(error, _what_was_meant)) from None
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
        for group in scenario.groups or ():
            culprit = ["groups", "router"]
            find_router(router := group.router or scenario.router)
            culprit = ["groups", "router_options"]
            inherited = {} if group.router else scenario.router_options
            resolve_options(router, inherited | (group.router_options or {}))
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
    if _groups_in(table):
        # They may be the caller's own dicts.
        table["groups"] = [dict(it) if isinstance(it, dict) else it for it in table["groups"]]
    for owner in (table, *_groups_in(table)):
        is_built_in = str(owner.get("router") or table.get("router")) in ROUTERS
        if is_built_in and isinstance(options := owner.get("router_options"), dict):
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


def _expanded(path: Path) -> Path:
    try:
        return path.expanduser()
    except (RuntimeError, ValueError):
        # No user has that name, so the tilde is part of the file's.
        return path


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
