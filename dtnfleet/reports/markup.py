"""The HTML of a page that needs no network and no scripts. Whatever is passed in stays text."""

import re
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

from dtn_wire.words import count
from dtnfleet.reports import wording
from dtnfleet.reports.charts import Chart, inline_svg
from dtnfleet.reports.statistics import Interval
from dtnfleet.results.text import plain


class Html(str):
    """Markup, as opposed to text."""


def text(words: str) -> Html:
    return words if isinstance(words, Html) else Html(escape(plain(words), quote=False))


def tag(name: str, *content: str, style: str = "") -> Html:
    """`style` is a class of page.css."""
    opening = f'{name} class="{style}"' if style else name
    return Html(f"<{opening}>{''.join(map(text, content))}</{name}>")


def estimate(metric: str, interval: Interval, over: str, size: int, element: str = "span") -> Html:
    """Show a mean and its interval. Say what it is a mean of, only if that is not all `size`."""
    notes = [wording.bounds(metric, interval)]
    if 0 < interval.n < size:
        notes.append(count(interval.n, over))
    figure = tag(element, wording.value(metric, interval.mean))
    return Html(figure + "".join(tag("small", note) for note in notes if note))


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Html:
    titles = (Html(re.sub(", s$", ",&nbsp;s", text(title))) for title in header)
    head = tag("thead", tag("tr", *(tag("th", title) for title in titles)))
    lines = (tag("tr", tag("th", row[0]), *(tag("td", c) for c in row[1:])) for row in rows)
    body = tag("tbody", Html("\n".join(lines)))
    return tag("div", tag("table", head, body), style="table")


class Document:
    def __init__(self, title: str) -> None:
        self._title = title
        self._parts = [tag("h1", title)]

    def add(self, part: Html) -> None:
        self._parts.append(part)

    def heading(self, words: str) -> None:
        self.add(tag("h2", words))

    def say(self, words: str) -> None:
        """Add a paragraph of our own, in which backticks mark code."""
        self.add(tag("p", Html(re.sub("`([^`]*)`", r"<code>\1</code>", text(words)))))

    def show(self, charts: Iterable[Chart]) -> None:
        self.add(tag("div", *(Html(inline_svg(chart)) for chart in charts), style="charts"))

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        self.add(table(header, rows))

    def html(self) -> str:
        style = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
        body = "\n".join(self._parts)
        return (
            '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f'<title>{text(self._title)} · dtnfleet</title>\n<link rel="icon" href="data:,">\n'
            f"<style>\n{style}</style>\n<main>\n{body}\n</main>\n</html>\n"
        )
