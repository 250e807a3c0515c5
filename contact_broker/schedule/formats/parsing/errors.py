"""What readers raise. No message here gives advice: `guessing` adds the flags that it has tried."""

from collections.abc import Mapping
from typing import Literal

from dtn_wire.errors import InputError

Flags = Mapping[str, object]
"""Fields of `ReadOptions`, and `format`."""

Fault = Literal["row", "no header", "unknown header", "other"]


class CellError(ValueError):
    """What is wrong with a row. Whoever walks the rows adds the file and the line."""

    def __init__(self, cause: str, *tries: Flags) -> None:
        super().__init__(cause)
        self.tries = tries


class FileError(CellError):
    """A row shows that something is wrong with the whole file, so it cannot just be skipped."""


class ReadError(InputError):
    def __init__(
        self, cause: str, origin: str, line: int | None, fault: Fault, tries: tuple[Flags, ...]
    ) -> None:
        super().__init__(cause, origin, line)
        self.cause, self.origin, self.line = cause, origin, line
        self.fault, self.tries = fault, tries
