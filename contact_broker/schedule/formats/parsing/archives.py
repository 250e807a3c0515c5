"""Getting at the file inside a compressed file, an archive or a workbook."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from typing import IO

from contact_broker.schedule.formats.parsing.parts import choose_part
from contact_broker.schedule.formats.parsing.source import (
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

    def choose(names: list[str]) -> str:
        names = [name for name in names if not _NOT_DATA.search(name)]
        # KONECT keeps a network in out.NAME, beside files that describe it.
        networks = [name for name in names if re.search(r"(^|/)out\.[^/]*\Z", name)]
        is_konect = any(re.search(r"(^|/)meta\.", name) for name in names) and not options.sheet
        names = networks if networks and is_konect else names
        return choose_part(names, "file", origin, options.sheet, wanted, notices)

    def contents(opener: Callable[[], IO[bytes] | io.BufferedIOBase]) -> bytes:
        with opener() as stream:
            survey(stream, origin, most)
        with opener() as stream:
            return stream.read()

    def from_zip(data: bytes) -> bytes:
        archive = zipfile.ZipFile(io.BytesIO(data))
        names = archive.namelist()
        if "xl/workbook.xml" in names:
            from contact_broker.schedule.formats.parsing.workbook import sheet_as_csv

            # zipfile stops at the size that an entry declares, so a lie gains nothing.
            if sum(entry.file_size for entry in archive.infolist()) > most:
                raise too_large(origin, most)
            return sheet_as_csv(data, origin, options, wanted, most, notices)
        if "mimetype" in names or "[Content_Types].xml" in names:
            raise InputError("is a document of another kind; save it as .xlsx or CSV", origin)
        name = choose(names)
        if archive.getinfo(name).file_size > most:
            raise too_large(origin, most)
        return contents(lambda: archive.open(name))

    def from_tar(data: bytes) -> bytes:
        with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
            members = {member.name: member for member in archive if member.isfile()}
            member = members[choose(list(members))]
            if member.size > most:
                raise too_large(origin, most)
            return contents(lambda: archive.extractfile(member) or io.BytesIO())

    def decompressed(data: bytes) -> bytes:
        if data.startswith(GZIP):
            return contents(lambda: gzip.GzipFile(fileobj=io.BytesIO(data)))
        return contents(
            lambda: (lzma.LZMAFile if data.startswith(XZ) else bz2.BZ2File)(io.BytesIO(data))
        )

    has_parts = False
    for _ in range(_DEEPEST):
        opener = from_zip if data.startswith(ZIP) else from_tar if is_tar(data) else decompressed
        has_parts |= opener is not decompressed
        try:
            data = opener(data)
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(f"is an archive that cannot be unpacked: {error}", origin) from None
        if not is_packed(data):
            return data, has_parts
    raise InputError("holds archives within archives; unpack it first", origin)
