"""One run of the ONE, as the draft of a scenario."""

from dtnfleet.importing import movement
from dtnfleet.importing.draft import Draft, Remark
from dtnfleet.importing.events import Events, read_events
from dtnfleet.importing.hosts import HostGroup, buffer_limit, lifetime, put_buffers, read_groups
from dtnfleet.importing.interfaces import put_bandwidth
from dtnfleet.importing.leftovers import list_leftovers
from dtnfleet.importing.routers import put_router
from dtnfleet.importing.settings import Section, Settings, number, truth, whole, whole_numbers
from dtnfleet.results.file_names import OPTIONAL_REPORTS

_SHORT_LIFETIME = 20 * 60
"""The minute that the ONE may cut from a lifetime is over 5% of one that is shorter than this."""
_MOST_REPORTS = 1000


def translate(settings: Settings, router: str | None) -> Draft:
    """`router` is one of ours that is to replace the ONE's."""
    draft, name = Draft(), settings.find("Scenario.name")
    title = f"{settings.filled(name)[:200]}: " if name else ""
    files = ", ".join(path.name for path in settings.files)
    draft.title = f"{title}run {settings.run + 1} of the ONE's {files}."
    top, groups = draft.top, read_groups(settings, draft)
    top.put("until", number(end := settings.need("Scenario.endTime")), end)
    seed = settings.find("MovementModel.rngSeed")
    top.put("seed", whole_numbers(seed, 1, least=-(2**63))[0] % 2**64 if seed else 0, seed)
    top.put("router", "")
    _put_reports(settings, draft, number(end))
    events = read_events(groups, settings, draft, number(end))
    put_buffers(groups, draft)
    put_router(groups, draft, router)
    simulates = settings.find("Scenario.simulateConnections")
    moves = (not simulates or truth(simulates)) and movement.is_in_use(groups)
    if moves:
        movement.put_movement(groups, settings, draft)
        for file in events.files_of_contacts:
            draft.cannot_honour(file, "contacts come from movement, so its CONN lines are left out")
    else:
        _put_links_of_files(groups, events, settings, draft)
    events.put_files(top, with_contacts=not moves)
    draft.tables += (*(group.table for group in groups), *events.flows)
    if not (events.flows or events.messages):
        draft.table("[traffic]").put("count", 0, "The settings make no messages")
    _remark_on_steps(settings, draft)
    _remark_on_buffers(groups, draft)
    list_leftovers(groups, settings, draft)
    return draft


def _put_links_of_files(
    groups: list[HostGroup], events: Events, settings: Settings, draft: Draft
) -> None:
    if not events.contacts:
        cause = "no link can come up: the ONE looks for none, and no file of events has a CONN line"
        simulates = settings.find("Scenario.simulateConnections")
        if simulates and not truth(simulates):
            raise simulates.error(cause)
        ranges = (interface.range for group in groups for interface in group.interfaces)
        raise (next(ranges, None) or groups[0].section.need("nrofInterfaces")).error(cause)
    put_bandwidth(groups, draft)
    for interface in (it for group in groups for it in group.interfaces[1:]):
        draft.cannot_honour(interface.speed, "a file's contacts all use a host's first interface")


def _put_reports(settings: Settings, draft: Draft, end: float) -> None:
    if warmup := Section(settings, "MessageStatsReport", "Report").find("warmup"):
        if number(warmup) > end:
            raise warmup.error("is after Scenario.endTime, so no message would count")
        draft.top.put("warmup", number(warmup) or None, warmup)
    count, wanted = settings.find("Report.nrofReports"), []
    for index in range(1, whole(count, _MOST_REPORTS) + 1 if count else 0):
        report = settings.find(f"Report.report{index}")
        if not report or report.value == "MessageStatsReport":
            continue
        if (name := report.value.removesuffix("Report")) not in OPTIONAL_REPORTS:
            draft.unwritten.append(Remark(report, "dtnfleet does not write this report"))
            continue
        wanted.append(name)
        section = Section(settings, report.value, "Report")
        differing = [settings.find(f"{report.value}.interval")]
        if (own := section.find("warmup")) and number(own) != (number(warmup) if warmup else 0):
            differing.append(own)
        elif not own and warmup and number(warmup):
            draft.unwritten.append(Remark(warmup, f"this holds for {report.value} too"))
        if name == "ContactTimes" and (own := section.find("granularity")) and number(own) != 1:
            differing.append(own)
        text = f"{report.value} is written without this"
        draft.unwritten += (Remark(it, text) for it in differing if it)
    if interval := Section(settings, "MessageStatsReport", "Report").find("interval"):
        draft.unwritten.append(Remark(interval, "each report covers the whole run"))
    draft.top.put("reports", list(dict.fromkeys(wanted)) or None, "Report.report")


def _remark_on_steps(settings: Settings, draft: Draft) -> None:
    if (once := settings.find("Optimization.simulateConnectionsOnce")) and truth(once):
        draft.cannot_honour(once, "links follow the movement throughout")
    if (shuffles := settings.find("Optimization.randomizeUpdateOrder")) and not truth(shuffles):
        draft.cannot_honour(shuffles, "which of two hosts sends first is drawn, not by address")
    draft.step = settings.find("Scenario.updateInterval")


def _remark_on_buffers(groups: list[HostGroup], draft: Draft) -> None:
    largest = max((batch.most for batch in draft.batches), default=0)
    for group in groups:
        room, seconds = buffer_limit(group), lifetime(group)
        if room is not None and 2 * largest > room:
            draft.cannot_honour(
                group.section.need("bufferSize"),
                "where a new message does not fit, the ONE overfills the buffer, and we drop it",
            )
        if seconds is not None and seconds < _SHORT_LIFETIME:
            draft.cannot_honour(
                group.section.need("msgTtl"),
                "the ONE ends a lifetime up to a minute early, but our lifetimes are exact",
            )
