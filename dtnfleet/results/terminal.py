"""Notices, warnings and progress bars, on standard error."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from contact_broker.schedule.notices import Doubt, about
from dtnfleet.results.text import plain


def say(text: str) -> None:
    print(plain(text), file=sys.stderr)


def warn(*notices: str) -> None:
    for notice in notices:
        say(f"warning: {notice}")


def tell(notices: Iterable[str]) -> None:
    """Only a doubt is a warning."""
    for notice in notices:
        say(f"{'warning' if isinstance(notice, Doubt) else 'note'}: {notice}")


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

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=total or 1, completed=done)
        yield lambda done, words: bar.update(task, completed=done, description=words)
