"""The record of finished jobs that lets a long command resume.

It is a file of JSON lines: a header, then one line for each job as it finishes. A line that a
crash tore is ignored, and its job is done again.
"""

import fcntl
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from dtn_wire.errors import InputError, RunError
from dtnfleet.parallel import run_all

FORMAT_VERSION = 1
NAME = "progress.jsonl"

Job = TypeVar("Job")


class Ledger:
    def __init__(self, file: BinaryIO, answers: dict[str, Any]) -> None:
        self._file = file
        self.answers = answers
        """By job key, as JSON gives them back, so that a resumed job looks like a fresh one."""

    def complete(
        self,
        function: Callable[[Job], object],
        jobs: Mapping[str, Job],
        workers: int | None,
        scheduler: str | None,
    ) -> None:
        """Do the jobs that have no answer yet."""
        keys = [key for key in jobs if key not in self.answers]
        done = len(jobs) - len(keys)
        if done:
            print(f"resuming: {done:,} of {len(jobs):,} are done", file=sys.stderr)
        finished = run_all(function, [jobs[key] for key in keys], workers, scheduler)
        try:
            with _progress(done, len(jobs)) as advance, closing(finished):
                for at, answer in finished:
                    self._add(keys[at], answer)
                    done += 1
                    advance(done)
        except RunError as error:
            kept = f"{done:,} of {len(jobs):,} are done, and the same command resumes"
            raise RunError(f"{error}; {kept}") from None

    def _add(self, key: str, answer: object) -> None:
        line = json.dumps([key, answer])
        try:
            self._file.write(f"{line}\n".encode())
            self._file.flush()
        except OSError as error:
            raise RunError(f"cannot write {self._file.name}: {error.strerror}") from None
        self.answers[key] = json.loads(line)[1]


@contextmanager
def open_ledger(
    folder: Path, identity: Mapping[str, object], outputs: Iterable[str], *, overwrite: bool
) -> Iterator[Ledger]:
    """Take the folder for this command, unless it holds the work of one with another identity.

    The identity's keys name, for an error message, what may differ.
    """
    header = {"format_version": FORMAT_VERSION, "dtnfleet version": version("dtnfleet"), **identity}
    path = folder / NAME
    try:
        present = [folder / name for name in outputs if (folder / name).exists()]
        if present and not path.exists() and not overwrite:
            raise _refusal(f"already holds {present[0].name}", folder)
        folder.mkdir(parents=True, exist_ok=True)
        file = path.open("a+b")
    except OSError as error:
        raise InputError(f"cannot write there: {error.strerror}", str(folder)) from None
    with file:
        _lock(file, folder)
        file.seek(0)
        content = b"" if overwrite else file.read()
        lines = content.split(b"\n")[:-1]
        if lines:
            _check_header(lines[0], header, folder)
        file.truncate(content.rfind(b"\n") + 1)
        if not lines:
            for output in present:
                output.unlink()
            file.write(json.dumps(header).encode() + b"\n")
            file.flush()
        answers: dict[str, Any] = {}
        for line in lines[1:]:
            with suppress(ValueError, TypeError):
                answers.update([json.loads(line)])
        yield Ledger(file, answers)


def _lock(file: BinaryIO, folder: Path) -> None:
    # Some network file systems have no locks, and nothing else depends on this one.
    with suppress(OSError):
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError("another dtnfleet is writing there", str(folder)) from None


def _check_header(line: bytes, header: Mapping[str, object], folder: Path) -> None:
    try:
        found = json.loads(line)
        newer = found["format_version"] > FORMAT_VERSION
    except (ValueError, LookupError, TypeError):
        raise _refusal(f"holds a {NAME} that dtnfleet did not write", folder) from None
    if newer:
        raise _refusal(f"format_version {found['format_version']} needs a newer dtnfleet", folder)
    for key, value in header.items():
        if json.dumps(found.get(key)) != json.dumps(value):
            raise _refusal(f"holds other work, which differs in its {key}", folder)


def _refusal(cause: str, folder: Path) -> InputError:
    return InputError(f"{cause}: use another --out, or add --overwrite", str(folder))


@contextmanager
def _progress(done: int, total: int) -> Iterator[Callable[[int], None]]:
    """Show a bar on a terminal, and elsewhere a line for each tenth."""

    def tell(count: int) -> None:
        if count * 10 // total > (count - 1) * 10 // total:
            print(f"{count:,} of {total:,} done", file=sys.stderr)

    if not sys.stderr.isatty():
        yield tell
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, refresh_per_second=2) as bar:
        task = bar.add_task("simulating", total=total, completed=done)
        yield lambda count: bar.update(task, completed=count)
