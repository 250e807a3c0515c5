"""Runs several routers on the same contacts and traffic."""

import json
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import chain
from operator import itemgetter
from pathlib import Path

from contact_broker.schedule.notices import InputWarning, UnusedContactPlan
from dtn_wire.errors import InputError, RunError
from dtnfleet.engines.simulation import simulate
from dtnfleet.engines.simulator import Simulator
from dtnfleet.experiments.jobs import run_all
from dtnfleet.reports.conclusion import conclude
from dtnfleet.reports.stored import COMPARISON, write_page
from dtnfleet.reports.study import StudiedRun, Study
from dtnfleet.results import file_names
from dtnfleet.results.output_folder import OutputFolder
from dtnfleet.results.recorder import Recorder
from dtnfleet.results.run_folder import check_inputs, names_for
from dtnfleet.results.terminal import progress_bar
from dtnfleet.results.whole_files import whole, write_csv
from dtnfleet.scenario.keys import Scenario
from dtnfleet.scenario.run_setup import RunSetup, set_up
from node_agent.routers import are_built_in, blaming, find_router

_STEPS_BETWEEN_LOOKS = 1000


class Comparison:
    def __init__(self, by_router: dict[str, Scenario], seeds: int) -> None:
        """Take one scenario per router, and raise `InputError` if any of them cannot run."""
        names, scenarios = file_names.short_names(by_router), list(by_router.values())
        self._scenarios = {names[router]: scenario for router, scenario in by_router.items()}
        self._id = os.urandom(8).hex()
        first = scenarios[0]
        setup = set_up(first, movement=self._movement(first))
        setup.try_router()
        notices = list(setup.notices)
        matters = seeds == 1 or _seed_matters(setup) or _draws_numbers(setup)
        for scenario in scenarios[1:]:
            (other := set_up(scenario, movement=self._movement(scenario))).try_router()
            matters = matters or _draws_numbers(other)
            notices += (notice for notice in other.notices if notice not in notices)
        self.notices = notices
        if any(find_router(scenario.router).needs_plan for scenario in scenarios):
            self.notices = [it for it in notices if not isinstance(it, UnusedContactPlan)]
        self.first_setup = setup
        if not matters:
            # Copies of one run would give intervals of no width.
            self.notices.append(
                InputWarning("the seed changes neither contacts nor traffic, so one is run")
            )
            seeds = 1
        self._seeds = range(first.seed, first.seed + seeds)

    def _movement(self, scenario: Scenario) -> str | None:
        """Return the key by which all routers share the movement of one seed."""
        return f"{self._id}-{scenario.seed}" if scenario.mobility else None

    @contextmanager
    def take(self, out: Path, charts: bool, *, overwrite: bool) -> Iterator[OutputFolder]:
        """Hold the folder and make it ready, or say why it cannot be used."""
        scenarios = self._scenarios.values()
        for scenario in scenarios:
            check_inputs(scenario, "since every run reads it")
        with OutputFolder(out, COMPARISON) as folder:
            if (out / "summary.json").exists():
                raise InputError("holds a single run's results: use another --out", str(out))
            names = [file_names.COMPARISON, file_names.COMPARISON_TABLE]
            names += file_names.OF_A_REPORT if charts else [file_names.PAGE]
            names += [f"{path}/{name}" for run, path in self._jobs() for name in names_for(run)]
            inputs = {file for scenario in scenarios for file in scenario._sources()}
            folder.check(names, sorted(inputs), overwrite=overwrite)
            folder.clear()
            with folder.writing():
                for _, path in self._jobs():
                    folder.claim(f"{path}/")
            yield folder

    def _jobs(self) -> list[tuple[Scenario, str]]:
        """Return each run, and where the folder keeps it."""
        return [
            (_seeded(scenario, seed), file_names.run_path(at, name, seed))
            for seed in self._seeds
            for at, (name, scenario) in enumerate(self._scenarios.items())
        ]

    def run(self, out: Path | None, workers: int | None) -> Study:
        jobs = [(it, out / path if out else None, self._movement(it)) for it, path in self._jobs()]
        done: dict[int, StudiedRun] = {}
        answers = run_all(_run_one, jobs, workers, family=itemgetter(2))
        with progress_bar(len(jobs)) as show, closing(answers):
            for index, run in answers:
                done[index] = run
                show(len(done), f"{len(done):,} of {len(jobs):,} runs")
        in_order = (done[index] for index in range(len(jobs)))
        return Study([{name: next(in_order) for name in self._scenarios} for _ in self._seeds])

    def write(self, study: Study, folder: OutputFolder, *, charts: bool) -> Path:
        """Write the tables and the report, and return the page's path."""
        with folder.writing():
            write_csv(folder.claim(file_names.COMPARISON_TABLE), *study.table())
            with whole(folder.claim(file_names.COMPARISON)) as file:
                file.write(json.dumps(as_json(study), indent=2) + "\n")
        return write_page(folder, charts=charts, setup=self.first_setup)


def as_json(study: Study) -> dict[str, object]:
    routers = {
        router: {key: {**own[key]._asdict(), "over": study.sample(key)} for key in own}
        for router, own in study.estimates.items()
    }
    conclusion = {
        metric: found._asdict()
        | {"lead": found.lead and found.lead._asdict(), "significant": found.significant}
        for metric, found in conclude(study).items()
    }
    stored = {"format_version": 1, "seeds": study.seeds, "routers": routers}
    return stored | {"conclusion": conclusion}


def _seeded(scenario: Scenario, seed: int) -> Scenario:
    return scenario.model_copy(update={"seed": seed})


def _seed_matters(setup: RunSetup) -> bool:
    """The seed draws contacts, movement, traffic, turns, queues, losses and missed contacts."""
    scenario = setup.scenario
    faults = [*scenario.faults, *(fault for each in setup.injections for fault in each.faults)]
    if setup.network.listed is None or any(0 < (fault.share or 0) < 1 for fault in faults):
        return True
    if setup.network.world and setup.network.world.groups:
        return True
    queues = (table.queue for table in (scenario, *(scenario.groups or ())))
    if scenario.turns == "keep" or "random" in queues:
        return True
    drops = (table.drop for table in (scenario, *(scenario.groups or ())))
    if "random" in drops and setup.config.settings.bound_buffers:
        return True
    if setup.config.timed:
        radios, injected = (
            setup.groups.radios(),
            (c for it in setup.injections for c in it.contacts),
        )
        if any(0 < radios.quality(c)[2] < 1 for c in (*setup.network.listed, *injected)):
            return True
    return set_up(_seeded(scenario, scenario.seed + 1)).messages != setup.messages


def _draws_numbers(setup: RunSetup) -> bool:
    """Only playing a run can show whether a user's router asks its context for random numbers."""
    if are_built_in(setup.config.routers):
        return False
    simulator = Simulator(Recorder(setup))
    with blaming(*setup.config.routers):
        slices = simulator.slices(setup.last_time, _STEPS_BETWEEN_LOOKS, runs_out=setup.runs_out)
        for _ in chain(slices, [None]):
            if any(node.store.own.has_drawn for node in simulator.nodes):
                return True
    return False


def _run_one(job: tuple[Scenario, Path | None, str | None]) -> StudiedRun:
    scenario, out, movement = job
    try:
        result = simulate(scenario, out=out, movement=movement)
    except RunError as error:
        raise RunError(f"{scenario.router}, seed {scenario.seed}: {error}") from None
    assert result._buffering is not None
    means = [mean for mean in result._buffering.occupancy.values() if mean is not None]
    return StudiedRun(replace(result, _buffering=None), means)
