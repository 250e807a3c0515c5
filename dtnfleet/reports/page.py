"""What `report.html` says, and in which order."""

from dtn_wire.words import count, some_of
from dtnfleet.reports import conclusion, wording
from dtnfleet.reports.charts import Chart
from dtnfleet.reports.contact_graph import ContactGraph
from dtnfleet.reports.graph_chart import graph_chart
from dtnfleet.reports.links import add_links
from dtnfleet.reports.markup import Document, Html, estimate, tag, text
from dtnfleet.reports.messages import add_messages
from dtnfleet.reports.over_time import time_series_charts
from dtnfleet.reports.plots import (
    distribution_chart,
    expectation_chart,
    metric_chart,
    trade_off_chart,
)
from dtnfleet.reports.samples import COSTS, METRICS, Estimates
from dtnfleet.reports.study import Study
from dtnfleet.results.metrics import mean_expectations
from dtnfleet.results.text import number
from dtnfleet.undelivered.account import Account

_COUNTS = {
    "created": "Created",
    "delivered": "Delivered",
    "expired": "Expired",
    "dropped": "Dropped",
    "buffered": "Still buffered",
    "latency_median": "Median latency, s",
    "transmissions": "Transmissions",
    "aborted": "Transfers aborted",
    "lost": "Transfers lost",
    "overhead_ratio": "Overhead ratio",
}
_TILES = {
    "latency": "Latency if delivered, s",
    "delivery_rate": "Delivery rate",
    "hops": "Hops if delivered",
    "buffer_occupancy": "Messages per buffer",
}
_WAYS = ("estimated", "achieved", "optimal")


