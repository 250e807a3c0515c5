"""The charts of a run's time series."""

from functools import partial

from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from dtnfleet.reports.axes import from_zero, router_label, time_unit
from dtnfleet.reports.charts import HALF, WHOLE, Chart
from dtnfleet.reports.palette import MUTED, looks
from dtnfleet.reports.study import Study
from dtnfleet.reports.style import line

_CHARTS = {
    "deliveries": ("Messages delivered", "delivered", ("created", "created")),
    "copies": ("Copies in all buffers", "copies", None),
    "buffer_messages": ("Messages in the fullest buffer", "most_messages", None),
    "buffer_bytes": ("Bytes in all buffers", "bytes", ("most_bytes", "the fullest buffer")),
}
"""Each has a title, a field of `Sample`, and perhaps a further field with its label."""


def time_series_charts(study: Study) -> list[Chart]:
    """Show the first seed's runs. A folder of an earlier release has no time series."""
    series = {router: run.time_series for router, run in study.trials[0].items()}
    if not all(samples[1:] for samples in series.values()):
        return []
    first = series[study.routers[0]]
    unit, seconds = time_unit(first[-1].time - first[0].time)

    def draw(field: str, further: tuple[str, str] | None, axes: Axes) -> None:
        for at, (router, look) in enumerate(looks(series).items()):
            times = [(sample.time - first[0].time) / seconds for sample in series[router]]
            values = [getattr(sample, field) for sample in series[router]]
            marks = (0.2 * (at + 1) / len(series), 0.2)
            axes.plot(times, values, markevery=marks, **line(router, look))
        labels = [*map(router_label, series)]
        # Every router has the same messages, but its own fullest buffer.
        if further and (further[0] == "created" or len(series) == 1):
            last = series[study.routers[-1]]
            axes.plot(times, [getattr(sample, further[0]) for sample in last], ":", color=MUTED)
            labels.append(further[1])
        if len(series) > 1:
            axes.legend(axes.lines, labels, loc="upper left", bbox_to_anchor=(1, 1))
        elif labels[1:]:
            axes.legend(axes.lines, labels, loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
        axes.set(xlim=(0, times[-1]), ylim=from_zero(axes.yaxis))
        axes.set_xlabel(f"time since the start, {unit}")
        if field == "bytes":
            axes.yaxis.set_major_formatter(EngFormatter("B"))

    charts = []
    pixels = (WHOLE if len(series) > 1 else HALF, max(280, 90 + 20 * len(series)))
    for name, (title, field, further) in _CHARTS.items():
        fields = ("time", field, *(further or ())[:1])
        rows = [
            (router, *(getattr(sample, key) for key in fields))
            for router, samples in series.items()
            for sample in samples
        ]
        drawing = partial(draw, field, further)
        charts.append(Chart(f"{name}_over_time", title, pixels, ("router", *fields), rows, drawing))
    return charts
