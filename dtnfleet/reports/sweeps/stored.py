"""Writes the report of a sweep into its folder."""

import re
from pathlib import Path

from dtnfleet.results.file_names import COMPARISON, FIGURES, LATEX_TABLE, MEANS, PAGE, TESTS
from dtnfleet.results.output_folder import Contents, OutputFolder
from dtnfleet.results.whole_files import whole, write_csv

_FORMS = ("pdf", "svg")
_TABLES = (MEANS, TESTS, LATEX_TABLE)
_FIGURE = rf"{FIGURES}/[a-z_]+(?:-by-[\w-]+)?\.(?:{'|'.join(_FORMS)})"
_REPORT = Contents(re.compile("|".join([*map(re.escape, (PAGE, *_TABLES)), _FIGURE])), lambda _: ())


def write_sweep_report(path: Path) -> Path:
    from dtnfleet.reports.charts import export_for_print
    from dtnfleet.reports.statistics import Interval
    from dtnfleet.reports.sweeps.findings import paired_tests
    from dtnfleet.reports.sweeps.latex import latex_table
    from dtnfleet.reports.sweeps.page import SweepPage
    from dtnfleet.reports.sweeps.table import read_sweep

    with OutputFolder(path, _REPORT) as folder:
        sweep = read_sweep(path)
        page = SweepPage(sweep)
        files = {f"{FIGURES}/{it.name}.{form}": it for it in page.charts for form in _FORMS}
        folder.check([PAGE, *_TABLES, *files], (), overwrite=True)
        points = sweep.points.items()
        means = (
            (*point, router, metric, *interval)
            for point, samples in points
            for router, own in samples.estimates.items()
            for metric, interval in own.items()
        )
        tests = (
            (*point, router, other, metric, *difference, p)
            for point, samples in points
            for metric in sweep.metrics
            for router, other, difference, p in paired_tests(samples, metric)
        )
        names = (*sweep.keys, sweep.compared)
        of_a_test = ("other", "metric", "difference", *Interval._fields[1:], "p_value")
        with folder.writing("the report"):
            folder.remove(name for name in folder.ours() if name not in (PAGE, *_TABLES, *files))
            write_csv(folder.claim(MEANS), (*names, "metric", *Interval._fields), means)
            write_csv(folder.claim(TESTS), (*names, *of_a_test), tests)
            for name, text in ((LATEX_TABLE, latex_table(sweep)), (PAGE, page.html())):
                with whole(folder.claim(name)) as file:
                    file.write(text)
            for name, chart in files.items():
                export_for_print(chart, folder.claim(name))
    return path / PAGE


def remove_report(path: Path) -> None:
    """Delete a report that new runs are about to outdate. The caller holds the folder."""
    # A run or a comparison may share the folder, and then the page is its own.
    is_shared = any((path / name).exists() for name in ("summary.json", COMPARISON))
    with OutputFolder(path, _REPORT, lock=False) as folder, folder.writing():
        folder.remove(name for name in folder.ours() if not (is_shared and name == PAGE))
        folder.remove_if_empty(FIGURES)
