"""Mistakes in a user's router, and the unusual routers that must keep working."""

import sys
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest

import dtnfleet
from dtnfleet import Router, RunError
from node_agent.routers import ROUTERS, SIMULATE_ONLY
from node_agent.routers.base import overrides
from node_agent.routers.checked import CheckedRouter
from support import processes
from support.network import Fleet
from support.scenarios import (
    random_faults,
    random_limits,
    routers_after,
    setup_of,
    simulate_setup,
    tangle,
)

CASE = {
    "contacts": [("a", "b", 0, 100), ("a", "d", 0, 100), ("b", "c", 150, 1000)],
    "messages": [(f"m{n}", 1, "a", "c") for n in range(3)],
    "buffer": 5,
}
both_links = pytest.mark.parametrize(
    "links", [{}, {"bandwidth": "1kB/s"}], ids=["instant", "timed"]
)
DESTINATIONS = "must return some of the destinations that it was given, which are numbers, not"
SOME = "must return some of the bundles that it was given, not"
ALL = "must return all the bundles that it was given, not"


@pytest.fixture
def run(monkeypatch):
    """Run a class `Mine` with the members given, and return its result and its whole log."""

    def run(keys, **members):
        mine = type("Mine", (Router,), members)
        monkeypatch.setattr(sys.modules[__name__], "Mine", mine, raising=False)
        return simulate_setup(setup_of(**CASE | keys, router=f"{__name__}:Mine"))

    return run


def failing_generator(self, peer, destinations, now):
    yield {}["boom"]


@both_links
@pytest.mark.parametrize(
    ("method", "body", "words"),
    [
        ("__init__", lambda *_: None, "must call super().__init__(context)"),
        ("__init__", lambda self: None, "raised TypeError: "),
        ("check_options", lambda *_: {}["boom"], "raised KeyError: 'boom' (test_checked.py, line"),
        ("learn", lambda *_: {}["boom"], "raised KeyError: 'boom' (test_checked.py, line"),
        ("learn", lambda *_: sys.exit(0), "raised SystemExit: 0 (test_checked.py, line"),
        ("tell", lambda *_: "x", "must return bytes, not 'x'"),
        ("tell", lambda *_: None, "must return bytes, not None"),
        ("relays_for", lambda *_: None, f"{DESTINATIONS} None"),
        ("relays_for", lambda *_: True, f"{DESTINATIONS} True"),
        ("relays_for", lambda *_: [True], f"{DESTINATIONS} True"),
        ("relays_for", lambda *_: ["c"], f"{DESTINATIONS} 'c'"),
        ("relays_for", failing_generator, "raised KeyError: 'boom' (test_checked.py, line"),
        ("offer", lambda *_: None, f"{SOME} None"),
        ("offer", lambda s, p, b, n: [it.id for it in b], f"{SOME} 'm0'"),
        ("offer", lambda s, p, b, n: [b[0]._replace(serial=9)], f"{SOME} another one"),
        ("order", lambda s, p, b, h, n: b.sort(), f"{ALL} None"),
        ("order", lambda s, p, b, h, n: [], f"{ALL} 0 of 3"),
        ("order", lambda s, p, b, h, n: b.pop() and b, f"{ALL} 2 of 3"),
        ("cost", lambda *_: None, "must return a number, not None"),
        ("explain", lambda *_: 5, "must return a string, not 5"),
        ("describe_meeting", lambda *_: 5, "must return a string, not 5"),
        ("copy_states", lambda *_: (("a",), None), "must return two sequences of numbers, not (("),
        ("copy_states", lambda *_: (1.0, 2.0), "must return two sequences of numbers, not (1.0"),
        ("reborn", lambda *_: None, "must return a router, not None"),
    ],
)
def test_a_mistake_names_the_class_and_the_method(run, links, method, body, words):
    wipe = {"faults": [{"kind": "wipe", "nodes": ["d"], "start": 50}]}
    with pytest.raises(RunError) as caught:
        run(links | wipe, **{method: body})
    assert str(caught.value).startswith(f"the router failed: Mine.{method}() {words}")


@both_links
@pytest.mark.parametrize("replicates", [False, True])
@pytest.mark.parametrize(
    ("method", "body"),
    [
        ("relays_for", lambda s, p, d, n: (it for it in d)),
        ("relays_for", lambda s, p, d, n: np.array(list(d))),
        ("relays_for", lambda s, p, d, n: [None, 99, *d]),
        ("offer", lambda s, p, b, n: (it for it in b)),
        ("offer", lambda s, p, b, n: b * 2),
        ("order", lambda s, p, b, h, n: iter(b)),
        ("order", lambda s, p, b, h, n: b * 2),
        ("cost", lambda *_: (1, "a")),
        ("copy_states", lambda *_: (iter(()) for _ in "ab")),
        ("explain", lambda *_: None),
    ],
)
def test_an_unusual_result_means_the_same_as_the_default(run, links, replicates, method, body):
    result, log = run(links, replicates=replicates, **{method: body})
    assert log == run(links, replicates=replicates)[1]
    assert result.summary["delivered"] or not replicates


