"""The part of a report that goes message by message: a small run's all, and why some are lost."""

from collections import Counter

from dtn_wire.words import count, some_of
from dtnfleet.reports.markup import Document, tag
from dtnfleet.reports.study import Study
from dtnfleet.results.metrics import MessageResult
from dtnfleet.results.text import moment, number
from dtnfleet.undelivered.account import Account, finish
from dtnfleet.undelivered.paths import Cause, Reach
from dtnfleet.undelivered.verdicts import judge

_SMALL_RUN = 50
"""Messages."""
_JUDGED, _TOLD = 1000, 10
_REASONS_UP_TO = 5000
"""Meetings. Reasons need the run repeated, and a report should not take that long."""
_CAUSES: dict[Cause, str] = {
    "missed": "missed a path that existed",
    "too-large": "fitted no path",
    "unreachable": "had no path in time",
}


def add_messages(document: Document, study: Study, account: Account | None) -> None:
    """`account` is of the study's first run, unless its inputs are gone."""
    is_small = 0 < len(study.first.messages) <= _SMALL_RUN
    if is_small:
        document.heading(
            "Each message, with the first seed" if study.trials[1:] else "Each message"
        )
        if study.routers[1:]:
            _list_by_router(document, study, account)
        else:
            _list(document, study)
    if account and len(study.routers) == 1:
        _explain(document, account, _SMALL_RUN if is_small else _TOLD)


def _given(row: MessageResult) -> list[str]:
    return [row.id, row.source, row.destination, moment(row.created)]


def _list(document: Document, study: Study) -> None:
    rows = [
        [*_given(row), row.outcome, number(row.latency), number(row.hops)]
        for row in study.first.messages
    ]
    document.table(["Message", "From", "To", "Created", "Outcome", "Latency, s", "Hops"], rows)


def _list_by_router(document: Document, study: Study, account: Account | None) -> None:
    by_message = list(zip(*(run.result.messages for run in study.trials[0].values()), strict=True))
    header = ["Message", "From", "To", "Created", *study.routers]
    rows = [
        [*_given(own[0]), *(m.outcome if m.latency is None else number(m.latency) for m in own)]
        for own in by_message
    ]
    if account:
        flood = account.flood(messages := account.as_given(account.messages))
        finish(flood.spread(account.end))
        header.append("Least possible")
        for row, message in zip(rows, messages, strict=True):
            row.append(_least(flood.reach(message), message.time))
    document.say("A number is a latency, in seconds.")
    document.table(header, rows)


def _least(reach: Reach, created: float) -> str:
    return reach.cause if reach.earliest is None else number(reach.earliest - created)


def _explain(document: Document, account: Account, most_told: int) -> None:
    if not (ids := [row.id for row in account.messages if row.outcome != "delivered"]):
        return
    verdicts = finish(judge(account, ids[:_JUDGED], _REASONS_UP_TO))
    causes = Counter(verdict.cause for verdict in verdicts)
    shares = [f"{causes[cause]:,} {words}" for cause, words in _CAUSES.items() if cause in causes]
    whole = f"the first {_JUDGED:,}" if ids[_JUDGED:] else count(len(ids), "undelivered messages")
    document.heading("Why messages did not arrive")
    document.say(f"Of {whole}, {some_of(shares, 12)}.")
    # Where only some are told, those that a router could have delivered matter most.
    told = sorted(verdicts, key=lambda verdict: verdict.cause != "missed")[:most_told]
    document.add(tag("ul", *(tag("li", verdict.text) for verdict in told)))
    if len(told) < len(ids):
        document.say("`dtnfleet why --results DIR` explains each.")
