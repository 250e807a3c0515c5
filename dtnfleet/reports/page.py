"""`report.html`: one page that needs no network and no scripts."""

import re
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

from dtn_wire.words import count
from dtnfleet.reports import wording
from dtnfleet.reports.charts import Chart, inline_svg
from dtnfleet.reports.contact_graph import ContactGraph
from dtnfleet.reports.graph_chart import graph_chart
from dtnfleet.reports.plots import distribution_chart, expectation_chart, metric_chart
from dtnfleet.reports.study import METRICS, Estimates, Study
from dtnfleet.results.metrics import mean_expectations
from dtnfleet.results.text import number, plain

_COUNTS = {
    "created": "Created",
    "delivered": "Delivered",
    "expired": "Expired",
    "dropped": "Dropped",
    "buffered": "Still buffered",
    "latency_median": "Median latency, s",
    "transmissions": "Transmissions",
    "overhead_ratio": "Overhead ratio",
}
_TILES = {
    "latency": "Latency if delivered, s",
    "delivery_rate": "Delivery rate",
    "hops": "Hops if delivered",
    "buffer_occupancy": "Messages per buffer",
}
_WAYS = ("estimated", "achieved", "optimal")


class Page:
    def __init__(self, study: Study, graph: ContactGraph | None, scenario: str) -> None:
        """`graph` and `scenario`, which is TOML, are those of the study's first run."""
        self.charts: list[Chart] = []
        """All that there are to export."""
        self._study = study
        self._parts: list[str] = []
        routers = study.routers
        self._title = f"{len(routers)} routers compared" if routers[1:] else f"Router {routers[0]}"
        self._first_seed = " This is the first seed's run." if study.trials[1:] else ""
        self._opening()
        self._metrics()
        self._outcomes()
        self._distribution()
        self._expectations()
        self._contacts(graph)
        self._heading("Scenario")
        if routers[1:] or study.trials[1:]:
            self._say("This is the first run's. The others differ in router, its options, or seed.")
        lines = "\n".join(map(_text, scenario.split("\n")))
        self._parts.append(f"<pre>{lines}</pre>")

    def html(self) -> str:
        style = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
        body = "\n".join(self._parts)
        return (
            '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f'<title>{_text(self._title)} · dtnfleet</title>\n<link rel="icon" href="data:,">\n'
            f"<style>\n{style}</style>\n<main>\n{body}\n</main>\n</html>\n"
        )

    def _opening(self) -> None:
        study, summary = self._study, self._study.first.summary
        self._parts.append(f"<h1>{_text(self._title)}</h1>")
        sizes = {"nodes": summary["nodes"], "meetings": summary["meetings"]}
        sizes["messages"] = summary["created"]
        facts = ", ".join(count(amount, noun) for noun, amount in sizes.items())
        facts += f", from {number(summary['start'])} s to {number(summary['end'])} s"
        seeds = study.seeds
        if seeds[1:]:
            self._say(f"Seeds {seeds[0]} to {seeds[-1]}. The first has {facts}.")
        else:
            self._say(f"{facts}; seed {seeds[0]}.")
        if any(run.result.summary["partial"] for trial in study.trials for run in trial.values()):
            self._parts.append(
                '<p class="warning"><b>Partial result.</b> The run did not finish. This page '
                f"describes it up to {number(summary['end'])} s.</p>"
            )

    def _metrics(self) -> None:
        study, estimates = self._study, self._study.estimates()
        compared = len(estimates) > 1
        metrics = [key for key in METRICS if compared or key != "latency_common"]
        charts = [metric_chart(study, estimates, key) for key in metrics]
        if not compared:
            self.charts += charts
            self._tiles(*estimates.values())
            self._say(wording.about_intervals(study))
            return
        self._heading("Metrics")
        rows = [
            [_text(router), *(self._figure(key, own) for key in metrics)]
            for router, own in estimates.items()
        ]
        self._table(["Router", *METRICS.values()], rows)
        self._say(wording.about_intervals(study))
        self._say(
            "Latency is given three ways, since a router that loses the hard messages looks fast "
            "over those that it delivers. The MinLat paper uses the second. All routers had the "
            "same contacts and traffic, so two can differ even where their intervals overlap."
        )
        self._show(charts)

    def _tiles(self, estimates: Estimates) -> None:
        tiles = "".join(
            f"<div>{title}{self._figure(key, estimates, 'b')}</div>"
            for key, title in _TILES.items()
        )
        self._parts.append(f'<div class="tiles">{tiles}</div>')
        until_end = estimates["latency_until_end"]
        if until_end.mean is not None and estimates["delivery_rate"].mean != 1:
            bounds = wording.bounds("latency", until_end)
            self._say(
                "With each undelivered message counted until the run's end, the mean latency is "
                f"{number(until_end.mean)} s{f' ({bounds})' if bounds else ''}."
            )

    def _figure(self, metric: str, estimates: Estimates, tag: str = "span") -> str:
        interval = estimates[metric]
        notes = (
            wording.bounds(metric, interval),
            count(interval.n, self._study.sample(metric)),
        )
        small = "".join(f"<small>{note}</small>" for note in notes if note and interval.n)
        return f"<{tag}>{wording.value(metric, interval.mean)}</{tag}>{small}"

    def _outcomes(self) -> None:
        study = self._study
        self._heading("Messages, mean per seed" if study.trials[1:] else "Messages")
        rows = [
            [_text(router), *(number(study.summary_mean(router, field)) for field in _COUNTS)]
            for router in study.routers
        ]
        self._table(["Router", *_COUNTS.values()], rows)

    def _distribution(self) -> None:
        self._heading("Latency distribution")
        if chart := distribution_chart(self._study):
            self._show([chart])
            pooled = " The seeds are pooled." if self._study.trials[1:] else ""
            self._say(f"A curve ends at its router's delivery rate.{pooled}")
        else:
            self._say("No message was delivered.")

    def _expectations(self) -> None:
        rows = []
        for router, run in self._study.trials[0].items():
            means, not_found = mean_expectations(run.result.latencies)
            if means or not_found:
                rows.append([_text(router), *map(number, (*map(means.get, _WAYS), not_found))])
        if not rows:
            return
        self._heading("Expected latency at the end")
        self._say(
            "Estimated is what a node believes. Achieved is what all nodes' decisions yield at the "
            "true meeting rates. Optimal is the least possible. The means are over nodes and "
            f"destinations with a route.{self._first_seed}"
        )
        ways = [f"{way.capitalize()}, s" for way in _WAYS]
        self._table(["Router", *ways, "Routes not yet found"], rows)
        self._show(filter(None, (expectation_chart(self._study, way) for way in _WAYS[:2])))

    def _contacts(self, graph: ContactGraph | None) -> None:
        self._heading("Contact graph")
        if graph is None:
            self._say("It cannot be drawn, since the run's files in `inputs/` are gone or changed.")
            return
        self._show([graph_chart(graph)])
        if self._first_seed:
            self._say(self._first_seed.strip())

    def _heading(self, words: str) -> None:
        self._parts.append(f"<h2>{words}</h2>")

    def _say(self, words: str) -> None:
        marked = re.sub("`([^`]*)`", r"<code>\1</code>", _text(words))
        self._parts.append(f"<p>{marked}</p>")

    def _show(self, charts: Iterable[Chart]) -> None:
        shown = list(charts)
        self.charts += shown
        self._parts.append(f'<div class="charts">{"".join(map(inline_svg, shown))}</div>')

    def _table(self, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        """Add a table whose cells are HTML already."""
        head = "".join(f"<th>{title}</th>" for title in header).replace(", s<", ",&nbsp;s<")
        body = "\n".join(
            f"<tr><th>{first}</th>{''.join(f'<td>{cell}</td>' for cell in rest)}</tr>"
            for first, *rest in rows
        )
        self._parts.append(
            f'<div class="table"><table><thead><tr>{head}</tr></thead>\n'
            f"<tbody>{body}</tbody></table></div>"
        )


def _text(words: str) -> str:
    return escape(plain(words), quote=False)
