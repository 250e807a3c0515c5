"""How a command's run is logged, shown and closed, for either engine."""

import os
import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from contact_broker.timeline.steps import Timeline
from dtn_wire.errors import InputError, RunError
from dtn_wire.words import count
from dtnfleet.cli.display import show_result
from dtnfleet.results.event_log import Level
from dtnfleet.results.recorder import Recorder
from dtnfleet.results.result import Result
from dtnfleet.results.terminal import progress_bar
from dtnfleet.results.text import plain
from dtnfleet.scenario.run_setup import RunSetup
from dtnfleet.undelivered.hint import hint

_RUNS_AT = "DTNFLEET_RUNS_AT"
"""Compose sets this to what its user calls the folder of runs."""


@contextmanager
def showing_progress(recorder: Recorder) -> Iterator[None]:
    start, metrics = recorder.setup.start, recorder.metrics
    with progress_bar(recorder.setup.last_time - start) as show:

        def update(_records: object) -> None:
            counts = f"{metrics.delivered:,} of {metrics.created:,} delivered"
            show(recorder.clock - start, f"{recorder.clock:,.0f} s, {counts}")

        recorder.listeners[update] = Level.NONE
        yield


def announce_traffic(setup: RunSetup, say: Callable[[str], None]) -> None:
    if setup.generates_traffic and setup.messages:
        how = "MESSAGES=FILE" if _RUNS_AT in os.environ else "--messages FILE"
        say(
            f"traffic is generated: {count(len(setup.messages), 'messages')} between random nodes; "
            f"give your own with {how} (CSV: id,time,source,destination)"
        )


def as_known(folder: Path) -> Path:
    """Name a run's folder as its user knows it, where we see it from within a container."""
    outside = os.environ.get(_RUNS_AT)
    return Path(outside, folder.name) if outside else folder


def close_run(
    recorder: Recorder,
    result: Result,
    failure: str | None,
    page: Timeline | None,
    say: Callable[[str], None],
    *,
    as_json: bool,
) -> None:
    """Write and show the result. Raise `RunError` if there was a failure.

    `page` is the timeline that the run played, if its folder is to have a report.
    """
    if folder := recorder.folder:
        folder.write(result)
    if failure is None or result.summary["meetings"] or result.messages:
        show_result(result, as_json=as_json)
    if failure is None and (line := hint(recorder, recorder.stopped_steps, result)):
        where = shlex.quote(str(as_known(folder.path))) if folder else "DIR"
        how = f"{'' if folder else 'After a run with --out DIR, '}`dtnfleet why --results {where}`"
        (say if as_json else print)(plain(f"{line} {how} explains each."))
    sys.stdout.flush()
    if folder and page:
        from dtnfleet.reports.stored import write_page

        try:
            write_page(folder.files, recorder.setup, page)
        except (InputError, RunError):
            # A full disk takes the page too, and the run's own failure says more.
            if not failure:
                raise
    if failure:
        kept = f"; partial results are in {as_known(folder.path)}" if folder else ""
        raise RunError(failure + kept)
    if folder:
        say(f"the results are in {as_known(folder.path)}")
