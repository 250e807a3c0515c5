"""Random edits to live fleets, with kills and resumes, against `simulate` and against a model."""

import random

import pytest

from dtnfleet.engines import simulation
from dtnfleet.results.reading import read_time_series
from dtnfleet.results.run_folder import RunFolder
from dtnfleet.scenario.file import load_scenario
from dtnfleet.scenario.keys import Scenario
from dtnfleet.scenario.run_setup import set_up
from support.chaos import MortalFleet
from support.editing import Editor
from support.scenarios import FLEET_ROUTERS, HEADERS, SCALE, simulate_setup, tangle, write_table
from support.timed import hard_case

WALKERS = {
    "mobility": {"size": [60, 60], "movement": "random-waypoint", "speed": [3, 6], "range": 15},
    "groups": [{"count": 6, "prefix": "n"}],
}
DRAWN = {"graph": {"nodes": 6, "m0": 3, "m": 2, "mean_rate": 0.1}}
NO_BYTES = {"count": 15, "size": 0}


def sources(seed):
    """Return a trace, drawn contacts or movement. Messages have no size, and so never queue."""
    trace = {"contacts": tangle(seed, contacts=40)["contacts"], "nodes": ["n0", "n5"]}
    return (trace, DRAWN, WALKERS)[seed % 3] | {"until": 45, "traffic": NO_BYTES, "seed": seed}


class Session:
    """A fleet that writes to a folder. Its contact broker resumes from that folder alone."""

    def __init__(self, path, seed, keys, **options):
        rows = {kind: keys[kind] for kind in HEADERS if kind in keys}
        files = {kind: write_table(path / f"{kind}.csv", kind, rows[kind]) for kind in rows}
        setup = set_up(Scenario(**keys | files))
        self.folder, self.rng = RunFolder(path / "run"), random.Random(seed)
        self.folder.begin(setup.scenario)
        settings = {"keep_alive": True, "speed": 7.3, "nodes_per_agent": 2, "batch_steps": 5}
        self.fleet = MortalFleet(setup, path / "state", seed, run_folder=self.folder, **settings)
        self.editor = Editor(self.fleet, self.rng, **options)
        self.fleet.run(until=lambda: self.fleet.broker.clock > setup.start)

    def stored(self):
        return set_up(load_scenario(self.folder.path / "scenario.toml", {}))

    def edit(self, times, *, checks_listing):
        fleet, rng = self.fleet, self.rng
        for _ in range(times):
            fleet.wait(rng.choice((0, 0.05, 0.2, 0.5)))
            if (chance := rng.random()) < 0.06:
                fleet.recorder.setup = self.stored()
                fleet.kill_broker()
            elif chance < 0.12:
                fleet.kill_agent(rng.randrange(len(fleet.agents)))
            elif chance < 0.3:
                fleet.ask(rng.choice(("pause", "resume", "resume")))
            self.editor.at_random()
            if checks_listing:
                self.editor.check_listing()

    def finish(self):
        """Return the result, which `simulate` must repeat from the folder."""
        self.fleet.ask("resume")
        self.fleet.wait(2.5)
        self.fleet.run(until=lambda: self.fleet.broker.coordinator)
        self.fleet.ask("stop")
        result, log = self.fleet.run()
        assert self.fleet.broker.failure is None
        self.folder.write(result)
        replay, replay_log = simulate_setup(self.stored())
        assert (replay.messages, replay_log) == (result.messages, log)
        assert replay.summary | {"partial": None} == result.summary | {"partial": None}
        again = self.folder.path.with_name("again")
        simulation.simulate(load_scenario(self.folder.path / "scenario.toml", {}), out=again)
        assert read_time_series(again) == read_time_series(self.folder.path) != []
        return result


def arrivals(result):
    return {message.id: message.delivered for message in result.messages}


@pytest.mark.parametrize("seed", range(18 * SCALE))
def test_epidemic_arrives_as_early_as_the_edits_allow(tmp_path, seed):
    delay = (0.0, 0.37)[seed % 2]
    links = {"delay": delay} if delay else {}
    session = Session(tmp_path, seed, sources(seed) | links | {"router": "epidemic"})
    session.edit(30, checks_listing=True)
    result = session.finish()
    expected = session.editor.earliest_arrivals(result.summary["end"], delay)
    assert arrivals(result) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(12 * SCALE))
def test_cgr_learns_of_every_edit(tmp_path, seed):
    delay = (0.0, 0.37)[seed % 2]
    keys = sources(seed) | {"router": "cgr"} | ({"delay": delay} if delay else {})
    session = Session(tmp_path, seed, keys, with_faults=False)
    session.edit(14, checks_listing=False)
    editor, earlier = session.editor, len(session.editor.messages)
    for _ in range(12):
        session.fleet.wait(0.1)
        editor.send(*session.rng.sample(editor.names, 2))
    del editor.messages[:earlier]
    result = session.finish()
    expected = editor.earliest_arrivals(result.summary["end"], delay)
    assert {name: arrivals(result)[name] for name in expected} == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(len(FLEET_ROUTERS) * SCALE))
def test_every_router_repeats_an_edited_run_on_timed_links_with_limits(tmp_path, seed):
    router = FLEET_ROUTERS[seed % len(FLEET_ROUTERS)]
    keys = hard_case(seed) | {"router": router, "traffic": {"size": 2}}
    session = Session(tmp_path, seed, keys)
    session.edit(20, checks_listing=False)
    assert session.finish().summary["format_version"] == 2
