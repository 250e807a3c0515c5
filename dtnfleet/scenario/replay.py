"""The flags that make a run on saved contacts equal to the run that produced them.

A file of contacts does not say when its run started and ended, whether links were timed, or which
nodes met nobody. Generated traffic depends on those times and nodes.
"""

import json
import shlex
from collections.abc import Mapping
from pathlib import Path

from contact_broker.schedule.notices import InputWarning
from contact_broker.schedule.read_options import DEFAULT_OPTIONS
from dtnfleet.scenario.keys import Scenario
from dtnfleet.scenario.movement_keys import MOVEMENT_KEYS
from dtnfleet.scenario.traffic import _with_window

Keys = dict[str, object]
"""Values by dotted key, as `--set` takes them."""

_HAVE_FLAGS = ("contacts", "messages", "rates", "router", "seed", "until", "ttl", "links")


def without_source(scenario: Scenario) -> Scenario:
    """Return what `--contacts` leaves of a scenario that makes its own contacts."""
    still = dict.fromkeys(MOVEMENT_KEYS)
    groups = scenario.groups and [group.model_copy(update=still) for group in scenario.groups]
    unset = dict.fromkeys(("format", "graph", "model", "mobility"))
    return scenario.model_copy(update=unset | {"groups": groups})


def link_keys(scenario: Scenario) -> Keys:
    """A radio's bandwidth makes links timed, whereas a bandwidth in a file does not."""
    is_lost = scenario._is_timed() and not without_source(scenario)._is_timed()
    return {"links": "timed"} if is_lost else {}


def traffic_keys(scenario: Scenario, times: tuple[float, float]) -> Keys:
    """Return the times of the traffic that follow from the run's start and end."""
    traffic, keys = scenario.traffic, Keys()
    if traffic.count and not scenario.messages:
        window = _with_window(traffic, times, scenario.until)
        unset = [key for key in ("start", "end") if getattr(traffic, key) is None]
        keys = {f"traffic.{key}": getattr(window, key) for key in unset}
    if any(flow.start is None for flow in traffic.flows or ()):
        flows = [flow.model_dump(exclude_defaults=True) for flow in traffic.flows or ()]
        keys["traffic.flows"] = [{"start": times[0]} | flow for flow in flows]
    return keys


def about_replaced_movement(scenario: Scenario) -> list[str]:
    """Warn of what changes when `--contacts` takes the place of this scenario's movement."""
    if scenario.mobility is None:
        return []
    keys = link_keys(scenario) | traffic_keys(scenario, (0.0, scenario.until or 0.0))
    # This run does not read the file of positions, and so cannot know its times.
    needs_times = bool(keys.keys() - {"links"}) or scenario.until is None
    if scenario.mobility.positions and (needs_times or scenario.reading != DEFAULT_OPTIONS):
        advice = "add the flags that `dtnfleet trace convert` printed"
    elif keys and scenario.until is not None:
        advice = f"add {as_flags(keys)}"
    else:
        return []
    lost = "--contacts replaces [mobility], and with it defaults that the movement sets"
    return [InputWarning(f"{lost}; for the same results on that movement's own contacts, {advice}")]


def as_flags(keys: Mapping[str, object]) -> str:
    words = []
    for key, value in keys.items():
        if key in _HAVE_FLAGS:
            words += [f"--{key}", str(value) if isinstance(value, str | Path) else _toml(value)]
        else:
            words += ["--set", f"{key}={_toml(value)}"]
    return shlex.join(words)


def _toml(value: object) -> str:
    if isinstance(value, dict):
        names = (key if key.isascii() and key.isidentifier() else _toml(key) for key in value)
        pairs = (f"{name}={_toml(item)}" for name, item in zip(names, value.values(), strict=True))
        return "{" + ",".join(pairs) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(_toml, value)) + "]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return json.dumps(value, ensure_ascii=False, default=str)
