"""A whole simulation in one call, with no log."""

from collections.abc import Callable
from pathlib import Path

from dtnfleet.engines.simulator import Simulator
from dtnfleet.results.event_log import Level
from dtnfleet.results.recorder import Recorder
from dtnfleet.results.result import Result, Summary
from dtnfleet.results.run_folder import RunFolder
from dtnfleet.scenario.keys import Scenario
from dtnfleet.scenario.run_setup import set_up


def simulate(
    scenario: Scenario,
    *,
    out: Path | None = None,
    overwrite: bool = False,
    tell: Callable[[list[str]], None] = lambda notices: None,
) -> Result:
    setup = set_up(scenario)
    tell(setup.notices)
    recorder = Recorder(setup)
    if out is None:
        Simulator(recorder).run()
        return recorder.result(partial=False)
    with RunFolder(out) as folder:
        folder.check(setup.scenario, overwrite=overwrite)
        recorder.write_to(folder, Level.OUTCOMES)
        simulator = Simulator(recorder)
        folder.begin(setup.scenario)
        simulator.run()
        folder.write(result := recorder.result(partial=False))
    return result


def summarise(scenario: Scenario) -> Summary:
    """Return `simulate(scenario).summary`, and spare the work for the rest of a result."""
    recorder = Recorder(set_up(scenario))
    Simulator(recorder).play()
    return recorder.summary(partial=False)
