"""The part of a report that says how busy timed links were."""

from dtnfleet.reports.markup import Document, Html, tag
from dtnfleet.reports.study import Study
from dtnfleet.results.link_use import LinkUse, busiest_first
from dtnfleet.results.text import number

_LISTED = 15


def add_links(document: Document, study: Study) -> None:
    by_router = {router: run.links for router, run in study.trials[0].items()}
    used = [row for rows in by_router.values() for row in rows if any(row[3:])]
    directions = list(dict.fromkeys(row[:2] for row in sorted(used, key=busiest_first)))
    if not directions:
        return
    document.heading("Busiest links, with the first seed" if study.trials[1:] else "Busiest links")
    tables = [{row[:2]: row for row in rows} for rows in by_router.values()]
    if tables[1:]:
        header = ["From", "To", *study.routers]
        rows = [[*way, *(_share(t.get(way)) for t in tables)] for way in directions[:_LISTED]]
    else:
        header = ["From", "To", "Busy", "Up, s", "Sending, s", "Transmissions", "Aborted", "Lost"]
        listed = (tables[0][way] for way in directions[:_LISTED])
        rows = [[*it[:2], _share(it), *map(number, (*it[2:4], *it[5:]))] for it in listed]
    document.table(header, rows)
    rest = f" `links.csv` has all {len(directions):,} that were used." * (len(directions) > _LISTED)
    document.say(f"A link is busy for that share of its time up in which it was sending.{rest}")


def _share(row: LinkUse | None) -> Html:
    if row is None or row.utilisation is None:
        return Html("–")
    bar = Html(f'<meter value="{row.utilisation:.3f}"></meter>')
    percent = 100 * row.utilisation
    return tag("span", f"{percent:.1f}% " if percent >= 0.1 or not percent else "<0.1% ", bar)
