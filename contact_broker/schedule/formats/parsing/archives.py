"""Getting at the file inside gzip, zip or a workbook."""

import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import IO

from contact_broker.schedule.formats.parsing.parts import choose_part
from contact_broker.schedule.formats.parsing.source import GZIP, ZIP, survey, too_large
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
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
)


def unpack(
    data: bytes, origin: str, options: ReadOptions, wanted: str, most: int, notices: list[str]
) -> bytes:
    """Return the bytes of a text file; a workbook's sheet comes as CSV."""

    def contents(opener: Callable[[], IO[bytes] | gzip.GzipFile]) -> bytes:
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
        names = [name for name in names if not _NOT_DATA.search(name)]
        name = choose_part(names, "file", origin, options.sheet, wanted, notices)
        if archive.getinfo(name).file_size > most:
            raise too_large(origin, most)
        return contents(lambda: archive.open(name))

    def from_gzip(data: bytes) -> bytes:
        return contents(lambda: gzip.GzipFile(fileobj=io.BytesIO(data)))

    for _ in range(_DEEPEST):
        try:
            data = from_gzip(data) if data.startswith(GZIP) else from_zip(data)
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(f"is an archive that cannot be unpacked: {error}", origin) from None
        if not data.startswith((GZIP, ZIP)):
            return data
    raise InputError("holds archives within archives; unpack it first", origin)
