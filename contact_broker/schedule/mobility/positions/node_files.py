"""A folder or an archive with one file for each node, as Cabspotting's is."""

import re
from collections.abc import Callable, Container, Iterator
from pathlib import PurePosixPath

from contact_broker.schedule import input_limits
from contact_broker.schedule.formats.parsing.archives import Files
from contact_broker.schedule.formats.parsing.folders import too_many_files
from contact_broker.schedule.formats.parsing.sheet import Sheet, shown
from contact_broker.schedule.formats.parsing.source import too_large
from contact_broker.schedule.mobility.positions.samples import NodeFile
from contact_broker.schedule.notices import InputWarning, LeftOut, Unused
from contact_broker.schedule.read_options import ReadOptions
from dtn_wire.words import some_of

_MOST_NOTICES = 10


class NodeFiles:
    def __init__(
        self,
        files: Files,
        sheet: Sheet,
        open_file: Callable[[bytes, str, ReadOptions], tuple[Sheet, int]],
    ) -> None:
        self.sheet = sheet
        """It has no text, and collects what was noticed in all the files."""
        self._files, self._open_file = files, open_file
        self._file_of: dict[str, str] = {}
        """By node."""
        self._notices: dict[str, list[str]] = {}
        """By notice, the files that have it."""

    def __iter__(self) -> Iterator[tuple[NodeFile, Sheet]]:
        """Open one file at a time, so that only one is in memory as text."""
        if len(self._files) > input_limits.NODES:
            raise too_many_files(self.sheet.origin)
        # Cabspotting lists its cabs in _cabs.txt.
        indexes = {name for name in self._files if PurePosixPath(name).name.startswith("_")}
        if indexes:
            listed = some_of([shown(name) for name in sorted(indexes)])
            self.sheet.inform(LeftOut(f"skipped the files whose names start with _: {listed}"))
        total = files_read = 0
        for name in sorted(self._files.keys() - indexes):
            node = _node_of(name)
            if self._file_of.setdefault(node, name) != name:
                both = f"{shown(self._file_of[node])} and {shown(name)}"
                raise self.sheet.error(f"the files {both} would both name node {shown(node)}")
            data = self._files[name]()
            own, size = None, len(data)
            if data and not data.isspace():
                own, size = self._open_file(data, f"{self.sheet.origin}/{name}", self.sheet.options)
            total += size
            if total > input_limits.FILE_BYTES:
                raise too_large(self.sheet.origin, input_limits.FILE_BYTES)
            if own:
                yield NodeFile(name, node), own
                self._take_over(own, name)
                files_read += 1
        self._summarise(files_read)

    def warn_about_missing(self, nodes: Container[str]) -> None:
        if empty := [shown(name) for node, name in self._file_of.items() if node not in nodes]:
            self.sheet.warn(f"files with no positions make no nodes: {some_of(empty)}")

    def _take_over(self, own: Sheet, name: str) -> None:
        self.sheet.used |= own.used
        self.sheet.bad_rows += own.bad_rows
        if own.bad_rows and not self.sheet.first_bad_row:
            self.sheet.first_bad_row = f"{name}, {own.first_bad_row}"
        for notice in dict.fromkeys(own.notices):
            self._notices.setdefault(notice, []).append(name)

    def _summarise(self, files: int) -> None:
        """Give each notice once, and the warnings first."""
        notices = sorted(self._notices, key=lambda notice: not isinstance(notice, InputWarning))
        for notice in notices[:_MOST_NOTICES]:
            names = self._notices[notice]
            if len(names) == files:
                self.sheet.inform(notice)
            elif not isinstance(notice, Unused):
                self.sheet.inform(type(notice)(f"{notice} (in {some_of(names, 2)})"))
        self.sheet.note(len(notices[_MOST_NOTICES:]), "further notice", "left out {}")


def _node_of(name: str) -> str:
    """The node of cabs/new_abboip.txt.gz is new_abboip. That of 10.0.0.7 keeps its last number."""
    name = PurePosixPath(name).name
    return re.sub(
        r"(?i)(?<=.)(?:\.[a-z][a-z0-9]*)??(?:\.gz|\.bz2|\.xz|\.zip)?\Z", "", name, count=1
    )
