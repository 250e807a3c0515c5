"""`check-router`: plays a user's router on small scenarios, and looks for what would not repeat."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from difflib import get_close_matches
from functools import partial
from inspect import isfunction
from itertools import product, zip_longest
from typing import Any, NamedTuple

from dtn_wire.errors import RunError
from dtn_wire.values import Option
from dtn_wire.words import some_of
from dtnfleet.engines.simulator import Simulator
from dtnfleet.results.event_log import Level, Record
from dtnfleet.results.recorder import Recorder
from dtnfleet.results.text import moment
from dtnfleet.scenario.keys import Scenario
from dtnfleet.scenario.run_setup import set_up
from node_agent.process.router_state import UnsavableError, load_router_state, save_router
from node_agent.routers import blaming, find_router
from node_agent.routers.base import EVENTS, Router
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
_AGAIN, _ELSEWHERE = "in a second run", "in another process"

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
    for what, advice, trial in _trials(name, options, usual):
        try:
            difference = trial()
        except UnsavableError as error:
            yield Finding(False, f"a fleet will save no checkpoints of this router, since {error}")
            continue
        except RunError as error:
            difference = f"({error})"
        if difference:
            yield Finding(True, f"the result differs {what} {difference}. {advice}")
            if what in (_AGAIN, _ELSEWHERE):
                # Every further trial would differ for this same reason.
                return


def _trials(
    name: str, options: Mapping[str, Option], usual: Logs
) -> Iterator[tuple[str, str, Callable[[], str | None]]]:
    """Yield when the result might differ, what to do about that, and how to find out."""
    yield (
        _AGAIN,
        "Keep all state on self, read no clock, and draw numbers from context.random.",
        lambda: _difference(usual, _play(name, options)),
    )
    yield (
        _ELSEWHERE,
        "Do not iterate over a set of strings, or use hash() or id().",
        lambda: _difference(usual, *(_play_elsewhere(name, options, seed) for seed in "12")),
    )
    yield (
        "after a checkpoint",
        "Keep all state in attributes that pickle saves.",
        lambda: _difference(usual, _play(name, options, with_checkpoints=True)),
    )
    for hook in (hook for hook in hooks_of(find_router(name)) if hook in _QUERIES):
        yield (
            f"when {hook}() is asked twice",
            "That method must change nothing. For a random choice there, use context.draw.",
            partial(_difference_of_asking_twice, name, options, hook),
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


def _difference_of_asking_twice(name: str, options: Mapping[str, Option], hook: str) -> str | None:
    router = find_router(name)

    def play(times: int) -> Logs:
        def ask(self: Router, *arguments: object) -> object:
            for _ in range(times):
                copies = (it.copy() if isinstance(it, list) else it for it in arguments)
                answer = getattr(super(subclass, self), hook)(*copies)
                answer = list(answer) if isinstance(answer, Iterator) else answer
            return answer

        subclass: Any = type(router.__name__, (router,), {hook: ask, "__module__": __name__})
        with knowing(subclass):
            return _play(name_of(subclass), options)

    return _difference(play(1), play(2))


def _difference(usual: Logs, *others: Logs) -> str | None:
    """Say where another set of runs first differs from the usual one."""
    for other, (title, log) in product(others, usual.items()):
        for ours, theirs in zip_longest(log, other[title]):
            if ours != theirs:
                time = min(record["time"] for record in (ours, theirs) if record)
                return f"(with {title}, from {moment(time)} on)"
    return None


def _near_misses(router: type[Router]) -> Iterator[str]:
    hooks = [name for name in vars(Router) if not name.startswith("_")]
    for name, member in vars(router).items():
        is_own = isfunction(member) and name not in hooks and not name.startswith("_")
        if is_own and (near := get_close_matches(name, hooks, 1, 0.85)):
            yield f"{router.__name__}.{name} is not a hook; did you mean {near[0]}?"
        elif is_own and name.startswith("on_"):
            yield f"{router.__name__}.{name} is not a hook; the events are {some_of(EVENTS, 5)}"


if __name__ == "__main__":
    print(f"\n{json.dumps(_play(sys.argv[1], json.loads(sys.argv[2])))}")
