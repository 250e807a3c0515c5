"""The one owner of output folders.

A folder may be the user's own, and hold anything. So a command locks it, notes each name that it
writes in a list there, and later deletes or replaces only the names in that list.
"""

import os
import re
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple, Self

from contact_broker.schedule.formats.parsing.folders import files_under
from dtn_wire.errors import InputError, RunError
from dtnfleet.results.whole_files import UNFINISHED, append_lines, whole_bytes

LIST = ".dtnfleet-files"
_HEADING = "# dtnfleet wrote these names here, and deletes no others."
_FLEET_LOCK_OF_0_1_0 = "state/recorder.sqlite.lock"


class Contents(NamedTuple):
    """What one kind of command keeps in its folder. Several kinds may share a folder."""

    names: re.Pattern[str]
    unlisted: Callable[[Path], Iterable[str]]
    """Recognises the work of release 0.1.0, which kept no list, and returns its names."""
    unmistakable: Callable[[Path], Iterable[str]] = lambda _: ()
    """Finds files that are ours by their content, or by a name that no user would choose."""
    signs: tuple[str, ...] = ()
    """If all of these are gone, the user has emptied the folder, and the hidden list is stale."""
    inner: "Contents | None" = None
    """That of the names which end in a slash: they are output folders themselves."""


class InUseError(InputError):
    """Another command holds the folder."""


class OutputFolder:
    def __init__(self, path: Path, contents: Contents, *, lock: bool = True) -> None:
        """Lock the folder until `close`. If nothing is written, that leaves it as it was."""
        self.path = path
        self._contents = contents
        self._in_the_way: list[str] = []
        with self._refusing():
            self._is_new = not path.exists()
            path.mkdir(parents=True, exist_ok=True)
            if (path / LIST).is_symlink():
                _read_list(path)
                _detach(path / LIST)
            self._list: BinaryIO = (path / LIST).open("a+b", buffering=0)
        try:
            with self._refusing():
                if lock:
                    self._lock()
                self._listed = _read_list(path)
                self._adopted = _adopted(path, contents, self._listed)
        except InputError:
            self._list.close()
            raise

    def _lock(self, *, again: bool = False) -> None:
        path = self.path / LIST
        if not _try_lock(self._list, path) or _is_held(self.path / _FLEET_LOCK_OF_0_1_0):
            cause = "another dtnfleet is writing there, in another process or thread"
            raise InUseError(cause, str(self.path))
        if not again and _detach(path):
            with self._list:
                self._list = path.open("a+b", buffering=0)
                self._lock(again=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._list.closed:
            return
        with self._list, suppress(OSError):
            if not os.fstat(self._list.fileno()).st_size:
                (self.path / LIST).unlink()
                if self._is_new:
                    self.path.rmdir()

    def ours(self) -> list[str]:
        """Return the names of this kind that we wrote, and that are still there."""
        # `report` may have added to the list, beside a fleet that holds the lock.
        self._listed = _read_list(self.path)
        return _present(self.path, self._contents, [*self._listed, *self._adopted])

    def check(
        self, names: Iterable[str], inputs: Iterable[Path], *, overwrite: bool, hint: str = ""
    ) -> None:
        """Raise `InputError` unless what is ours may be cleared, and these names be written.

        `hint` follows the advice to add --overwrite.
        """
        with self._refusing():
            ours, names = dict.fromkeys(self.ours()), list(names)
            for name in names:
                if link := _linked_parent(self.path, name):
                    raise _link_refusal(link)
            taken = [*ours, *(name for name in names if os.path.lexists(self.path / name))]
            identities = {_identity(self.path / name) for name in taken} - {None}
            for file in self._files_of(inputs):
                if _identity(file) in identities:
                    cause = "the results would replace this input: use another --out"
                    raise InputError(cause, str(file))
            for name in taken:
                if _would_be_lost(self.path / name, is_ours=name in ours):
                    cause = f"already holds {name}, which dtnfleet did not write"
                    raise InputError(f"{cause}: move it, or use another folder", str(self.path))
            if taken and not overwrite:
                cause = f"already holds {taken[0]}: use another --out, or add --overwrite{hint}"
                raise InputError(cause, str(self.path))
            self._in_the_way = taken

    def _files_of(self, inputs: Iterable[Path]) -> Iterator[Path]:
        """An input may be a folder. Results that were written into it would become part of it."""
        for path in inputs:
            if not path.is_dir():
                yield path
            elif self.path.resolve().is_relative_to(path.resolve()):
                cause = "the results would be written into this input: use another --out"
                raise InputError(cause, str(path))
            else:
                yield from files_under(path)

    def clear(self) -> None:
        """Delete what `check` allowed. `summary.json` goes first, as it marks whole results."""
        names = sorted(self._in_the_way, key=lambda name: name != "summary.json")
        with self._refusing():
            self.remove(names)
            for folder in {(self.path / name).parent for name in names}:
                for unfinished in folder.glob(UNFINISHED):
                    unfinished.unlink()
            own = filter(self._contents.names.fullmatch, [*self._listed, *self._adopted])
            inner = tuple(name for name in own if name.endswith("/"))
            emptied = {name.rpartition("/")[0] for name in names if name.startswith(inner)}
            for name in sorted({*emptied, *inner}, reverse=True):
                self.remove_if_empty(name)
            kept = [name for name in self._listed if not self._contents.names.fullmatch(name)]
            self._list.truncate(0)
            self._listed, self._adopted = {}, []
            self._note(kept)

    def remove(self, names: Iterable[str]) -> None:
        for name in names:
            (self.path / name).unlink(missing_ok=True)

    def remove_if_empty(self, name: str) -> None:
        """Remove a subfolder if it is empty, and its parents likewise."""
        if _linked_parent(self.path, f"{name}/file"):
            return
        for folder in (self.path / each for each in (Path(name), *Path(name).parents[:-1])):
            with suppress(OSError):
                folder.rmdir()

    def claim(self, name: str) -> Path:
        """Note a name that has been checked as ours, and return the path to write it at."""
        assert self._contents.names.fullmatch(name), name
        if link := _linked_parent(self.path, name):
            raise _link_refusal(link)
        if self._adopted or name not in self._listed:
            self._note([*self._adopted, name])
            self._adopted = []
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        return self.path / name

    def claim_in_place(self, name: str) -> Path:
        """Claim a file that will be changed, not replaced. A link first becomes a copy."""
        _detach(path := self.claim(name))
        return path

    @contextmanager
    def writing(self, what: str = "the results") -> Iterator[None]:
        """Turn a fault of the disk into a `RunError`."""
        try:
            yield
        except OSError as error:
            raise RunError(f"cannot write {what} to {self.path}: {error.strerror}") from None

    def _note(self, names: list[str]) -> None:
        new = [name for name in dict.fromkeys(names) if name not in self._listed]
        heading = [] if os.fstat(self._list.fileno()).st_size or not new else [_HEADING]
        append_lines(self._list, "".join(f"{line}\n" for line in (*heading, *new)))
        self._listed |= dict.fromkeys(new)

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"cannot write there: {error.strerror}", str(self.path)) from None


