"""Cases in which other DTN software has been reported to lose messages."""

import pytest

from support.network import Fleet
from support.scenarios import setup_of, simulate_setup


def both_engines(setup, **settings):
    outcome = Fleet(setup, loss=0.02, **settings).run()
    assert outcome == simulate_setup(setup)
    return outcome[0]


@pytest.mark.parametrize("router", ["minlat", "epidemic"])
def test_ferry_delivers_a_thousand_messages_each_way(router):
    contacts = [("ferry", "ab"[lap % 2], 10 * lap, 10 * lap + 1) for lap in range(1, 7)]
    messages = [(f"{a}{n}", 0, a, b) for a, b in ("ab", "ba") for n in range(1000)]
    result = both_engines(setup_of(contacts=contacts, messages=messages, router=router))
    assert result.summary["delivered"] == 2000


def test_late_message_uses_a_contact_longer_than_every_time_out():
    setup = setup_of(contacts=[("a", "b", 0, 1e6)], messages=[("m", 999_999, "a", "b")])
    assert both_engines(setup, speed=1e4, patience=5.0).messages[0].latency == 0


def test_tiny_buffer_stays_live_and_accounts_for_all():
    own = [(f"m{n}", 0, "b", "c", 10) for n in range(100)]
    offered = [(f"r{n}", 1 + n, "a", "c", 10) for n in range(100)]
    setup = setup_of(
        contacts=[("a", "b", 0, 300), ("b", "c", 200, 201)],
        messages=[("huge", 0, "b", "c", 3 * 10**9), *own, *offered, ("last", 150, "c", "b", 10)],
        buffer=2,
        buffer_bytes=100,
        router="central",
    )
    result = both_engines(setup)
    summary = result.summary
    assert (summary["delivered"], summary["buffered"], summary["dropped"]) == (5, 0, 197)
    assert (result.messages[0].outcome, result.messages[-1].outcome) == ("dropped", "delivered")


def test_message_with_no_contact_at_all_expires():
    setup = setup_of(nodes=["a", "b"], messages=[("m", 0, "a", "b")], ttl=5, until=10)
    assert both_engines(setup).summary["expired"] == 1
