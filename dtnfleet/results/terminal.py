"""Notices, warnings and progress bars, on standard error."""

import math
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from time import monotonic

from contact_broker.schedule.notices import InputWarning, about
from dtn_wire import WHY_NOT_COMPILED
from dtnfleet.results.text import plain

_REDRAW_SECONDS = 0.1
_LONG_RUN_SECONDS = 10.0


def say(text: str) -> None:
    print(plain(text), file=sys.stderr)


def warn(*notices: str) -> None:
    for notice in notices:
        say(f"warning: {notice}")


def tell(notices: Iterable[str]) -> None:
    """Show each `InputWarning` as a warning, and every other notice as a note."""
    for notice in notices:
        say(f"{'warning' if isinstance(notice, InputWarning) else 'note'}: {notice}")


def show_notices(origin: object, notices: list[str]) -> None:
    tell(about(origin, notices))


@contextmanager
def progress_bar(total: float, done: int = 0) -> Iterator[Callable[[float, str], None]]:
    """Yield a function that takes how much is done, and words for it. Only a terminal shows it."""
    if not sys.stderr.isatty():
        yield lambda *_: None
        return
    from rich.console import Console
    from rich.progress import Progress

    # It would refresh itself on a thread, and workers could then not be forked.
    console, drawn_at = Console(stderr=True), -math.inf
    with Progress(
        console=console, auto_refresh=False, transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("starting", total=total or 1, completed=done)

        def show(done: float, words: str) -> None:
            nonlocal drawn_at
            if is_due := monotonic() - drawn_at >= _REDRAW_SECONDS:
                drawn_at = monotonic()
            bar.update(task, completed=done, description=words, refresh=is_due)

        yield show


def advice_to_compile(say: Callable[[str], None]) -> Callable[..., None]:
    """Return a function to call as work goes on. Once that has taken long, it speaks, once."""
    due = monotonic() + _LONG_RUN_SECONDS if WHY_NOT_COMPILED else math.inf

    def check(*_: object) -> None:
        nonlocal due
        if monotonic() >= due:
            due = math.inf
            say(f"this run would be faster if dtnfleet were compiled, but {WHY_NOT_COMPILED}")

    return check
