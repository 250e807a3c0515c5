"""Where a command's run is recorded, logged and shown."""

from typing import TYPE_CHECKING

from contact_broker.timeline.steps import Timeline
from dtn_wire.errors import InputError, RunError
from dtnfleet.cli.display import show_result
from dtnfleet.results.event_log import Level
from dtnfleet.results.recorder import Recorder
from dtnfleet.results.run_folder import RunFolder
from dtnfleet.scenario.plan import Plan

if TYPE_CHECKING:
    from dtnfleet.results.live_log import Log


class Outputs:
    """A run's recorder, with all that listens to it."""

    def __init__(self, plan: Plan) -> None:
        self.recorder = Recorder(plan)
        self._report = False

    def write_to(self, folder: RunFolder, events: Level, *, report: bool) -> None:
        self._report = report
        self.recorder.write_to(folder, events)

    def open_log(self, level: Level, form: str) -> "Log":
        from dtnfleet.results.live_log import Log, LogFormat

        log = Log(LogFormat(form))
        for notice in self.recorder.plan.notices:
            log.warn(notice)
        self.recorder.listeners[log.events] = level
        return log

    def close(self, played: Timeline, failure: str | None, *, partial: bool, as_json: bool) -> None:
        """Write and show the result. Raise `RunError` if there was a failure."""
        result, folder = self.recorder.result(partial=partial), self.recorder.folder
        if folder:
            folder.write(result)
        if failure is None or result.summary["meetings"] or result.messages:
            show_result(result, as_json=as_json)
        if folder and self._report:
            from dtnfleet.reports.stored import write_page

            try:
                write_page(folder.files, self.recorder.plan, played)
            except (InputError, RunError):
                # A full disk takes the page too, and the run's own failure says more.
                if not failure:
                    raise
        if failure and folder:
            raise RunError(f"{failure}; partial results are in {folder.path}")
        if failure:
            raise RunError(failure)
