"""The command that makes one run in one process."""

import signal
from collections.abc import Callable
from contextlib import nullcontext
from typing import Annotated

from dtn_wire.errors import InputError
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
from dtnfleet.results.terminal import advice_to_compile, say, tell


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
    """Compute the same result as `run` in one process."""
    from dtnfleet.cli.outputs import announce_traffic, close_run, showing_progress
    from dtnfleet.engines.simulator import Simulator
    from dtnfleet.results.file_names import PAGE
    from dtnfleet.results.recorder import Recorder
    from dtnfleet.results.run_folder import RunFolder
    from dtnfleet.scenario.run_setup import set_up

    if report and not out:
        raise InputError("--report needs a folder for the page: give --out DIR")
    setup = set_up(given.load())
    recorder = Recorder(setup)
    with RunFolder(out) if out else nullcontext() as folder:
        if folder:
            folder.check(setup.scenario, [PAGE] if report else [], overwrite=overwrite)
            recorder.write_to(folder, events)
        inform: Callable[[str], None] = say
        if log or log_format == "json":
            from dtnfleet.results.live_log import Log

            live_log = Log(as_json=log_format == "json")
            live_log.notices(setup.notices)
            recorder.listeners[live_log.events] = log or Level.NONE
            inform = live_log.info
        else:
            tell(setup.notices)
        announce_traffic(setup, inform)
        recorder.listeners[advice_to_compile(inform)] = Level.NONE
        simulator = Simulator(recorder)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: setattr(simulator, "interrupted", True))
        if folder:
            folder.begin(setup.scenario)
        with showing_progress(recorder) if log_format == "text" else nullcontext():
            simulator.run()
        failure = "interrupted" if simulator.interrupted else None
        page = simulator.timeline if report else None
        result = recorder.result(partial=bool(failure))
        close_run(recorder, result, failure, page, inform, as_json=as_json)
