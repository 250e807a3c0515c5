"""What a user can say about a file that the file does not say itself."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """Each field is a key of a scenario's `[reading]` table and a flag of the same name."""

    passers_by: bool = field(
        default=False,
        metadata={"help": "Haggle: keep the devices that were seen but recorded nothing."},
    )
    mutual: bool = field(
        default=False,
        metadata={"help": "Haggle: keep only the meetings that both devices recorded."},
    )
    columns: str | None = field(
        default=None,
        metadata={"help": "Columns of a CSV file with no known header, as in a,b,start,duration."},
    )
    encoding: str | None = field(
        default=None,
        metadata={"help": "Encoding of files that are not Unicode, such as cp1251."},
    )
    date_order: Literal["dmy", "mdy"] | None = field(
        default=None,
        metadata={"help": "Whether the day (dmy) or the month (mdy) is first in 01/02/2024."},
    )
    decimal_mark: Literal["point", "comma"] | None = field(
        default=None,
        metadata={"help": "The mark that starts a fraction, for numbers such as 1,234."},
    )
    sheet: str | None = field(
        default=None,
        metadata={"help": "Which sheet of a workbook, or which file of a zip archive, to read."},
    )
    direction: Literal["one-way", "two-way"] | None = field(
        default=None,
        metadata={"help": "Take every contact as this, whatever its format suggests."},
    )
    cut_from: float | None = field(
        default=None,
        metadata={"help": "Leave out what comes before this time, in seconds on the file's clock."},
    )
    cut_to: float | None = field(
        default=None,
        metadata={"help": "Leave out what comes from this time on."},
    )
    only_nodes: str | None = field(
        default=None,
        metadata={"help": "Keep only these nodes, as in n1,n2,n5."},
    )
    without_nodes: str | None = field(
        default=None,
        metadata={"help": "Leave out these nodes."},
    )

    @property
    def cuts_time(self) -> bool:
        return self.cut_from is not None or self.cut_to is not None

    @property
    def cuts_nodes(self) -> bool:
        return bool(self.only_nodes or self.without_nodes)


DEFAULT_OPTIONS = ReadOptions()
