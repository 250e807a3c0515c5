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
        "Keep Haggle devices that recorded nothing, and placeholder nodes such as -1."
    )
    mutual: bool = _switch("Keep only the Haggle meetings that both devices recorded.")
    columns: str | None = _option(
        "A,B,C", "Name the columns, as in a,b,-,start,end. A dash skips one."
    )
    encoding: str | None = _option(
        "NAME", "Use this encoding for non-Unicode files, such as cp1251."
    )
    date_order: Literal["dmy", "mdy"] | None = _option(
        "dmy|mdy", "Read 01/02/2024 with the day or the month first."
    )
    decimal_mark: Literal["point", "comma"] | None = _option(
        "point|comma", "Choose the decimal separator."
    )
    sheet: str | None = _option("NAME", "Choose a workbook's sheet or an archive's file.")
    direction: Literal["one-way", "two-way"] | None = _option(
        "one-way|two-way", "Override every contact's direction."
    )
    cut_from: float | None = _option(
        "SECONDS", "Skip everything before this time on the file's clock."
    )
    cut_to: float | None = _option("SECONDS", "Skip everything from this time on.")
    only_nodes: str | None = _option("A,B,C", "Keep only these nodes.")
    without_nodes: str | None = _option("A,B,C", "Leave out these nodes.")
    time_unit: Literal["s", "ms", "us", "ns", "min", "h"] | None = _option(
        "UNIT", "Read times without a unit as s, ms, us, ns, min or h."
    )
    tick: float | None = _option(
        "SECONDS", "Read each sighting as a contact this long, ending at its time."
    )
    skip_bad_rows: bool = _switch("Skip and count unreadable rows.")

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
