"""Writes files whose names the user chose, and keeps a backup of whatever they replace."""

import filecmp
import os
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

from dtn_wire.errors import InputError
from dtnfleet.results.terminal import tell
from dtnfleet.results.whole_files import unfinished_name

Writer = Callable[[BinaryIO], object]


def save_files(writers: Mapping[Path, Writer], *, overwrite: bool) -> None:
    """Write all the files, and only then give them their names.

    An existing file with other content is renamed to `NAME.~1~`, or the next free number, unless
    `overwrite` is set. If a name is a link, the file that it leads to is the one replaced.
    """
    targets = {path: Path(os.path.realpath(path)) for path in writers}
    drafts = {path: unfinished_name(target) for path, target in targets.items()}
    notices = []
    with ExitStack() as undo:
        for path, write in writers.items():
            with _naming(path):
                _check_replaceable(path)
                with drafts[path].open("xb") as file:
                    undo.callback(drafts[path].unlink, missing_ok=True)
                    with suppress(OSError):
                        shutil.copymode(path, drafts[path])
                    write(file)
                    file.flush()
                    os.fsync(file.fileno())
        for path, target in targets.items():
            with _naming(path):
                if not overwrite and target.exists() and not _are_equal(target, drafts[path]):
                    backup = _move_aside(target)
                    undo.callback(backup.replace, target)
                    shown = backup if path.is_symlink() else path.with_name(backup.name)
                    notices.append(f"kept the earlier {path} as {shown}; --overwrite keeps none")
                drafts[path].replace(target)
        undo.pop_all()
    tell(notices)


def _check_replaceable(path: Path) -> None:
    """The new file takes its name by replacing the old, which must not happen to a device."""
    if path.exists() and not path.is_file():
        raise InputError("is not an ordinary file", str(path))


def _are_equal(old: Path, new: Path) -> bool:
    try:
        return filecmp.cmp(old, new, shallow=False)
    except PermissionError:
        return False


def _move_aside(path: Path) -> Path:
    """Create the backup's name first, so that two commands cannot take the same number."""
    for number in count(1):
        with suppress(FileExistsError):
            backup = path.with_name(f"{path.name}.~{number}~")
            backup.touch(exist_ok=False)
            break
    try:
        return path.replace(backup)
    except OSError:
        backup.unlink()
        raise


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write there: {error.strerror}", str(path)) from None
