"""How a command's run is logged, shown and closed, for either engine."""

from collections.abc import Iterator
from contextlib import contextmanager

from contact_broker.timeline.steps import Timeline
from dtn_wire.errors import InputError, RunError
from dtnfleet.cli.display import show_result
from dtnfleet.results.event_log import Level
from dtnfleet.results.recorder import Recorder
from dtnfleet.results.result import Result
from dtnfleet.results.terminal import progress_bar


@contextmanager
def showing_progress(recorder: Recorder) -> Iterator[None]:
    start, metrics = recorder.plan.start, recorder.metrics
    with progress_bar(recorder.plan.last_time - start) as show:

        def update(_records: object) -> None:
            counts = f"{metrics.delivered:,} of {len(metrics.fates):,} delivered"
            show(recorder.clock - start, f"{recorder.clock:,.0f} s, {counts}")

        recorder.listeners[update] = Level.NONE
        yield


def close_run(
    recorder: Recorder, result: Result, failure: str | None, page: Timeline | None, *, as_json: bool
) -> None:
    """Write and show the result. Raise `RunError` if there was a failure.

    `page` is the timeline that the run played, if its folder is to have a report.
    """
    if folder := recorder.folder:
        folder.write(result)
    if failure is None or result.summary["meetings"] or result.messages:
        show_result(result, as_json=as_json)
    if folder and page:
        from dtnfleet.reports.stored import write_page

        try:
            write_page(folder.files, recorder.plan, page)
        except (InputError, RunError):
            # A full disk takes the page too, and the run's own failure says more.
            if not failure:
                raise
    if failure:
        raise RunError(f"{failure}; partial results are in {folder.path}" if folder else failure)
