"""The functions of the Python API that load and simulate a scenario."""

import os
from pathlib import Path

from dtnfleet.engines.simulator import Simulator
from dtnfleet.results.event_log import Level
from dtnfleet.results.recorder import Recorder
from dtnfleet.results.result import Result
from dtnfleet.results.run_folder import RunFolder
from dtnfleet.scenario import file
from dtnfleet.scenario.keys import Scenario
from dtnfleet.scenario.plan import make_plan

PathLike = str | os.PathLike[str]


def load_scenario(path: PathLike | None = None, /, **keys: object) -> Scenario:
    """Read a scenario file, if given, and set further keys; a dict updates a table.

    >>> load_scenario(contacts="trace.csv", router="minlat", traffic={"count": 50})
    """
    overrides: dict[str, object] = {}
    for key, value in keys.items():
        if isinstance(value, dict) and value:
            overrides |= {f"{key}.{inner}": item for inner, item in value.items()}
        else:
            overrides[key] = value
    return file.load_scenario(None if path is None else Path(path), overrides)


def simulate(scenario: Scenario, *, out: PathLike | None = None, overwrite: bool = False) -> Result:
    """Run a scenario in this process, and write its run folder if `out` is given."""
    plan = make_plan(scenario)
    recorder = Recorder(plan)
    if out is None:
        Simulator(recorder).run()
        return recorder.result(partial=False)
    with RunFolder(Path(out)) as folder:
        folder.check(plan.scenario, overwrite=overwrite)
        recorder.write_to(folder, Level.OUTCOMES)
        simulator = Simulator(recorder)
        folder.begin(plan.scenario)
        simulator.run()
        folder.write(result := recorder.result(partial=False))
    return result
