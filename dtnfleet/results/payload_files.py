"""Where a run keeps the payloads of applications: each once, under its digest."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dtn_wire.errors import InputError
from dtnfleet.results.run_folder import PAYLOADS, RunFolder
from dtnfleet.results.whole_files import whole_bytes
from dtnfleet.scenario.keys import Scenario

_SPARE_BYTES = 16 * 2**20
"""Payloads must leave room for the run's own records."""


class PayloadsOnDisk:
    def __init__(self, folder: RunFolder | Path, scenario: Scenario) -> None:
        """A run with no folder of its own gives a temporary one."""
        self._folder = folder
        self._root = folder.path if isinstance(folder, RunFolder) else folder
        self._places = [self._root / PAYLOADS]
        if scenario.injections:
            # A fleet that repeats a stored run finds that run's payloads beside its journal.
            self._places.append(scenario.injections.parent.parent / PAYLOADS)

    def has(self, digest: str) -> bool:
        return (self._places[0] / digest).is_file()

    def check_room(self, length: int) -> None:
        with self._refusing("keep"):
            free = shutil.disk_usage(self._root).free
        if free < length + _SPARE_BYTES:
            cause = f"the payload has {length:,} bytes, and the run needs {_SPARE_BYTES:,} more"
            raise InputError(f"the fleet's disk is full: {cause}, but only {free:,} are free")

    def write(self, digest: str, data: bytes | bytearray) -> None:
        with self._refusing("keep"):
            if isinstance(self._folder, RunFolder):
                self._folder.files.claim(f"{PAYLOADS}/{digest}")
            self._places[0].mkdir(exist_ok=True)
            with whole_bytes(self._places[0] / digest) as file:
                file.write(data)

    def read(self, digest: str, offset: int, most: int) -> bytes:
        paths = [place / digest for place in self._places]
        with self._refusing("read"), next(filter(Path.is_file, paths), paths[0]).open("rb") as file:
            file.seek(min(offset, 2**62))
            return file.read(most)

    @contextmanager
    def _refusing(self, verb: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            place = self._places[0]
            raise InputError(
                f"the fleet cannot {verb} a payload in {place}: {error.strerror}"
            ) from None


class PayloadsInMemory:
    """For `emulate` with no folder."""

    def __init__(self) -> None:
        self._payloads: dict[str, bytes] = {}

    def has(self, digest: str) -> bool:
        return digest in self._payloads

    def check_room(self, length: int) -> None:
        """Only the limit on all of a run's payloads applies."""

    def write(self, digest: str, data: bytes | bytearray) -> None:
        self._payloads[digest] = bytes(data)

    def read(self, digest: str, offset: int, most: int) -> bytes:
        if digest not in self._payloads:
            raise InputError("the payloads of a stored run can be read only with `out`")
        return self._payloads[digest][offset : offset + most]
