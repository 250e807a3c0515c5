"""One line under a run's summary, where many messages did not arrive."""

from collections.abc import Sequence

from dtn_wire.words import count
from dtnfleet.results.file_names import short_name
from dtnfleet.results.recorder import Recorder
from dtnfleet.results.result import Result
from dtnfleet.results.text import plain
from dtnfleet.undelivered.account import Account, finish
from dtnfleet.undelivered.paths import MOST_TRACED, Hop
from dtnfleet.undelivered.reasons import swaps_state
from dtnfleet.undelivered.verdicts import TRY_CGR
from node_agent.routers import find_router

_SAMPLE = 1000
_STAGES = (5000, 5000, 10_000, 30_000)
"""Steps to play before each look. With the sample, they bound the cost on a large run."""


def _are_many(part: float, created: int) -> bool:
    return part > 0 and part >= created / 5


def hint(recorder: Recorder, steps: int | None, result: Result | None = None) -> str | None:
    created = recorder.metrics.created
    if not _are_many(created - recorder.metrics.delivered, created):
        return None
    account = Account.of(recorder, steps, result)
    rows = [row for row in account.messages if row.outcome != "delivered"]
    most = min(_SAMPLE, MOST_TRACED // len(account.setup.config.names))
    if account.setup.config.timed:
        # Each message then needs a search of its own, which grows with the meetings.
        most = max(1, most // (5 if account.meetings <= _STAGES[0] else 20))
    sample = account.as_given(rows[:most])
    flood = account.flood(sample)
    for most_steps in _STAGES:
        finish(flood.spread(account.end, most_steps))
        reaches = [flood.reach(message) for message in sample]
        paths = [reach.path for reach in reaches if reach.cause == "missed"]
        is_exact = flood.is_decided or flood.timeline.next_time > account.end
        if is_exact := is_exact or len(paths) == len(sample):
            break
    is_whole = len(sample) == len(rows)

    def share(part: int) -> str:
        whole = count(created, "messages") if is_whole else f"the first {most:,} undelivered"
        return f"{'' if is_exact else 'At least '}{part:,} of {whole}"

    if _are_many(len(paths) * len(rows) / len(sample), created):
        advice = _advice(account, paths) + f" {TRY_CGR}" * account.may_try_cgr
        return plain(f"{share(len(paths))} missed a path that existed. {advice}")
    pathless = len(sample) - len(paths)
    if is_exact and pathless * len(rows) / len(sample) > created / 2:
        fitting = " that fitted" * any(reach.cause == "too-large" for reach in reaches)
        return f"{share(pathless)} had no path in time{fitting}, whatever the router."
    return None


def _advice(account: Account, paths: list[Sequence[Hop]]) -> str:
    setup = account.setup
    router, name = find_router(account.router), short_name(account.router)
    limited = setup.config.settings.can_refuse
    if setup.config.group_routers:
        return "The run mixes routers, and `dtnfleet why` says which node held each message back."
    if router.needs_plan:
        causes = ["other messages filled its contacts"]
        causes += ["limits held it back"] * limited
        causes += ["the plan differs from what happened"] * bool(
            setup.scenario.plan or setup.scenario.faults
        )
        return f"{name} finds such a path for a lone message, but {', or '.join(causes)}."
    if account.router in ("epidemic", "maxprop"):
        if setup.config.timed:
            more = ", or limits held it back" * limited
            return f"{name} tries every path, but links were busy, or transfers failed{more}."
        if limited:
            return f"{name} takes every path that limits allow: try looser ones."
        return f"{name} takes every path, but other messages had used up the links' bytes."

    def typical(hops: list[Hop | None]) -> str | None:
        """Name one of the pairs, if most paths have one."""
        found = [hop for hop in hops if hop]
        if 2 * len(found) < len(hops):
            return None
        return " and ".join(setup.config.names[node] for node in found[0][1:3])

    seconds = account.end - setup.start
    if swaps_state(router) and seconds and not setup.scenario.refresh:
        lasting = [next((h for h in p if h.until - h.met_at > seconds / 2), None) for p in paths]
        if pair := typical(lasting):
            return (
                f"{name} swaps routing state once per meeting, and links such as that of {pair} "
                f"stay up: try --refresh {float(f'{seconds / 10:.1g}'):.10g}."
            )
    flooding = "try --router epidemic" + ", and looser limits" * limited
    if swaps_state(router) and not router.needs_rates:
        new = [next((hop for hop in path if hop.meetings == 1), None) for path in paths]
        if pair := typical(new):
            cause = f"pairs such as {pair} had met only once"
            return f"{name} learns from repeated meetings, and {cause}: {flooding}."
    return f"{name} does not take every path: {flooding}."
