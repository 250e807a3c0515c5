"""The command that makes one run in one process."""

import signal
import sys
from contextlib import nullcontext
from typing import Annotated

from dtn_wire.errors import InputError
from dtnfleet.cli.display import progress_bar
from dtnfleet.cli.options import (
    Events,
    Given,
    Json,
    LogForm,
    LogLevel,
    Out,
    Overwrite,
    flag,
    takes_scenario,
)
from dtnfleet.results.event_log import Level
from dtnfleet.results.text import plain


@takes_scenario
def simulate(
    given: Given,
    out: Out = None,
    overwrite: Overwrite = False,
    events: Events = Level.OUTCOMES,
    log: LogLevel = None,
    log_format: LogForm = "text",
    as_json: Json = False,
    report: Annotated[bool, flag("Also write report.html.", "Output", "--report")] = False,
) -> None:
    """Make the same run as `run`, with the same result, in one process."""
    from dtnfleet.cli.outputs import Outputs
    from dtnfleet.engines.simulator import Simulator
    from dtnfleet.results.file_names import PAGE
    from dtnfleet.results.run_folder import RunFolder
    from dtnfleet.scenario.plan import make_plan

    if report and not out:
        raise InputError("--report needs a folder for the page: give --out DIR")
    plan = make_plan(given.load())
    outputs = Outputs(plan)
    with RunFolder(out) if out else nullcontext() as folder:
        if folder:
            folder.check(plan.scenario, [PAGE] if report else [], overwrite=overwrite)
            outputs.write_to(folder, events, report=report)
        if log or log_format == "json":
            outputs.open_log(log or Level.NONE, log_format)
        else:
            for notice in plan.notices:
                print(f"warning: {plain(notice)}", file=sys.stderr)
        simulator = Simulator(outputs.recorder)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: setattr(simulator, "interrupted", True))
        if folder:
            folder.begin(plan.scenario)
        with progress_bar(outputs.recorder, wanted=log_format == "text"):
            simulator.run()
        failure = "interrupted" if simulator.interrupted else None
        outputs.close(simulator.timeline, failure, partial=simulator.interrupted, as_json=as_json)
