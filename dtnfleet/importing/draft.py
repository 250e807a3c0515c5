"""A scenario in the making, and its text: each key with the setting that it came from."""

import re
import textwrap
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import tomli_w

from contact_broker.schedule.formats.parsing.sheet import shown
from dtnfleet.importing.properties import Setting
from dtnfleet.results.text import plain

_COMMENT_COLUMN = 38


class Made(NamedTuple):
    """A file that the import writes itself. One that it copies is a `Path`."""

    name: str
    content: bytes


Attachment = Path | Made


class Batch(NamedTuple):
    """About how many messages a generator or a line makes, and the bounds of their sizes."""

    messages: float
    least: float
    most: float


class Remark(NamedTuple):
    setting: Setting
    text: str

    def __str__(self) -> str:
        key, value, file, line = self.setting
        return f"{file}, line {line}: {key[:100]} = {shown(value)}: {self.text}"


@dataclass(slots=True)
class Table:
    heading: str = ""
    keys: dict[str, tuple[object, str]] = field(default_factory=dict)
    """Each with its value and its comment."""

    def put(self, key: str, value: object, source: Setting | str | None = None) -> None:
        if value is not None:
            self.keys[key] = value, source.key if isinstance(source, Setting) else source or ""


@dataclass(slots=True)
class Draft:
    title: str = ""
    top: Table = field(default_factory=Table)
    tables: list[Table] = field(default_factory=list)
    unhonoured: list[Remark] = field(default_factory=list)
    """Settings that would change the result, and that we cannot follow."""
    unwritten: list[Remark] = field(default_factory=list)
    """Settings of reports that we lack."""
    minor: list[Remark] = field(default_factory=list)
    """Settings that we cannot follow exactly, but whose effect on the result should be small."""
    idle: list[Remark] = field(default_factory=list)
    """Settings that change no result."""
    step: Setting | None = None
    """`Scenario.updateInterval`. Its effect is judged later, when the contacts are known."""
    batches: list[Batch] = field(default_factory=list)
    """All the run's messages."""

    def table(self, heading: str) -> Table:
        self.tables.append(Table(heading))
        return self.tables[-1]

    def cannot_honour(self, setting: Setting, text: str) -> None:
        if (remark := Remark(setting, text)) not in self.unhonoured:
            self.unhonoured.append(remark)

    def cannot_honour_rest(self, rest: Iterable[Setting], main: Setting) -> None:
        for setting in rest:
            self.cannot_honour(setting, f"it goes with {main.key[:100]}")

    def text(self, place: Callable[[Attachment], str]) -> str:
        """`place` gives the path by which the scenario is to name a file."""
        lines = _comment(self.title)
        for heading, remarks in (
            ("NOT HONOURED, so the ONE's results may differ:", self.unhonoured),
            ("Small differences:", self.minor),
            ("Reports that differ:", self.unwritten),
        ):
            if remarks:
                lines += ["#", f"# {heading}", *_comment(*map(str, remarks), indent="- ")]
        for table in (self.top, *self.tables):
            lines += ["", table.heading] if table.heading else [""]
            for key, (value, comment) in table.keys.items():
                line = f"{key} = {_value(value, place)}"
                lines.append(f"{line:{_COMMENT_COLUMN}}  # {plain(comment)}" if comment else line)
        reasons: dict[str, list[str]] = {}
        for setting, reason in self.idle:
            reasons.setdefault(reason, []).append(setting.key[:100])
        if reasons:
            lines += ["", "# Settings that change no result:"]
            lines += _comment(
                *(f"{why}: {', '.join(keys)}" for why, keys in reasons.items()), indent="- "
            )
        return "".join(f"{line}\n" for line in lines)


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name, str)


def with_unit(count: float, suffix: str = "") -> object:
    """Write 5000000 bytes as 5MB."""
    for unit, scale in (("GB", 10**9), ("MB", 10**6), ("kB", 1000), ("MiB", 2**20), ("KiB", 1024)):
        if count and count % scale == 0:
            return f"{int(count) // scale}{unit}{suffix}"
    return f"{count:.17g}B{suffix}" if suffix else count


def _comment(*paragraphs: str, indent: str = "") -> list[str]:
    first, rest = f"# {indent}", f"# {' ' * len(indent)}"
    wrapper = textwrap.TextWrapper(100, first, rest, break_long_words=False, break_on_hyphens=False)
    return [line for text in paragraphs for line in wrapper.wrap(plain(text))]


def _value(value: object, place: Callable[[Attachment], str]) -> str:
    if isinstance(value, Path | Made):
        value = place(value)
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_value(it, place)}" for key, it in value.items()) + " }"
    if isinstance(value, Iterable) and not isinstance(value, str):
        items = [_value(item, place) for item in value]
        is_long = sum(map(len, items)) > 80
        return (
            "[\n" + "".join(f"  {it},\n" for it in items) + "]"
            if is_long
            else f"[{', '.join(items)}]"
        )
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    return tomli_w.dumps({"v": value}).removeprefix("v = ").rstrip("\n")