def _read_list(folder: Path) -> dict[str, None]:
    path = folder / LIST
    lines = path.read_text("utf-8", "replace").splitlines() if path.is_file() else []
    if lines and lines[0] != _HEADING:
        raise InputError("dtnfleet needs this name, but did not write the file: move it", str(path))
    return dict.fromkeys(lines[1:])


def _adopted(folder: Path, contents: Contents, listed: Iterable[str]) -> list[str]:
    if any(map(contents.names.fullmatch, listed)):
        return []
    return [name for name in contents.unlisted(folder) if os.path.lexists(folder / name)]


def _present(folder: Path, contents: Contents, names: Iterable[str]) -> list[str]:
    """A list comes with a folder, perhaps a stranger's, so only names of our own pattern count."""
    found = []
    if contents.signs and not any(os.path.lexists(folder / sign) for sign in contents.signs):
        # `rm DIR/*` leaves the subfolders.
        names = [name for name in names if "/" in name]
    for name in dict.fromkeys(
        [*filter(contents.names.fullmatch, names), *contents.unmistakable(folder)]
    ):
        if _linked_parent(folder, f"{name}file" if name.endswith("/") else name):
            continue
        if name.endswith("/") and contents.inner:
            found += [name + own for own in _all_within(folder / name, contents.inner)]
        elif os.path.lexists(folder / name):
            found.append(name)
    return found


def _all_within(folder: Path, contents: Contents) -> list[str]:
    """Return what is ours in an inner folder, with its list unless that has other names too."""
    listed = _read_list(folder)
    names = _present(folder, contents, [*listed, *_adopted(folder, contents, listed)])
    return [*names, LIST] if listed and all(map(contents.names.fullmatch, listed)) else names


def _linked_parent(folder: Path, name: str) -> Path | None:
    parents = (folder / parent for parent in Path(name).parents[:-1])
    return next(filter(Path.is_symlink, parents), None)


def _detach(path: Path) -> bool:
    """Put a copy in the place of a symbolic or hard link, and tell whether there was one."""
    if path.is_symlink() and not path.is_file():
        path.unlink()
    elif path.is_symlink() or (path.exists() and path.stat().st_nlink > 1):
        with path.open("rb") as linked, whole_bytes(path) as copy:
            shutil.copyfileobj(linked, copy)
    else:
        return False
    return True


def _link_refusal(link: Path) -> InputError:
    return InputError(
        "is a link, and dtnfleet does not write through links: move it, or use another folder",
        str(link),
    )


def _would_be_lost(path: Path, *, is_ours: bool) -> bool:
    """Replacing a link or an empty file loses nothing. A file of ours may have just gone."""
    if path.is_symlink():
        return False
    return path.is_dir() if is_ours else not path.is_file() or path.stat().st_size > 0


def _identity(path: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        return (status := path.stat()).st_dev, status.st_ino
    return None


def _is_held(lock: Path) -> bool:
    if not lock.is_file():
        return False
    with lock.open("rb") as file:
        return not _try_lock(file, lock)


def _try_lock(file: BinaryIO, path: Path) -> bool:
    """Hold a file until it is closed or the process dies. Return False if another holds it."""
    try:
        if sys.platform == "win32":
            import msvcrt

            # Far past the end, since Windows lets nobody else read a locked byte.
            file.seek(2**30)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        # Some network file systems have no locks.
        return True
    # Its last holder may have just removed it.
    return path.exists() and os.path.samestat(os.fstat(file.fileno()), path.stat())
