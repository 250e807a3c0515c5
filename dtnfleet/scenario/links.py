"""The contact plan that a router is given, and the checks of timed links."""

import math
from collections.abc import Iterable, Iterator
from itertools import chain, takewhile

from contact_broker.schedule import input_limits
from contact_broker.schedule.injection import Injection
from contact_broker.schedule.input_limits import too_many
from contact_broker.schedule.notices import InputWarning
from contact_broker.schedule.values import Contact
from contact_broker.timeline.channels import Channels, Radios, as_planned
from dtn_wire.errors import InputError
from dtn_wire.timing import takes_no_time
from dtn_wire.values import Channel
from dtn_wire.words import count
from dtnfleet.scenario.network import Network


def contact_plan(network: Network, radios: Radios) -> list[Channel]:
    """Return the file that `plan` names, or else the run's own contacts."""
    size = len(network.planned.contacts) if network.planned else network.expected_meetings()
    if size > input_limits.PLANNED_CONTACTS:
        cause = too_many(size, "contacts", input_limits.PLANNED_CONTACTS)
        raise InputError(f"the router's contact plan would have {cause}")
    contacts = network.tidied(network.planned.contacts) if network.planned else network.contacts()
    if network.listed is None and not network.planned:
        contacts = takewhile(lambda contact: contact.start <= network.end, contacts)
    channels = Channels(radios, {name: number for number, name in enumerate(network.names)})
    return as_planned(channel for contact in contacts for channel in channels.of(contact))


def check_that_it_ends(contacts: Iterable[Contact], radios: Radios) -> None:
    """This is for a run with no `until`."""
    for contact in contacts:
        if contact.end == math.inf and radios.quality(contact)[2] >= 1:
            raise InputError(
                f"the link of {contact.a!r} and {contact.b!r} never closes and loses every "
                "transfer, so the run would never end: give --until"
            )


def are_instant(network: Network, radios: Radios, injected: Iterable[Injection]) -> Iterator[bool]:
    """Tell for each of the run's contacts whether its transfers take no time and never fail."""
    for contact in chain(_samples(network), *(injection.contacts for injection in injected)):
        yield takes_no_time(*radios.quality(contact)[:3])


def _samples(network: Network) -> list[Contact]:
    """Return the run's contacts, or if they are drawn, one for each pair that may meet."""
    if network.listed is None:
        return [Contact(0, 0, a, b) for a, b in network.rates or ()]
    return network.listed


def warnings_about(network: Network, radios: Radios) -> list[str]:
    contacts = _samples(network)
    if contacts and all(are_instant(network, radios, ())):
        how = "columns bandwidth, delay and loss give them, as do those flags"
        return [
            InputWarning(
                f"no contact has a rate, a delay or a loss, so transfers take no time; {how}"
            )
        ]
    is_instant = network.scenario.meetings == "instant"
    brief = (c for c in contacts if is_instant or c.start == c.end)
    if not (useless := sum(radios.quality(contact)[0] != math.inf for contact in brief)):
        return []
    which = f"{useless:,} of the contacts"
    if useless == len(contacts):
        which = "the contacts"
    elif network.listed is None:
        which = f"the contacts of {count(useless, 'pairs')}"
    return [InputWarning(f"{which} last no time, and so carry nothing where sending takes time")]
