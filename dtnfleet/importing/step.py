"""Estimates whether the ONE's step, `Scenario.updateInterval`, moves a run's results by 10%.

The ONE looks for links once a step, and rounds each transfer up to whole steps. Our times are
exact. The rounding matters only where links are busy, or where a message seldom waits for a link.
The rule and its constants were fitted to runs of the ONE; `docs/like-the-one.md` has the figures.
"""

import math
import statistics
from collections import defaultdict
from typing import NamedTuple

from contact_broker.schedule.values import Contact
from dtnfleet.importing.draft import Batch
from dtnfleet.scenario.network import make_network
from dtnfleet.scenario.run_setup import RunSetup
from node_agent.routers import find_router

_NOTICEABLE = 0.12
"""From this estimate on, the ONE's deliveries, latency or relays mostly moved by 10% or more."""
_OF_LOAD = 0.8
"""The share of the rounding that shows in the results, for each unit of a link's load."""
_OF_LATENCY = 0.4
"""The share of the rounding that shows in the latency of a hop."""
_SHORT_CONTACT = 1.5
"""Where contacts last fewer steps than this on average, the ONE misses enough of them to matter."""
_SAMPLED_HOST_SECONDS = 200_000
"""Movement is followed for this many seconds divided by the number of hosts."""
_SAMPLED_STEPS = 20
"""Movement is followed for at least this many steps, so that a contact can outlast a few."""
_SAMPLED_SIZES = 20
_NANOSECOND = 1e-9
"""Our own times are rounded to this."""


class _Links(NamedTuple):
    """Means over the hosts that have any contact."""

    speed: float
    """The bytes per second of the median contact."""
    duration: float
    """The seconds that a contact lasts."""
    linked: float
    """The share of the time in which a host has a link."""
    wait: float
    """A host's seconds without any link, for each contact that it has."""


def why_step_matters(
    step: float, batches: list[Batch], setup: RunSetup, until: float
) -> str | None:
    """Return the cause if the step is likely to move a result by 10%, and otherwise None.

    `plan` may have been cut short, so `until` gives the end of the whole run.
    """
    messages = sum(batch.messages for batch in batches)
    if step < _NANOSECOND or not (messages and until):
        return None
    rate = messages / until
    if setup.network.trace:
        # Nothing moves after the last contact, however long the run is.
        until = min(until, max(contact.end for contact in setup.network.trace.contacts))
    if not (links := _measure_links(setup, until, step)):
        return None
    if setup.scenario.mobility and links.duration < _SHORT_CONTACT * step:
        return "the ONE looks for links once a step, and so misses many of these short contacts"
    size, rounded = _mean_transfer(batches, links.speed, step)
    added = rounded - size / links.speed
    load = _load(setup, rate, size, until, rounded / links.linked)
    # Where no host ever waits for a link, the rounding counts in full, as on a link that is full.
    on_throughput = added / rounded * (min(1, _OF_LOAD * load) if links.wait else 1)
    on_latency = _OF_LATENCY * added / (links.wait + rounded)
    if on_throughput + on_latency < _NOTICEABLE:
        return None
    return "the ONE rounds each transfer up to whole steps, which slows these messages down"


def _measure_links(setup: RunSetup, until: float, step: float) -> _Links | None:
    scenario, network, seconds = setup.scenario, setup.network, until
    if network.end < until:
        enough = max(_SAMPLED_HOST_SECONDS / len(network.names), _SAMPLED_STEPS * step)
        seconds = min(until, enough)
        network = make_network(scenario.model_copy(update={"until": seconds}), [], is_run=False)
    clipped = (
        it._replace(start=max(it.start, 0), end=min(it.end, seconds)) for it in network.listed or ()
    )
    if not (contacts := sorted(it for it in clipped if it.start < it.end)):
        return None
    radios, linked = setup.groups.radios(), _seconds_with_a_link(contacts)
    return _Links(
        speed=statistics.median(radios.quality(contact)[0] for contact in contacts),
        duration=statistics.fmean(contact.end - contact.start for contact in contacts),
        linked=statistics.fmean(linked) / seconds,
        wait=sum(seconds - own for own in linked) / (2 * len(contacts)),
    )


def _seconds_with_a_link(contacts: list[Contact]) -> list[float]:
    """Return them for each host that has a contact. The contacts come in order of start."""
    seconds, linked_until = defaultdict[str, float](float), defaultdict[str, float](float)
    for contact in contacts:
        for host in (contact.a, contact.b):
            if contact.end > linked_until[host]:
                seconds[host] += contact.end - max(contact.start, linked_until[host])
                linked_until[host] = contact.end
    return list(seconds.values())


def _mean_transfer(batches: list[Batch], speed: float, step: float) -> tuple[float, float]:
    """Return a message's mean size, and the mean seconds that the ONE takes to send it."""
    sizes, weights = [], []
    for messages, least, most in batches:
        samples = _SAMPLED_SIZES if least < most else 1
        sizes += [least + (most - least) * (n + 0.5) / samples for n in range(samples)]
        weights += [messages / samples] * samples
    # The inner rounding keeps a transfer of exactly three steps from counting as four.
    steps = [max(1, math.ceil(round(size / speed / step, 6))) for size in sizes]
    return statistics.fmean(sizes, weights), step * statistics.fmean(steps, weights)


def _load(setup: RunSetup, rate: float, size: float, until: float, cost: float) -> float:
    """Estimate the time that a host needs for sending, as a share of its time with a link.

    `rate` is the messages that all hosts create in a second. `cost` is the seconds of one transfer,
    divided by the share of the time in which a host has a link.
    """
    scenario, hosts = setup.scenario, len(setup.config.names)
    router = find_router(scenario.router)
    copies = 1 if scenario.router == "direct" else setup.config.options.get("copies")
    if not isinstance(copies, int | float):
        copies = hosts - 1
    live_bytes = rate * size * min(until, scenario.ttl or until)
    overflows = scenario.buffer_bytes is not None and live_bytes > scenario.buffer_bytes
    if overflows and router.replicates and not router.acknowledges:
        # A host takes again what it has dropped, so two full buffers keep their link busy.
        return math.inf
    return rate * min(copies, hosts - 1) / hosts * cost