class Page(Document):
    def __init__(
        self, study: Study, scenario: str, graph: ContactGraph | None, account: Account | None
    ) -> None:
        """All but `study` are of its first run. `scenario` is TOML."""
        routers = study.routers
        self._compares = len(routers) > 1
        title = f"{len(routers)} routers compared" if self._compares else f"Router {routers[0]}"
        super().__init__(title)
        self.charts: list[Chart] = []
        """All that there are to export, whether the page shows them or not."""
        self._study = study
        self._first_seed = " This is the first seed's run." if study.trials[1:] else ""
        self._opening()
        if self._compares:
            self._conclusion()
            self._metrics()
        else:
            self._tiles(*study.estimates.values())
        self._outcomes()
        add_messages(self, study, account)
        add_links(self, study)
        self._distribution()
        self._over_time()
        self._expectations()
        if account and account.setup.network.world:
            self._map(account)
        self._contacts(graph)
        self.heading("Scenario")
        if self._compares or study.trials[1:]:
            self.say("This is the first run's. The others differ in router, its options, or seed.")
        self.add(tag("pre", Html("\n".join(map(text, scenario.split("\n"))))))

    def _opening(self) -> None:
        study, summary = self._study, self._study.first.summary
        sizes = {"nodes": summary["nodes"], "meetings": summary["meetings"]}
        sizes["messages"] = summary["created"]
        facts = ", ".join(count(amount, noun) for noun, amount in sizes.items())
        facts += f", from {number(summary['start'])} s to {number(summary['end'])} s"
        seeds = study.seeds
        if seeds[1:]:
            self.say(f"Seeds {seeds[0]} to {seeds[-1]}. The first has {facts}.")
        else:
            self.say(f"{facts}; seed {seeds[0]}.")
        if (warmup := study.first.scenario.warmup) is not None and warmup > summary["start"]:
            self.say(f"Messages of the warm-up, before {number(warmup)} s, are left out.")
        if any(run.result.summary["partial"] for trial in study.trials for run in trial.values()):
            until = f"This page describes it up to {number(summary['end'])} s."
            warning = tag("b", "Partial result."), f" The run did not finish. {until}"
            self.add(tag("p", *warning, style="warning"))

    def _conclusion(self) -> None:
        self.heading("Conclusion")
        found = conclusion.sentences(self._study)
        self.add(tag("ul", *(tag("li", tag("b", title), f": {words}") for title, words in found)))
        self.say(conclusion.about_tests(self._study))

    def _metrics(self) -> None:
        study = self._study
        estimates, metrics = study.estimates, study.distinct_metrics()
        self.heading("Metrics")
        of_delivery = [m for m in metrics if m.startswith(("latency", "delivery"))]
        for columns in (of_delivery, [m for m in metrics if m not in of_delivery]):
            rows = [[r, *(self._figure(m, own) for m in columns)] for r, own in estimates.items()]
            self.table(["Router", *(METRICS[metric] for metric in columns)], rows)
        self.say(wording.about_intervals(study))
        if sum(metric.startswith("latency") for metric in metrics) > 1:
            self.say(
                "Latency is given in more than one way, since a router that loses the hard "
                "messages looks fast over those that it delivers. The MinLat paper takes the "
                "messages that all routers delivered."
            )
        self.say(
            "All routers had the same contacts and traffic, so two can differ even where their "
            "intervals overlap."
        )
        charts = {metric: metric_chart(study, metric) for metric in METRICS}
        self.charts += charts.values()
        self.show(charts[m] for m in metrics if len({own[m] for own in estimates.values()}) > 1)
        self.charts.append(chart := trade_off_chart(study))
        self.show([chart])

    def _tiles(self, estimates: Estimates) -> None:
        needless = ("latency_common", *(() if self._study.trials[1:] else COSTS))
        self.charts += (metric_chart(self._study, m) for m in METRICS if m not in needless)
        tiles = (tag("div", name, self._figure(m, estimates, "b")) for m, name in _TILES.items())
        self.add(tag("div", *tiles, style="tiles"))
        until_end = estimates["latency_until_end"]
        if until_end.mean is not None and estimates["delivery_rate"].mean != 1:
            bounds = wording.bounds("latency", until_end)
            self.say(
                "With each undelivered message counted until the run's end, the mean latency is "
                f"{number(until_end.mean)} s{f' ({bounds})' if bounds else ''}."
            )
        self.say(wording.about_intervals(self._study))

    def _figure(self, metric: str, estimates: Estimates, element: str = "span") -> Html:
        over, size = self._study.sample(metric), self._study.sample_size(metric)
        return estimate(metric, estimates[metric], over, size, element)

    def _outcomes(self) -> None:
        study = self._study
        self.heading("Messages, mean per seed" if study.trials[1:] else "Messages")
        columns = {
            title: [number(study.summary_mean(router, field)) for router in study.routers]
            for field, title in _COUNTS.items()
            if field in study.first.summary and not (self._compares and field in METRICS)
        }
        if self._compares:
            alike = {title: cells[0] for title, cells in columns.items() if len({*cells}) == 1}
            columns = {title: cells for title, cells in columns.items() if title not in alike}
            if alike:
                listed = some_of([f"{t.lower()} ({cell})" for t, cell in alike.items()], 12)
                self.say(f"All routers have the same figure for {listed}.")
        if columns:
            rows = zip(study.routers, *columns.values(), strict=True)
            self.table(["Router", *columns], rows)

    def _distribution(self) -> None:
        self.heading("Latency distribution")
        if chart := distribution_chart(self._study):
            self.charts.append(chart)
            self.show([chart])
            pooled = " The seeds are pooled." if self._study.trials[1:] else ""
            self.say(f"A curve ends at its router's delivery rate.{pooled}")
        else:
            self.say("No message was delivered.")

    def _over_time(self) -> None:
        if charts := time_series_charts(self._study):
            self.heading("Over time")
            self.charts += charts
            self.show(charts)
            self.say(f"The charts show samples, so they can miss a brief peak.{self._first_seed}")

    def _expectations(self) -> None:
        rows = []
        for router, run in self._study.trials[0].items():
            means, not_found = mean_expectations(run.result.latencies)
            if means or not_found:
                rows.append([router, *map(number, (*map(means.get, _WAYS), not_found))])
        if not rows:
            return
        self.heading("Expected latency at the end")
        self.say(
            "Estimated is what a node believes. Achieved is what all nodes' decisions yield at the "
            "true meeting rates. Optimal is the least possible. The means are over nodes and "
            f"destinations with a route.{self._first_seed}"
        )
        ways = [f"{way.capitalize()}, s" for way in _WAYS]
        self.table(["Router", *ways, "Routes not yet found"], rows)
        charts = [chart for way in _WAYS[:2] if (chart := expectation_chart(self._study, way))]
        self.charts += charts
        routes = (r for run in self._study.trials[0].values() for r in run.result.latencies)
        are_alike = all(number(route.estimated) == number(route.achieved) for route in routes)
        self.show(charts[:1] if are_alike else charts)

    def _map(self, account: Account) -> None:
        # It loads SciPy's graphs and trees, which only a run with movement has already.
        from dtnfleet.reports.movement import add_map

        self.charts += add_map(self, account.setup, account.end, self._first_seed)

    def _contacts(self, graph: ContactGraph | None) -> None:
        self.heading("Contact graph")
        if graph is None:
            self.say("It cannot be drawn, since the run's files in `inputs/` are gone or changed.")
            return
        self.charts.append(chart := graph_chart(graph))
        self.show([chart])
        if self._first_seed:
            self.say(self._first_seed.strip())
