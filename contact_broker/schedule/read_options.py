"""What a user can say about a file that the file does not say itself."""

from dataclasses import dataclass, field, fields
from typing import Any, Literal

FORMATS = {
    "one": "one",
    "one-created": "one_created",
    "tvg": "tvg",
    "pons": "pons",
    "hdtn": "hdtn",
    "asabr": "asabr",
    "ccm": "ccm",
    "ion": "ion",
    "haggle": "haggle",
    "sociopatterns": "sociopatterns",
    "csv": "own_csv",
}
"""Each one's module in `formats`, in order of detection; `csv` takes any file, so it is last."""
TABLES = ("csv", "haggle", "sociopatterns")
"""The formats that are bare columns, and so can be mistaken for each other."""


def _option(value: str, help_text: str) -> Any:
    """`value` stands for the flag's value in the help."""
    return field(default=None, metadata={"help": help_text, "value": value})


def _switch(help_text: str) -> Any:
    return field(default=False, metadata={"help": help_text})


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """Each field is a key of a scenario's `[reading]` table and a flag of the same name."""

    passers_by: bool = _switch(
        "Keep what was only seen: Haggle's passers-by, and nodes such as -1."
    )
    mutual: bool = _switch("Haggle: keep only the meetings that both devices recorded.")
    columns: str | None = _option(
        "A,B,C", "What a table's columns hold, as in a,b,start,duration; - ignores one."
    )
    encoding: str | None = _option(
        "NAME", "Encoding of files that are not Unicode, such as cp1251."
    )
    date_order: Literal["dmy", "mdy"] | None = _option(
        "dmy|mdy", "Whether the day (dmy) or the month (mdy) is first in 01/02/2024."
    )
    decimal_mark: Literal["point", "comma"] | None = _option(
        "point|comma", "The mark that starts a fraction, for numbers such as 1,234."
    )
    sheet: str | None = _option(
        "NAME", "Which sheet of a workbook, or which file of an archive, to read."
    )
    direction: Literal["one-way", "two-way"] | None = _option(
        "one-way|two-way", "Take every contact as this, whatever its format suggests."
    )
    cut_from: float | None = _option(
        "SECONDS", "Leave out what comes before this time on the file's clock."
    )
    cut_to: float | None = _option("SECONDS", "Leave out what comes from this time on.")
    only_nodes: str | None = _option("A,B,C", "Keep only these nodes, as in n1,n2,n5.")
    without_nodes: str | None = _option("A,B,C", "Leave out these nodes.")
    time_unit: Literal["s", "ms", "us", "ns", "min", "h"] | None = _option(
        "UNIT", "Of times and durations that name none: s, ms, us, ns, min or h."
    )
    tick: float | None = _option(
        "SECONDS", "Each row is a sighting that covers this long before its time; 0 for none."
    )
    skip_bad_rows: bool = _switch("Skip and count the rows that cannot be read.")

    @property
    def cuts_time(self) -> bool:
        return self.cut_from is not None or self.cut_to is not None

    @property
    def cuts_nodes(self) -> bool:
        return bool(self.only_nodes or self.without_nodes)


DEFAULT_OPTIONS = ReadOptions()
TIME_OPTIONS = tuple(it.name for it in fields(ReadOptions) if it.metadata.get("value") == "SECONDS")
LATER_OPTIONS = ("time_unit", "tick", "skip_bad_rows")
"""Those that release 0.1.0 lacks."""
