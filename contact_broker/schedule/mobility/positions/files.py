"""Opens what `positions` names: a file, or a folder or an archive with a file for each node."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from contact_broker.schedule import input_limits
from contact_broker.schedule.formats.parsing import archives
from contact_broker.schedule.formats.parsing.folders import chunks_of
from contact_broker.schedule.formats.parsing.parts import called
from contact_broker.schedule.formats.parsing.sheet import Sheet
from contact_broker.schedule.formats.parsing.source import is_packed, is_xml, read_bytes
from contact_broker.schedule.formats.parsing.text import decode
from contact_broker.schedule.formats.parsing.xml import XmlSheet
from contact_broker.schedule.mobility.positions.node_files import NodeFiles
from contact_broker.schedule.read_options import ReadOptions
from dtn_wire.errors import InputError

_DEFAULT_PART = "scenario"
"""The file of an archive, or the sheet of a workbook, that is read without --sheet."""


def open_positions(path: Path, options: ReadOptions) -> Sheet | NodeFiles:
    origin, most = str(path), input_limits.FILE_BYTES
    if _is_xml_file(path):
        return XmlSheet(partial(archives.stream_of, path), origin, options, [])
    data = b"".join(chunks_of(path)) if path.is_dir() else read_bytes(path, most)
    data = archives.decompressed(data, origin, most)
    files = archives.files_in(data, origin, most) or {}
    names = list(files)
    is_one_chosen = called(_DEFAULT_PART, names) or (options.sheet and called(options.sheet, names))
    if len(files) > 1 and not is_one_chosen:
        archives.refuse_gtfs(names, origin)
        return NodeFiles(files, Sheet("", origin, options, []), _sheet_of)
    return _sheet_of(data, origin, options)[0]


def _sheet_of(data: bytes, origin: str, options: ReadOptions) -> tuple[Sheet, int]:
    """Also return the size of the file, unpacked."""
    notices: list[str] = []
    if is_packed(data):
        most = input_limits.FILE_BYTES
        data, _ = archives.unpack(data, origin, options, _DEFAULT_PART, most, notices)
    if is_xml(data):
        return XmlSheet(partial(_in_chunks, data), origin, options, notices), len(data)
    text = decode(data, origin, options.encoding, notices)
    return Sheet(text, origin, options, notices), len(data)


def _is_xml_file(path: Path) -> bool:
    """A pipe can be read only once, so it is not tested. `read_bytes` reports any error."""
    with suppress(InputError, OSError):
        return path.is_file() and is_xml(next(archives.stream_of(path), b""))
    return False


def _in_chunks(data: bytes) -> Iterator[bytes]:
    size = input_limits.MIB // 4
    return (data[at : at + size] for at in range(0, len(data), size))
