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


DEFAULT_OPTIONS = ReadOptions()
