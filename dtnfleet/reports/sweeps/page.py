"""What a sweep's `report.html` says."""

from itertools import islice

from dtn_wire.words import count, some_of
from dtnfleet.reports import conclusion as of_routers
from dtnfleet.reports.charts import Chart, inline_svg
from dtnfleet.reports.markup import Document, Html, estimate, table, tag
from dtnfleet.reports.samples import METRICS, Samples
from dtnfleet.reports.sweeps.figures import figures, slices
from dtnfleet.reports.sweeps.findings import conclusion, paired_tests
from dtnfleet.reports.sweeps.table import Sweep
from dtnfleet.results.file_names import FIGURES, MEANS, TESTS
from dtnfleet.results.text import number

_MOST_ROWS = 200


class SweepPage(Document):
    def __init__(self, sweep: Sweep) -> None:
        super().__init__(f"Sweep of {some_of(sweep.keys or [sweep.compared])}")
        self.charts: list[Chart] = []
        self._sweep = sweep
        sizes = count(len(sweep.routers), f"{sweep.compared}s"), count(len(sweep.points), "points")
        self.say(
            f"The sweep has {count(sweep.runs, 'runs')}: {sizes[0]} at {sizes[1]}, with "
            f"{count(sweep.seed_count, 'seeds')}. Each figure is a mean over the seeds, with its "
            "95% interval if there are several. A seed with no value, as when nothing arrived, is "
            "left out."
        )
        self.heading("Conclusion")
        found = conclusion(sweep)
        self.add(tag("ul", *(tag("li", tag("b", title), f": {words}") for title, words in found)))
        self._figures()
        for metric in sweep.distinct_metrics():
            self.heading(METRICS[metric])
            self._means(metric)
            self._tests(metric)

    def _figures(self) -> None:
        drawn, left_out = slices(self._sweep)
        for along in drawn:
            title = f"Against {along.key}" if along.key else "Figures"
            self.heading(f"{title}, at {along.others}" if along.others else title)
            charts = list(figures(self._sweep, along))
            self.charts += charts
            shown = (
                tag("figure", Html(inline_svg(it)), tag("small", f"{FIGURES}/{it.name}.pdf"))
                for it in charts
            )
            self.add(tag("div", *shown, style="charts"))
        self.say(
            "Latency if delivered flatters a router that loses the hard messages. Latency until "
            "the end counts an undelivered message until the run's end. Against transmissions, a "
            "line joins a router's marks in the order of the key's values."
        )
        if left_out:
            self.say(f"{left_out:,} further sets of figures are left out. `{MEANS}` has all means.")

    def _means(self, metric: str) -> None:
        sweep, routers = self._sweep, self._sweep.routers
        rows = [
            [sweep.describe(point), *(_mean(samples, metric, router) for router in routers)]
            for point, samples in islice(sweep.points.items(), _MOST_ROWS)
        ]
        self.table(["", *routers], rows)
        if len(rows) < len(sweep.points):
            self.say(f"These are the first {len(rows)} points. `{MEANS}` has all of them.")

    def _tests(self, metric: str) -> None:
        sweep = self._sweep
        tests = (
            [
                sweep.describe(point),
                f"{router} − {other}",
                _amount(metric, difference.mean),
                f"{_amount(metric, difference.low)} to {_amount(metric, difference.high)}",
                "no test" if p is None else of_routers.p_in_words(p),
            ]
            for point, samples in sweep.points.items()
            for router, other, difference, p in paired_tests(samples, metric)
            if difference.n > 1
        )
        if rows := list(islice(tests, _MOST_ROWS)):
            which = f"The first {len(rows)} paired tests" if next(tests, None) else "Paired tests"
            header = ["", "Pair", "Difference", "95% interval", "Student's test"]
            summary = tag("summary", f"{which}, from {TESTS}")
            self.add(tag("details", summary, table(header, rows)))


def _mean(samples: Samples, metric: str, router: str) -> str:
    if router not in samples.estimates:
        return "–"
    return estimate(metric, samples.estimates[router][metric], "seeds", samples.seed_count)


def _amount(metric: str, value: float | None) -> str:
    is_share = metric == "delivery_rate" and value is not None
    return f"{number(100 * (value or 0))} points" if is_share else number(value)
