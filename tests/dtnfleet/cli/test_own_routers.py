"""Users' routers on the command line: `check-router`, groups, `compare`, `why` and the examples."""

import ast
import json
import re
import shutil
import textwrap
from pathlib import Path

import pytest

import dtnfleet
from support import processes
from support.live import ROOT
from support.one_settings import SETTINGS, write_one_folder

EXAMPLES = ROOT / "examples/routers"
ROUTERS = """
import random
from dtnfleet import Router, routers

class Unseeded(Router):
    def relays_for(self, peer, destinations, now):
        return destinations if random.random() < 0.5 else ()

class Strings(routers.Epidemic):
    def choose_drop(self, candidates, now):
        name = next(iter({it.id for it in candidates}))
        return next(it for it in candidates if it.id == name)

class Forgetful(Router):
    meetings = 0
    def learn(self, peer, told, now):
        self.meetings += 1
    def relays_for(self, peer, destinations, now):
        return destinations if self.meetings % 5 == 0 else ()
    def __getstate__(self):
        return vars(self) | {"meetings": 0}

class Gossip(routers.Epidemic):
    def offer(self, peer, bundles, now):
        return [it for it in bundles if self.context.random.random() < 0.3]

class Unsorted(Router):
    def order(self, peer, bundles, held, now):
        bundles.sort()

class Sloppy(routers.MaxProp):
    def __init__(self, context):
        super().__init__(context)
        self.seen = set()
    def on_delivered(self, bundle, now):
        pass
    def on_recieved(self, peer, bundle, now):
        pass

class Coin(routers.Epidemic):
    def should_accept(self, peer, bundle, now):
        return self.context.draw(bundle.id) < 0.5

class Shy(Router):
    def relays_for(self, peer, destinations, now):
        return ()
    def why_kept(self, peer, bundle):
        return "it is shy"

class Rude(routers.Epidemic):
    def should_accept(self, peer, bundle, now):
        return False
"""
LINE = {"contacts": [("a", "b", 0, 10), ("b", "c", 20, 30)], "messages": [("m", 0, "a", "c")]}


@pytest.fixture(autouse=True)
def _own_file(tmp_path):
    (tmp_path / "mine.py").write_text(ROUTERS)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("Unseeded", "differs in a second run"),
        ("Strings", "differs in another process (with small buffers"),
        ("Forgetful", "differs after a checkpoint"),
        ("Gossip", "differs when offer() is asked twice"),
        ("Unsorted", "Unsorted.order() must return all the bundles"),
    ],
)
def test_check_router_finds_each_kind_of_mistake_and_no_other(cli, name, words):
    (line,) = cli("check-router", f"mine.py:{name}", status=1).out.splitlines()
    assert words in line


def test_check_router_passes_with_warnings_and_checks_its_options(cli):
    out = cli("check-router", "mine.py:Sloppy").out
    assert "did you mean on_received?" in out
    assert "no checkpoints of this router, since it keeps a set" in out
    assert "Sloppy.on_delivered is not a hook; the events are on_created, " in out
    assert out.endswith("but see the 3 warnings above.\n")
    assert "no option 'x'" in cli("check-router", "mine.py:Shy", "--option", "x=1", status=2).err
    assert "no option 'x'" in cli("check-router", "mine.py:Shy+x=1", status=2).err


@pytest.mark.parametrize(
    ("router", "more", "seeds"),
    [("Coin", (), 3), ("Shy", (), 1), ("Shy", ("--buffer", 1, "--drop", "random"), 3)],
)
def test_compare_runs_every_seed_only_if_something_draws(cli, router, more, seeds):
    flags = (*processes.flags(Path(), **LINE), "--routers", f"direct,mine.py:{router}", *more)
    found = json.loads(cli("compare", *flags, "--seeds", 3, "--workers", 1, "--json").out)
    assert len(found["seeds"]) == seeds


@pytest.mark.parametrize(
    ("router", "reason"), [("Shy", "it is shy"), ("Rude", "the router of b declined it")]
)
def test_why_gives_the_reason_of_a_users_router(cli, router, reason):
    cli("simulate", *processes.flags(Path(), **LINE), "--router", f"mine.py:{router}", "--out", "r")
    found = cli("why", "--results", "r")
    assert f"a did not hand it to b: {reason}." in found.out
    assert "executes that code" in found.err
    assert not cli("why", "--results", "r", "--json").err


