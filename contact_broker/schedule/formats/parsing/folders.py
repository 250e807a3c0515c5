"""An input that is a folder. Wherever its bytes are needed, they are those of a tar of its files.

The tar depends only on the files' names and contents. So a folder and the copy that a run keeps of
it have one digest, and are read by the same code.
"""

import hashlib
import tarfile
from collections.abc import Iterator
from pathlib import Path

from contact_broker.schedule import input_limits
from contact_broker.schedule.formats.parsing.source import too_large
from dtn_wire.errors import InputError


def files_under(folder: Path) -> list[Path]:
    """Return the files of a folder and its subfolders, without the hidden ones."""
    files, unvisited = list[Path](), [folder]
    try:
        while unvisited:
            for path in unvisited.pop().iterdir():
                if path.name.startswith("."):
                    continue
                if path.is_file():
                    files.append(path)
                elif path.is_dir() and not path.is_symlink():
                    unvisited.append(path)
                else:
                    cause = "is neither an ordinary file nor an ordinary folder; move it elsewhere"
                    raise InputError(cause, str(path))
            if len(files) > input_limits.NODES:
                raise too_many_files(str(folder))
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", str(error.filename)) from None
    return sorted(files, key=Path.as_posix)


def too_many_files(origin: str) -> InputError:
    return InputError(f"holds more than the limit of {input_limits.NODES:,} files", origin)


def chunks_of(path: Path) -> Iterator[bytes]:
    """Yield the bytes of a file, or the tar of a folder."""
    try:
        if path.is_dir():
            yield from _tar_of(path)
            return
        with path.open("rb") as file:
            while chunk := file.read(input_limits.MIB):
                yield chunk
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", str(path)) from None


def digest_of(path: Path) -> str:
    digest = hashlib.sha256()
    for chunk in chunks_of(path):
        digest.update(chunk)
    return digest.hexdigest()


def _tar_of(folder: Path) -> Iterator[bytes]:
    """`tarfile` only writes to a file, so this yields its headers and the contents itself."""
    entries, total = [], 2 * tarfile.BLOCKSIZE
    for path in files_under(folder):
        entry = tarfile.TarInfo(path.relative_to(folder).as_posix())
        entry.size = path.stat().st_size
        header = entry.tobuf(tarfile.PAX_FORMAT, "utf-8")
        padding = bytes(-entry.size % tarfile.BLOCKSIZE)
        entries.append((path, entry.size, header, padding))
        total += len(header) + entry.size + len(padding)
        if total > input_limits.FILE_BYTES:
            raise too_large(str(folder), input_limits.FILE_BYTES)
    if not entries:
        raise InputError("is a folder with no files", str(folder))
    for path, size, header, padding in entries:
        content = b"".join(chunks_of(path))
        if len(content) != size:
            raise InputError("changed while it was read", str(path))
        yield from (header, content, padding)
    yield bytes(2 * tarfile.BLOCKSIZE)
