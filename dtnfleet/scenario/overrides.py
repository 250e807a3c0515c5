"""The keys that flags or arguments set on top of a scenario's file."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from contact_broker.schedule.input_limits import KEY_PARTS
from dtn_wire.errors import InputError, suggestion
from dtnfleet.scenario.toml_text import LONG_KEY, parse_value
from node_agent.routers import defaults_of, find_router

_OPTION = "router_options."
_LISTS = ("groups", "faults", "traffic.flows")
_NEXT_OPTION = re.compile(r"\+(?=[^\W\d])")


def split_router(choice: str) -> tuple[str, dict[str, object]]:
    """Read `NAME+option=value+switch` as a router's name and its options."""
    # The path of a user's file may have a plus sign.
    path, mark, rest = choice.rpartition(".py:")
    name, *settings = _NEXT_OPTION.split(rest)
    options: dict[str, object] = {}
    for key, equals, value in (setting.partition("=") for setting in settings):
        if (option := key.replace("-", "_")) in options:
            raise InputError(f"router {choice} has the option {option} twice")
        options[option] = parse_value(value) if equals else True
    return path + mark + name, options


def with_router_options(overrides: Mapping[str, object]) -> dict[str, object]:
    """Turn the options that follow the router's name into keys of their own."""
    if not isinstance(choice := overrides.get("router"), str):
        return dict(overrides)
    name, options = split_router(choice)
    return {**overrides, "router": name} | {_OPTION + key: it for key, it in options.items()}


def options_to_skip(keys: Iterable[str], choices: Iterable[str]) -> dict[str, set[str]]:
    """Return the keys that each of several routers does without, since it has no such option."""
    options = {key for key in keys if key.startswith(_OPTION)}
    if not options:
        return {choice: set() for choice in choices}
    own = {choice: defaults_of(find_router(split_router(choice)[0])) for choice in choices}
    skipped = {choice: options - {_OPTION + key for key in it} for choice, it in own.items()}
    if unused := options.intersection(*skipped.values()):
        raise InputError(f"none of the routers has option {min(unused).removeprefix(_OPTION)!r}")
    return skipped


def override(table: dict[str, Any], key: str, value: object) -> tuple[str, int | None]:
    """Set a dotted key. A name or number picks from a list of tables, as in `groups.bus.ttl`.

    Return the key without that part, and the place that it picked.
    """
    if key.count(".") >= KEY_PARTS:
        raise InputError(LONG_KEY)
    rest, parts, at = key, [], None
    while "." in rest:
        outer, _, rest = rest.partition(".")
        inner = table.get(outer)
        parts.append(outer)
        # The tables are copied on the way, since they may be the caller's own.
        if ".".join(parts) in _LISTS:
            entries = table[outer] = list(inner) if isinstance(inner, list | tuple) else []
            at, rest = _pick(entries, outer, rest, key)
            table = entries[at] = dict(entries[at])
        else:
            table[outer] = dict(inner) if isinstance(inner, dict) else {}
            table = table[outer]
    table[rest] = value
    return ".".join([*parts, rest]), at


def _pick(entries: list[Any], kind: str, rest: str, key: str) -> tuple[int, str]:
    """Return the place of the entry that `rest` begins with, and what follows it in the key."""
    tables = {at: entry for at, entry in enumerate(entries) if isinstance(entry, dict)}
    # On the command line, each dash in a key has become an underscore.
    names = [(str(it["name"]).replace("-", "_"), at) for at, it in tables.items() if "name" in it]
    names.sort(key=lambda entry: -len(entry[0]))
    for name, at in [*names, *((str(at + 1), at) for at in tables)]:
        if rest.replace("-", "_").startswith(f"{name}."):
            if sum(other == name for other, _ in names) > 1:
                raise InputError(f"{key}: two {kind} are called {name!r}, so give a number from 1")
            return at, rest[len(name) + 1 :]
    word, known = rest.partition(".")[0], [name for name, _ in names]
    if "." not in rest:
        raise InputError(f"{key}: say which of the {kind} and which key, as in {kind}.1.{word}")
    cause = f"none of the scenario's {len(tables)} {kind} has the name or number {word!r}"
    raise InputError(f"{key}: {cause}{suggestion(word, known)}")
