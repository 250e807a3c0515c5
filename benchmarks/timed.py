"""Timed links on the CCSDS Mars scenario: `python benchmarks/timed.py MARS_FOLDER`.

With `--infocom05 FOLDER --before PYTHON`, it also sets instant links against an earlier dtnfleet,
which that Python has installed.
"""

import argparse
import json
import statistics
import tempfile
from pathlib import Path

from measure import DTNFLEET, heading, once, report

DAY = 86_400
COMPARED = ("messages.csv", "summary.json", "events.jsonl", "buffers.csv", "MessageStatsReport.txt")


def are_same(folders, names):
    return all(len({(folder / name).read_bytes() for folder in folders}) == 1 for name in names)


def mars(source, work):
    scenario = (
        *("--contacts", source / "actual_contacts.csv", "--plan", source / "planned_contacts.csv"),
        *("--messages", source / "traffic.json", "--router", "cgr", "--links", "timed"),
    )
    costs, pieces = {}, {}
    for title, until in (("first tenth", DAY // 10), ("first day", DAY)):
        out = work / str(until)
        cost = costs[until] = once(*DTNFLEET, "simulate", *scenario, "--until", until, "--out", out)
        summary = json.loads((out / "summary.json").read_text())
        pieces[until] = summary["created"] + summary["transmissions"]
        size = f"{summary['created']:,} messages, {summary['transmissions']:,} transmissions"
        figure, is_day = f"{cost.seconds:.1f} s, {cost.mib:.0f} MiB", until == DAY
        met = cost.seconds < 120 and cost.mib < 2048 if is_day else None
        report(f"Mars, {title}: {size}", figure, "2 minutes, 2 GiB" * is_day, met)
    ratio = costs[DAY].seconds / costs[DAY // 10].seconds
    work_ratio = f"{pieces[DAY] / pieces[DAY // 10]:.0f}× the messages and transmissions"
    report("The day ÷ its tenth", f"{ratio:.1f}×, for {work_ratio}", "13×", ratio <= 13)
    hour = (*scenario, "--until", 3600, "--events", "transfers")
    fleet = once(*DTNFLEET, "run", *hour, "--log", "none", "--out", work / "fleet")
    once(*DTNFLEET, "simulate", *hour, "--out", work / "alone")
    same = are_same([work / "fleet", work / "alone"], (*COMPARED, "links.csv"))
    figure = f"{fleet.seconds:.1f} s, {'the same' if same else 'other'} bytes"
    report("Mars, first hour, as 12 processes", figure, "the bytes of `simulate`", same)


def instant(source, before, work, repeats):
    """The two take turns, so that a machine whose speed drifts favours neither."""
    trace = ("--contacts", source / "contacts.one.txt", "--messages", source / "messages.one.txt")
    commands = {work / "now": DTNFLEET, work / "before": (before, "-m", "dtnfleet")}
    for router in ("direct", "epidemic", "minlat-e", "maxprop --buffer 100"):
        flags, ratios = (*trace, "--overwrite", "--router", *router.split()), []
        for _ in range(repeats):
            now, then = (
                once(*command, "simulate", *flags, "--out", out, cwd=work).seconds
                for out, command in commands.items()
            )
            ratios.append(now / then)
        same, ratio = are_same(commands, COMPARED), statistics.median(ratios)
        figure = f"{ratio:.2f}× the time, {'the same' if same else 'other'} bytes"
        report(f"Instant links, {router}", figure, "1.10×, the same", same and ratio <= 1.1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mars", type=Path)
    parser.add_argument("--infocom05", type=Path)
    parser.add_argument("--before", type=Path)
    parser.add_argument("--repeats", type=int, default=7)
    given = parser.parse_args()
    heading()
    with tempfile.TemporaryDirectory() as work:
        mars(given.mars, Path(work))
        if given.before and given.infocom05:
            instant(given.infocom05.resolve(), given.before.absolute(), Path(work), given.repeats)


if __name__ == "__main__":
    main()