def test_a_routers_calls_to_its_own_methods_are_not_checked(run):
    def relays_for(self, peer, destinations, now):
        return destinations if self.cost() is None and type(self).__name__ == "Mine" else ()

    result, _ = run({}, replicates=True, relays_for=relays_for, cost=lambda self: None)
    assert result.summary["delivered"] == 3


class Switching(Router):
    """Has a hook and a flag on the instance, and comes back from a wipe as another class."""

    def __init__(self, context):
        super().__init__(context)
        self.replicates = True
        self.offer = self.first_only

    def first_only(self, peer, bundles, now):
        return [bundle for bundle in bundles if bundle.id == "m0"]

    def reborn(self):
        return Flooding(self.context)


class Flooding(Router):
    replicates = True


class Optional(Router):
    defaults: ClassVar = {"limit": None, "avoid": ["d"]}
    replicates = True

    def offer(self, peer, bundles, now):
        limit, avoid = self.context.options["limit"], self.context.options["avoid"]
        if self.context.names[peer] in avoid:
            return []
        return [bundle for bundle in bundles if limit is None or bundle.serial < limit]


def test_the_node_sees_which_methods_a_user_has_overridden():
    router = routers_after(**CASE, router=f"{__name__}:Switching")["a"]
    hooks = ("offer", "reborn", "order", "tell")
    assert [overrides(router, hook) for hook in hooks] == [True, True, False, False]
    assert (type(router).tell, router.replicates) == (Router.tell, True)
    assert not isinstance(routers_after(**CASE, router="epidemic")["a"], CheckedRouter)


@pytest.mark.parametrize(("wiped", "delivered"), [("d", 1), ("a", 3)])
def test_a_reborn_router_decides_in_both_engines(wiped, delivered):
    faults = [{"kind": "wipe", "nodes": [wiped], "start": 0.5}]
    setup = setup_of(**CASE, router=f"{__name__}:Switching", faults=faults)
    result, log = simulate_setup(setup)
    assert result.summary["delivered"] == delivered
    assert Fleet(setup).run() == (result, log)


@pytest.mark.parametrize(
    ("keys", "delivered"),
    [
        ({}, 3),
        ({"router_options": {"limit": 2}}, 2),
        ({"groups": [{"nodes": ["a"], "router_options": {"limit": 1}}]}, 1),
    ],
)
def test_none_may_be_the_default_of_an_option(tmp_path, keys, delivered):
    scenario = dtnfleet.load_scenario(**CASE, **keys, router=Optional)
    assert dtnfleet.simulate(scenario, out=tmp_path).summary["delivered"] == delivered
    stored = dtnfleet.load_scenario(tmp_path / "scenario.toml")
    assert dtnfleet.simulate(stored).summary["delivered"] == delivered
    result, _ = Fleet(setup_of(**CASE, **keys, router=f"{__name__}:Optional")).run()
    assert result.summary["delivered"] == delivered


@pytest.mark.parametrize("name", [name for name in ROUTERS if name != SIMULATE_ONLY])
def test_the_checks_change_nothing_for_a_correct_router(name):
    case = tangle(3) | random_limits(3) | {"faults": random_faults(3)}
    as_a_users = setup_of(**case, router=f"node_agent.routers.{ROUTERS[name]}")
    assert simulate_setup(as_a_users)[1] == simulate_setup(setup_of(**case, router=name))[1]


EXITING = "import sys, dtnfleet\nclass Mine(dtnfleet.Router):\n  def learn(*_): sys.exit(0)\n"
EXITED = "the router failed: Mine.learn() raised SystemExit: 0 (mine.py, line 3)"


@pytest.mark.parametrize(
    "command",
    [
        "simulate",
        "compare --seeds 2 --workers 2",
        "sweep --seeds 2 --workers 2 --out out",
        pytest.param("run --nodes-per-process 6", marks=pytest.mark.slow),
    ],
)
def test_every_command_ends_with_one_line(tmp_path, command):
    (tmp_path / "mine.py").write_text(EXITING)
    done = processes.dtnfleet(*command.split(), "--router", "mine.py:Mine", status=1, cwd=tmp_path)
    last = done.stderr.splitlines()[-1]
    assert last.startswith("error: ")
    assert EXITED in last


def test_a_file_that_exits_is_refused(cli):
    Path("mine.py").write_text("import sys\nsys.exit(0)")
    error = cli("simulate", "--router", "mine.py:Mine", status=2).err
    assert error == "error: mine.py: cannot load the router: SystemExit: 0 (mine.py, line 2)\n"
