"""The commands that make one run."""

import math
import secrets
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from dtn_wire.errors import RunError
from dtnfleet.cli.options import (
    Events,
    Given,
    Json,
    LogForm,
    LogLevel,
    Out,
    Overwrite,
    Speed,
    flag,
    parse_speed,
    takes_scenario,
)
from dtnfleet.story import Level, plain

if TYPE_CHECKING:
    from dtnfleet.log import Log


class Outputs:
    """A run's recorder, with all that listens to it."""

    def __init__(
        self, given: Given, out: Path | None, overwrite: bool, events: Level, as_json: bool
    ) -> None:
        from dtnfleet.plan import make_plan
        from dtnfleet.recorder import Recorder
        from dtnfleet.run_folder import RunFolder

        self.recorder = Recorder(make_plan(given.load()))
        self.folder = out and RunFolder(out, self.recorder.plan.scenario, overwrite=overwrite)
        if self.folder:
            self.recorder.listeners[self.folder.add_events] = events
        self._as_json = as_json

    def open_log(self, level: Level, form: str) -> "Log":
        from dtnfleet.log import Log, LogFormat

        log = Log(LogFormat(form))
        for notice in self.recorder.plan.notices:
            log.warn(notice)
        self.recorder.listeners[log.events] = level
        return log

    def close(self, failure: str | None) -> None:
        """Write and show the result. Raise `RunError` if the run did not finish."""
        from dtnfleet.cli.display import show_result

        result = self.recorder.result(partial=failure is not None)
        if self.folder:
            self.folder.write(result)
        if failure is None or result.summary["meetings"] or result.messages:
            show_result(result, as_json=self._as_json)
        if failure and self.folder:
            raise RunError(f"{failure}; partial results are in {self.folder.path}")
        if failure:
            raise RunError(failure)


@takes_scenario
def run(
    given: Given,
    out: Out = None,
    overwrite: Overwrite = False,
    events: Events = Level.OUTCOMES,
    log: LogLevel = None,
    log_format: LogForm = "text",
    as_json: Json = False,
    speed: Speed = "max",
    mqtt: Annotated[
        str | None,
        flag("An MQTT server; otherwise one is started on loopback.", "Fleet", metavar="URL"),
    ] = None,
) -> None:
    """Run a fleet: one process per node, talking over MQTT. With no arguments, a demo."""
    from dtn_wire.mqtt import run_loop
    from dtn_wire.server import Server
    from dtnfleet.cli.display import progress_bar
    from dtnfleet.fleet.service import serve
    from dtnfleet.fleet.session import Session, Settings

    settings = Settings(speed=parse_speed(speed))
    server = Server.parse(mqtt) if mqtt else None
    outputs = Outputs(given, out, overwrite, events, as_json)
    level = log or (Level.OUTCOMES if settings.speed == math.inf else Level.MEETINGS)
    logger = outputs.open_log(level, log_format)
    session = Session(outputs.recorder, settings, logger.info)
    fleet = f"run-{secrets.token_hex(4)}"
    with progress_bar(outputs.recorder, wanted=log_format == "text"):
        run_loop(serve(session, server, fleet, logger, launch_agents=True))
    outputs.close(session.failure)


@takes_scenario
def simulate(
    given: Given,
    out: Out = None,
    overwrite: Overwrite = False,
    events: Events = Level.OUTCOMES,
    log: LogLevel = None,
    log_format: LogForm = "text",
    as_json: Json = False,
) -> None:
    """Make the same run as `run`, with the same result, in one process."""
    from dtnfleet.cli.display import progress_bar
    from dtnfleet.simulator import Simulator

    outputs = Outputs(given, out, overwrite, events, as_json)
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
    outputs.close("interrupted" if simulator.interrupted else None)
