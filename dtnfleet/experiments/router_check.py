"""`check-router`: plays a user's router on small scenarios, and looks for what would not repeat."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from difflib import get_close_matches
from functools import partial
from inspect import isfunction
from itertools import zip_longest
from typing import Any, NamedTuple

from dtn_wire.errors import RunError
from dtn_wire.values import Option
from dtnfleet.engines.simulator import Simulator
from dtnfleet.results.event_log import Level, Record
from dtnfleet.results.recorder import Recorder
from dtnfleet.results.text import moment
from dtnfleet.scenario.keys import Scenario
from dtnfleet.scenario.run_setup import set_up
from node_agent.process.router_state import UnsavableError, load_router_state, save_router
from node_agent.routers import blaming, find_router
from node_agent.routers.base import Router
from node_agent.routers.checked import hooks_of, misfits
from node_agent.routers.loading import knowing, name_of

_QUERIES = (
    *("relays_for", "offer", "order", "cost", "copies_for_peer", "copy_states", "should_accept"),
    *("choose_drop", "explain", "describe_meeting"),
)
_WORLD: dict[str, Any] = {
    "until": 1500,
    "mobility": {"size": [300, 300], "range": 50, "speed": [1, 4], "wait": [0, 60]},
    "groups": [{"count": 8, "movement": "random-waypoint"}],
    "traffic": {"flows": [{"interval": [5, 25], "size": [500, 3000]}]},
}
_LIMITS = {"buffer": 5, "buffer_bytes": 9000, "ttl": 400, "drop": "maxprop"}
SCENARIOS: dict[str, dict[str, Any]] = {
    "no limits": {},
    "small buffers": _LIMITS | {"exchange_limit": 4},
    "timed links": _LIMITS | {"bandwidth": "500B/s", "loss": 0.1, "radio": "shared"},
    "a loss of memory": {"faults": [{"kind": "wipe", "start": 700, "nodes": ["n0", "n1"]}]},
}
_SECONDS_BETWEEN_CHECKPOINTS = 100

Logs = dict[str, list[Record]]
"""By scenario."""


class Finding(NamedTuple):
    is_error: bool
    text: str


def check_router(name: str, options: Mapping[str, Option]) -> Iterator[Finding]:
    router = find_router(name)
    yield from (Finding(False, text) for text in (*misfits(router), *_near_misses(router)))
    try:
        usual = _play(name, options)
    except RunError as error:
        yield Finding(True, str(error))
        return
    for what, advice, play in _trials(name, options, hooks_of(router)):
        try:
            difference = _difference(usual, play())
        except UnsavableError as error:
            yield Finding(False, f"a fleet will save no checkpoints of this router, since {error}")
            continue
        except RunError as error:
            difference = f"({error})"
        if difference:
            yield Finding(True, f"the result differs {what} {difference}. {advice}")
            if "process" in what:
                # Every further trial would differ for this same reason.
                return


def _trials(
    name: str, options: Mapping[str, Option], hooks: list[str]
) -> Iterator[tuple[str, str, Callable[[], Logs]]]:
    """Yield when the result might differ, what to do about that, and how to find out."""
    yield (
        "in a second run in the same process",
        "Keep all state on self, read no clock, and draw numbers from context.random.",
        lambda: _play(name, options),
    )
    for hash_seed in ("1", "2"):
        yield (
            "in another process",
            "Do not iterate over a set of strings, or use hash() or id().",
            partial(_play_elsewhere, name, options, hash_seed),
        )
    yield (
        "after a checkpoint",
        "Keep all state in attributes that pickle saves.",
        lambda: _play(name, options, with_checkpoints=True),
    )
    for hook in (hook for hook in _QUERIES if hook in hooks):
        yield (
            f"when {hook}() is asked twice",
            "That method must change nothing. For a random choice there, use context.draw.",
            partial(_play_asking_twice, name, options, hook),
        )


def _play(name: str, options: Mapping[str, Option], *, with_checkpoints: bool = False) -> Logs:
    logs = Logs()
    for title, keys in SCENARIOS.items():
        scenario = Scenario(**_WORLD | keys, router=name, router_options=dict(options))
        recorder = Recorder(set_up(scenario))
        logs[title] = log = list[Record]()
        recorder.listeners[partial(list.extend, log)] = Level.MEETINGS
        try:
            with blaming(name):
                _run(Simulator(recorder), with_checkpoints=with_checkpoints)
        except RunError as error:
            if isinstance(error.__cause__, UnsavableError):
                raise error.__cause__ from None
            raise RunError(f"with {title}, {error}") from None
    return logs


def _run(simulator: Simulator, *, with_checkpoints: bool) -> None:
    for time in range(0, _WORLD["until"], _SECONDS_BETWEEN_CHECKPOINTS) if with_checkpoints else ():
        simulator.run_until(time)
        for node in simulator.nodes:
            copy = load_router_state(save_router(node.router), node.router)
            node.resume(copy, node.further_state())
    simulator.run()
    for node in simulator.nodes:
        node.router.inspect()


def _play_elsewhere(name: str, options: Mapping[str, Option], hash_seed: str) -> Logs:
    done = subprocess.run(
        [sys.executable, "-m", __name__, name, json.dumps(options)],
        env=os.environ | {"PYTHONHASHSEED": hash_seed},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise RunError(done.stderr.strip().rpartition("\n")[2])
    # The router may have printed lines of its own.
    logs: Logs = json.loads(done.stdout.splitlines()[-1])
    return logs


def _play_asking_twice(name: str, options: Mapping[str, Option], hook: str) -> Logs:
    router = find_router(name)

    def twice(self: Router, *arguments: object) -> object:
        method = getattr(super(subclass, self), hook)
        first = method(*(it.copy() if isinstance(it, list) else it for it in arguments))
        if isinstance(first, Iterator):
            list(first)
        return method(*arguments)

    subclass: Any = type(router.__name__, (router,), {hook: twice, "__module__": __name__})
    with knowing(subclass):
        return _play(name_of(subclass), options)


def _difference(usual: Logs, other: Logs) -> str | None:
    """Say where two sets of runs first differ."""
    for title, log in usual.items():
        for ours, theirs in zip_longest(log, other[title]):
            if ours != theirs:
                time = min(record["time"] for record in (ours, theirs) if record)
                return f"(with {title}, from {moment(time)} on)"
    return None


def _near_misses(router: type[Router]) -> Iterator[str]:
    hooks = [name for name in vars(Router) if not name.startswith("_")]
    for name, member in vars(router).items():
        is_own = isfunction(member) and name not in hooks and not name.startswith("_")
        for hook in get_close_matches(name, hooks, 1, 0.85) if is_own else ():
            yield f"{router.__name__}.{name} is not a hook; did you mean {hook}?"


if __name__ == "__main__":
    print(f"\n{json.dumps(_play(sys.argv[1], json.loads(sys.argv[2])))}")
