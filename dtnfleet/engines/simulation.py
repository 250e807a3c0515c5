"""A whole simulation in one call, with no log."""

from collections.abc import Callable
from pathlib import Path

from dtnfleet.engines.simulator import Simulator
from dtnfleet.results.event_log import Level
from dtnfleet.results.file_names import UNTIL_END_COLUMN
from dtnfleet.results.recorder import Recorder
from dtnfleet.results.result import Result
from dtnfleet.results.run_folder import RunFolder
from dtnfleet.scenario.keys import Scenario
from dtnfleet.scenario.run_setup import set_up


def simulate(
    scenario: Scenario,
    *,
    out: Path | None = None,
    overwrite: bool = False,
    tell: Callable[[list[str]], None] = lambda notices: None,
    movement: str | None = None,
) -> Result:
    """`movement` is as for `set_up`."""
    setup = set_up(scenario, movement=movement)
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


def summarise(scenario: Scenario, movement: str | None = None) -> dict[str, object]:
    """Return a run's summary and its latency until the end, and spare the rest of a result."""
    recorder = Recorder(set_up(scenario, movement=movement))
    Simulator(recorder).play()
    until_end = recorder.metrics.latency_until(recorder.clock)
    return {**recorder.summary(partial=False), UNTIL_END_COLUMN: until_end}
