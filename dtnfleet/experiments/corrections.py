"""Which runs an earlier release may have got wrong. CHANGELOG.md says how.

Each release has a line in `_CORRECTED_BY`, so that a sweep begun under another can be finished.
"""

import math
from collections.abc import Callable

from contact_broker.schedule.notices import HeaderOverruled, LinkStates, Merged, parts_of
from dtnfleet.scenario import links
from dtnfleet.scenario.keys import Scenario
from dtnfleet.scenario.run_setup import RunSetup
from node_agent.routers import ROUTERS

Prepare = Callable[[], RunSetup]
"""Sets up the scenario with any seed and limits, which is too slow to do for nothing."""


def _changed_by_0_2_0(scenario: Scenario, prepare: Prepare) -> bool:
    if scenario.router not in ROUTERS:
        # Nothing tells whether it writes to its options.
        return True
    if scenario.contacts or scenario.messages:
        # Each file that is now read otherwise has a notice of how. Haggle's rules are the same.
        setup = prepare()
        is_noticed = any(not isinstance(notice, Merged) for notice in parts_of(setup.notices))
        if any(message.priority for message in setup.messages):
            return True
        if is_noticed and not (setup.network.trace and setup.network.trace.format == "haggle"):
            return True
    # Extra turns, and bytes that did not lapse, both needed links that last.
    if not (scenario.injections or (scenario.contacts and scenario.meetings == "interval")):
        return False
    setup = prepare()
    injected = [contact for injection in setup.injections for contact in injection.contacts]
    contacts = [*(setup.network.trace.contacts if setup.network.trace else ()), *injected]
    if all(contact.start == contact.end for contact in contacts):
        return False
    bounded = scenario.buffer is not None or scenario.buffer_bytes is not None
    expiring = scenario.ttl is not None or any(m.ttl is not None for m in setup.all_messages())
    capped = any(contact.capacity != math.inf for contact in contacts)
    return (bounded and expiring) or (capped and any(contact.one_way for contact in contacts))


def _changed_by_0_3_0(scenario: Scenario, prepare: Prepare) -> bool:
    if scenario.router not in ROUTERS:
        # Its `order` may list a bundle twice, or return something that is now refused.
        return True
    if scenario._is_timed():
        setup = prepare()
        if any(links.are_instant(setup.network, setup.groups.radios(), setup.injections)):
            return True
    if scenario.mobility and scenario.mobility.positions:
        if scenario.reading.skip_bad_rows:
            return True
        if scenario.reading.columns and _has_notice(prepare(), HeaderOverruled):
            return True
    has_table = bool(scenario.contacts or scenario.plan)
    return has_table and _has_notice(prepare(), LinkStates)


def _has_notice(setup: RunSetup, kind: type[str]) -> bool:
    return any(isinstance(notice, kind) for notice in parts_of(setup.notices))


_CORRECTED_BY: dict[str, Callable[[Scenario, Prepare], bool]] = {
    "0.1.0": lambda *_: False,
    "0.2.0": _changed_by_0_2_0,
    "0.3.0": _changed_by_0_3_0,
}
"""The releases in order, each with a test for the runs whose results it may have changed."""


def may_differ(made_by: object, ours: str, scenario: Scenario, prepare: Prepare) -> bool:
    """Tell whether a run that another release made may have another result under ours."""
    releases = list(_CORRECTED_BY)
    if made_by not in releases or ours not in releases:
        return True
    first, last = sorted(releases.index(release) for release in (str(made_by), ours))
    return any(_CORRECTED_BY[it](scenario, prepare) for it in releases[first + 1 : last + 1])
