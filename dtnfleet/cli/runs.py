"""The command that makes one run in one process."""

import signal
import sys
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
from dtnfleet.story import Level, plain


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
    from dtnfleet.plan import make_plan
    from dtnfleet.simulator import Simulator

    if report and not out:
        raise InputError("--report needs a folder for the page: give --out DIR")
    outputs = Outputs(make_plan(given.load()), out, events, overwrite=overwrite, report=report)
    if log or log_format == "json":
        outputs.open_log(log or Level.NONE, log_format)
    else:
        for notice in outputs.recorder.plan.notices:
            print(f"warning: {plain(notice)}", file=sys.stderr)
    simulator = Simulator(outputs.recorder)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: setattr(simulator, "interrupted", True))
    with progress_bar(outputs.recorder, wanted=log_format == "text"):
        simulator.run()
    failure = "interrupted" if simulator.interrupted else None
    outputs.close(failure, partial=simulator.interrupted, as_json=as_json)
