"""Getting at the files inside a compressed file, an archive or a workbook."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

from contact_broker.schedule import input_limits
from contact_broker.schedule.formats.parsing.foreign import GTFS, foreign_error
from contact_broker.schedule.formats.parsing.parts import called, choose_part
from contact_broker.schedule.formats.parsing.source import (
    BZIP2,
    GZIP,
    XZ,
    ZIP,
    is_packed,
    is_tar,
    survey,
    too_large,
)
from contact_broker.schedule.read_options import ReadOptions
from dtn_wire.errors import InputError

Files = dict[str, Callable[[], bytes]]
"""By the name of each file of an archive, a function that unpacks it."""
_Stream = IO[bytes] | io.BufferedIOBase

_DEEPEST = 3
_NOT_DATA = re.compile(r"(?i)(^|/)(\.[^./]|__MACOSX/|readme|licen[cs]e|thumbs\.db)|/$")
# zipfile raises RuntimeError for a password, and NotImplementedError for an unknown method.
_DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
)


def unpack(
    data: bytes, origin: str, options: ReadOptions, wanted: str, most: int, notices: list[str]
) -> tuple[bytes, bool]:
    """Return the bytes of a text file, and whether it is one of several possible parts.

    A workbook's sheet comes as CSV.
    """
    has_parts = False
    for _ in range(_DEEPEST):
        has_parts |= data.startswith(ZIP) or is_tar(data)
        if (files := files_in(data, origin, most)) is not None:
            data = files[_choose(list(files), origin, options, wanted, notices)]()
        elif data.startswith(ZIP):
            from contact_broker.schedule.formats.parsing.workbook import sheet_as_csv

            data = sheet_as_csv(data, origin, options, wanted, most, notices)
        else:
            data = decompressed(data, origin, most)
        if not is_packed(data):
            return data, has_parts
    raise InputError("holds archives within archives; unpack it first", origin)


def files_in(data: bytes, origin: str, most: int) -> Files | None:
    """Return the data files of a zip or a tar. Return None for a workbook, or anything else."""

    def contents(size: int, opener: Callable[[], _Stream | None]) -> bytes:
        if size > most:
            raise too_large(origin, most)
        return _contents(lambda: opener() or io.BytesIO(), origin, most)

    files: Files = {}
    with _undamaged(origin):
        if data.startswith(ZIP):
            archive = zipfile.ZipFile(io.BytesIO(data))
            if _is_workbook(archive, origin, most):
                return None
            for entry in archive.infolist():
                opener = partial(archive.open, entry)
                files[entry.filename] = partial(contents, entry.file_size, opener)
        elif is_tar(data):
            tar = tarfile.TarFile(fileobj=io.BytesIO(data))
            for member in filter(tarfile.TarInfo.isfile, tar):
                files[member.name] = partial(
                    contents, member.size, partial(tar.extractfile, member)
                )
        else:
            return None
    return {name: read for name, read in files.items() if not _NOT_DATA.search(name)}


def decompressed(data: bytes, origin: str, most: int) -> bytes:
    """Undo gzip, bzip2 or xz. Other bytes are returned as they are."""
    if is_tar(data) or not data.startswith((GZIP, XZ, *BZIP2)):
        return data
    return _contents(lambda: _decompressing(io.BytesIO(data)), origin, most)


def stream_of(path: Path) -> Iterator[bytes]:
    """Yield the bytes of a file that may be compressed, without holding all of them."""
    with _undamaged(str(path)), path.open("rb") as file, _decompressing(file) as stream:
        while chunk := stream.read(input_limits.MIB // 4):
            yield chunk


def refuse_gtfs(names: list[str], origin: str) -> None:
    if called("stop_times.txt", names) and called("trips.txt", names):
        raise foreign_error(GTFS, origin)


def _choose(
    names: list[str], origin: str, options: ReadOptions, wanted: str, notices: list[str]
) -> str:
    if not options.sheet:
        refuse_gtfs(names, origin)
        # KONECT keeps a network in out.NAME, beside files that describe it.
        if any(re.search(r"(^|/)meta\.", name) for name in names):
            names = [name for name in names if re.search(r"(^|/)out\.[^/]*\Z", name)] or names
    return choose_part(names, "file", origin, options.sheet, wanted, notices)


def _is_workbook(archive: zipfile.ZipFile, origin: str, most: int) -> bool:
    names = archive.namelist()
    if "xl/workbook.xml" in names:
        # zipfile stops at the size that an entry declares, so a lie gains nothing.
        if sum(entry.file_size for entry in archive.infolist()) > most:
            raise too_large(origin, most)
        return True
    if "mimetype" in names or "[Content_Types].xml" in names:
        raise InputError("is a document of another kind; save it as .xlsx or CSV", origin)
    return False


def _decompressing(file: IO[bytes]) -> _Stream:
    start = file.read(len(BZIP2[0]))
    file.seek(0)
    if start.startswith(GZIP):
        return gzip.GzipFile(fileobj=file)
    if start.startswith(XZ):
        return lzma.LZMAFile(file)
    return bz2.BZ2File(file) if start.startswith(BZIP2) else file


def _contents(opener: Callable[[], _Stream], origin: str, most: int) -> bytes:
    with _undamaged(origin):
        with opener() as stream:
            survey(stream, origin, most)
        with opener() as stream:
            return stream.read()


@contextmanager
def _undamaged(origin: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"is an archive that cannot be unpacked: {error}", origin) from None