def test_routers_of_groups_run_in_a_fleet_and_travel_with_its_folder(tmp_path, mqtt):
    shutil.copytree(EXAMPLES, tmp_path / "own")
    (tmp_path / "own/mixed.toml").write_text(
        'router = "q_learning.py:QLearning"\nuntil = 900\nbuffer = 4\ndrop = "most-forwarded"\n'
        '[mobility]\nsize = [300, 300]\nrange = 50\nmovement = "random-waypoint"\n'
        "[[groups]]\ncount = 3\n"
        '[[groups]]\ncount = 3\nrouter = "geographic.py:Geographic"\n'
        'router_options = { lookahead = 9 }\ndrop = "random"\n'
        '[[groups]]\ncount = 1\nrouter = "misbehaving.py:ProphetHole"\n'
        "[traffic]\ncount = 60\n"
    )
    fleet = ("--mqtt", mqtt, "--nodes-per-process", 3)
    explained = ("--events", "transfers")
    processes.dtnfleet("run", "own/mixed.toml", "--out", "run", *fleet, *explained, cwd=tmp_path)
    other = dtnfleet.load_scenario(tmp_path / "own/mixed.toml", router="epidemic")
    assert other.groups[1].router_options == {"lookahead": 9}
    shutil.rmtree(tmp_path / "own")
    processes.dtnfleet("simulate", "run/scenario.toml", "--out", "again", *explained, cwd=tmp_path)
    events = (tmp_path / "run/events.jsonl").read_text()
    assert events == (tmp_path / "again/events.jsonl").read_text()
    assert "m from the destination" in events
    assert dtnfleet.read_results(tmp_path / "run").summary["format_version"] == 2


@pytest.mark.parametrize(
    ("keys", "error"),
    [
        ('router = "profet"', "s.toml, line 4: unknown router 'profet'; did you mean"),
        ('router = "direct"\nrouter_options = { copies = 2 }', "line 5: router direct has no"),
        ('router = "central-e"', "central-e needs all nodes' state"),
        ('drop = "youngest"', "line 4: groups.drop should be"),
    ],
)
def test_mistake_in_a_group(cli, keys, error):
    Path("s.toml").write_text(f'router = "ebr"\n[[groups]]\nnodes = ["a"]\n{keys}\n')
    assert error in cli("simulate", "s.toml", *processes.flags(Path(), **LINE), status=2).err


@pytest.mark.parametrize(
    ("lines", "usual", "of_bus"),
    [
        ("Group2.router = ProphetRouter", "epidemic oldest", ("prophet-v1", {"unit": 30}, None)),
        ("Group2.router = MaxPropRouter", "epidemic oldest", ("maxprop", None, "maxprop")),
        ("Group1.router = MaxPropRouter", "maxprop maxprop", ("epidemic", None, "oldest")),
        ("Group2.router = PassiveRouter", "epidemic oldest", ("passive", None, None)),
    ],
)
def test_groups_with_different_routers_are_imported(cli, lines, usual, of_bus):
    write_one_folder(Path("one"))
    Path("one/default_settings.txt").write_text(f"{SETTINGS}{lines}\n")
    cli("import", "one", "one/default_settings.txt", "--out", "new")
    scenario = dtnfleet.load_scenario("new/scenario.toml")
    walkers, bus = ((it.router, it.router_options, it.drop) for it in scenario.groups)
    assert (f"{scenario.router} {scenario.drop}", walkers, bus) == (usual, (None,) * 3, of_bus)
    assert dtnfleet.simulate(scenario).summary["created"]


def test_examples_are_short_and_public_and_the_page_shows_one_whole():
    for path in EXAMPLES.glob("*.py"):
        text = path.read_text()
        assert len(text.splitlines()) < 80
        nodes = list(ast.walk(ast.parse(text)))
        assert {it.module for it in nodes if isinstance(it, ast.ImportFrom)} <= {
            *("dtnfleet", "misbehaving", "statistics")
        }
        assert not [it for it in nodes if re.fullmatch("_[^_].*", getattr(it, "attr", ""))]
    blocks = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/writing-routers.md").read_text(), re.S
    )
    whole = "\n".join([blocks[0], *(textwrap.indent(block, "    ") for block in blocks[1:4])])
    example = (EXAMPLES / "q_learning.py").read_text()
    assert [*filter(None, example.splitlines())][1:] == [*filter(None, whole.splitlines())]


@pytest.mark.parametrize("parent", ["SprayAndWait", "Prophet", "MinLatC"])
def test_subclass_with_an_option_of_its_own_keeps_its_parents(parent):
    router = getattr(dtnfleet.routers, parent)
    child = type("Child", (router,), {"defaults": {"unused": 1}})
    keys = {"graph": {"nodes": 8}, "until": 40_000, "traffic": {"count": 30}}
    ours, theirs = (dtnfleet.load_scenario(router=it, **keys) for it in (child, router))
    assert dtnfleet.simulate(ours).messages == dtnfleet.simulate(theirs).messages
