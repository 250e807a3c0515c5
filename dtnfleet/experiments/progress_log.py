"""The record of finished jobs that lets a long command resume.

It is a file of JSON lines: a header, then one line for each job as it finishes. A line that a
crash tore is ignored, and its job is done again. A line names the release that did its job, unless
that is the one in the header.
"""

import json
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from dtn_wire.errors import InputError, RunError
from dtnfleet.experiments.jobs import run_all
from dtnfleet.results.output_folder import Contents, OutputFolder
from dtnfleet.results.terminal import advice_to_compile, progress_bar, say
from dtnfleet.results.text import plain
from dtnfleet.results.whole_files import append_lines

FORMAT_VERSION = 1
NAME = "progress.jsonl"
_RELEASE = "dtnfleet version"

Job = TypeVar("Job")


class ProgressLog:
    def __init__(self, folder: OutputFolder, file: BinaryIO, lines: list[bytes]) -> None:
        self.folder = folder
        self.answers: dict[str, Any] = {}
        """By job key, as JSON gives them back, so that a resumed job looks like a fresh one."""
        self._file = file
        self._release, self._first_release = version("dtnfleet"), json.loads(lines[0]).get(_RELEASE)
        self._made_by: dict[str, object] = {}
        for line in lines[1:]:
            with suppress(ValueError, TypeError):
                key, answer, *release = json.loads(line)
                self.answers[key] = answer
                self._made_by[key] = release[0] if release else self._first_release

    def forget_outdated(
        self, jobs: Mapping[str, Job], may_differ: Callable[[object, str, Job], bool]
    ) -> None:
        """Forget answers of another release that `may_differ` from those of ours, and say so."""
        others = {k: by for k, by in self._made_by.items() if k in jobs and by != self._release}
        outdated = [key for key, by in others.items() if may_differ(by, self._release, jobs[key])]
        for key in outdated:
            del self.answers[key]
        if others:
            releases = " and ".join(sorted(set(map(str, others.values()))))
            notice = (
                f"dtnfleet {releases} made {len(others):,} of these runs; "
                f"{len(outdated):,} could differ under {self._release}, and are made again"
            )
            print(f"{'warning: ' * bool(outdated)}{plain(notice)}", file=sys.stderr)

    def complete(
        self,
        function: Callable[[Job], object],
        jobs: Mapping[str, Job],
        workers: int | None,
        scheduler: str | None,
        family: Callable[[Job], str | None] = lambda _: None,
    ) -> None:
        """Do the jobs that have no answer yet. The last three arguments are those of `run_all`."""
        keys = [key for key in jobs if key not in self.answers]
        done, total = len(jobs) - len(keys), len(jobs)
        if done:
            print(f"resuming: {done:,} of {total:,} are done", file=sys.stderr)
        finished = run_all(function, [jobs[key] for key in keys], workers, scheduler, family)
        advise = advice_to_compile(say)
        try:
            with progress_bar(total, done) as show, closing(finished):
                for at, answer in finished:
                    self._add(keys[at], answer)
                    advise()
                    done += 1
                    show(done, words := f"{done:,} of {total:,} done")
                    # Where there is no bar, there is a line for each tenth.
                    if not sys.stderr.isatty() and done * 10 // total > (done - 1) * 10 // total:
                        print(words, file=sys.stderr)
        except RunError as error:
            kept = f"{done:,} of {total:,} are done, and the same command resumes"
            raise RunError(f"{error}; {kept}") from None

    def _add(self, key: str, answer: object) -> None:
        own = [] if self._release == self._first_release else [self._release]
        line = json.dumps([key, answer, *own])
        with self.folder.writing(NAME):
            append_lines(self._file, f"{line}\n")
        self.answers[key] = json.loads(line)[1]


@contextmanager
def open_progress_log(
    path: Path,
    identity: Mapping[str, object],
    outputs: Sequence[str],
    inputs: Iterable[Path] = (),
    *,
    overwrite: bool,
) -> Iterator[ProgressLog]:
    """Take the folder for this command, unless it holds the work of one with another identity.

    The identity's keys name, for an error message, what may differ.
    """

    def unlisted(folder: Path) -> Sequence[str]:
        with (
            suppress(OSError, ValueError, LookupError, TypeError),
            (folder / NAME).open("rb") as file,
        ):
            header = json.loads(file.readline())
            command = identity.get("command")
            if header["format_version"]:
                return (NAME, *outputs) if header.get("command", command) == command else (NAME,)
        return ()

    names = re.compile("|".join(map(re.escape, (NAME, *outputs))))
    with OutputFolder(path, Contents(names, unlisted)) as folder:
        with folder.writing(NAME):
            content = (path / NAME).read_bytes() if (path / NAME).is_file() else b""
        lines = [] if overwrite else content.split(b"\n")[:-1]
        # Before its header is whole, the file holds no work, and vouches for no output.
        has_orphans = not lines and any(os.path.lexists(path / name) for name in outputs)
        folder.check((NAME, *outputs), inputs, overwrite=overwrite or not has_orphans)
        if lines:
            _check_header(lines[0], {"format_version": FORMAT_VERSION, **identity}, path)
        else:
            folder.clear()
        with folder.writing(NAME):
            file = folder.claim_in_place(NAME).open("ab", buffering=0)
        with file:
            with folder.writing(NAME):
                file.truncate(content.rfind(b"\n") + 1 if lines else 0)
                if not lines:
                    header = {"format_version": FORMAT_VERSION, _RELEASE: version("dtnfleet")}
                    lines = [json.dumps(header | {**identity}).encode()]
                    append_lines(file, f"{lines[0].decode()}\n")
            yield ProgressLog(folder, file, lines)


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
