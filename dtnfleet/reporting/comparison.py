"""Runs several routers on the same contacts and traffic."""

import json
import shutil
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from dtn_wire.errors import InputError, RunError
from dtnfleet.api import simulate
from dtnfleet.parallel import run_all
from dtnfleet.plan import make_plan
from dtnfleet.reporting import files
from dtnfleet.reporting.stored import write_report
from dtnfleet.reporting.study import Run, Study
from dtnfleet.result import FORMAT_VERSION
from dtnfleet.run_folder import whole, write_csv
from dtnfleet.scenario import Scenario


class Comparison:
    def __init__(self, scenarios: list[Scenario], seeds: int) -> None:
        """Take one scenario per router, and raise `InputError` if any of them cannot run."""
        short = [files.short_name(scenario.router) for scenario in scenarios]
        self._scenarios = {
            name if short.count(name) == 1 else scenario.router: scenario
            for name, scenario in zip(short, scenarios, strict=True)
        }
        first = scenarios[0]
        plan = make_plan(first)
        for scenario in scenarios[1:]:
            make_plan(scenario)
        self.notices = plan.notices
        self._network = plan.network
        listed = plan.network.listed is not None
        if (
            seeds > 1
            and listed
            and make_plan(_seeded(first, first.seed + 1)).messages == plan.messages
        ):
            # Copies of one run would give intervals of no width.
            self.notices.append("the seed changes neither contacts nor traffic, so one is run")
            seeds = 1
        self._seeds = range(first.seed, first.seed + seeds)
        self.runs = seeds * len(scenarios)

    def prepare(self, out: Path, *, overwrite: bool) -> None:
        """Make the folder ready, or say why it cannot be used."""
        try:
            if (out / "summary.json").exists():
                raise InputError("holds a single run's results: use another --out", str(out))
            present = [out / name for name in files.OF_A_COMPARISON if (out / name).exists()]
            _spare_inputs(self._scenarios.values(), present)
            if present and not overwrite:
                cause = f"already holds {present[0].name}: use another --out, or add --overwrite"
                raise InputError(cause, str(out))
            for path in present:
                if path.name == files.RUNS:
                    shutil.rmtree(path)
                else:
                    path.unlink()
            (out / files.RUNS).mkdir(parents=True)
        except OSError as error:
            raise InputError(f"cannot write there: {error.strerror or error}", str(out)) from None

    def run(self, out: Path | None, workers: int | None, advance: Callable[[], None]) -> Study:
        """Make every run, and call `advance` after each."""
        jobs = [
            (_seeded(scenario, seed), out / files.run_path(at, name, seed) if out else None)
            for seed in self._seeds
            for at, (name, scenario) in enumerate(self._scenarios.items())
        ]
        done: dict[int, Run] = {}
        with closing(run_all(_run_one, jobs, workers)) as answers:
            for index, run in answers:
                done[index] = run
                advance()
        in_order = (done[index] for index in range(len(jobs)))
        return Study([{name: next(in_order) for name in self._scenarios} for _ in self._seeds])

    def write(self, study: Study, out: Path, *, charts: bool) -> Path:
        """Write the tables and the report, and return the page's path."""
        try:
            write_csv(out / files.COMPARISON_TABLE, *study.table())
            with whole(out / files.COMPARISON) as file:
                file.write(json.dumps(as_json(study), indent=2) + "\n")
        except OSError as error:
            raise RunError(f"cannot write the results to {out}: {error.strerror}") from None
        return write_report(out, charts=charts, network=self._network)


def as_json(study: Study) -> dict[str, object]:
    routers = {
        router: {key: {**own[key]._asdict(), "over": study.sample(key)} for key in own}
        for router, own in study.estimates().items()
    }
    return {"format_version": FORMAT_VERSION, "seeds": study.seeds, "routers": routers}


def _seeded(scenario: Scenario, seed: int) -> Scenario:
    return scenario.model_copy(update={"seed": seed})


def _spare_inputs(scenarios: Iterable[Scenario], doomed: list[Path]) -> None:
    for file in {file for scenario in scenarios for file in scenario.files().values()}:
        if not file.is_file():
            raise InputError("must be an ordinary file, since every run reads it", str(file))
        if any(file.resolve().is_relative_to(path.resolve()) for path in doomed):
            raise InputError("the results would replace this input: use another --out", str(file))


def _run_one(job: tuple[Scenario, Path | None]) -> Run:
    scenario, out = job
    try:
        result = simulate(scenario, out=out)
    except RunError as error:
        raise RunError(f"{scenario.router}, seed {scenario.seed}: {error}") from None
    assert result._buffering is not None
    means = [mean for mean in result._buffering.occupancy.values() if mean is not None]
    return Run(replace(result, _buffering=None), means)
