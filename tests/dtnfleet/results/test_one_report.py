import pytest

from dtnfleet.results.one_report import message_stats
from node_agent.routers import ROUTERS
from support.scenarios import simulate, tangle

CONTACTS = [("a", "b", 10, 10), ("b", "c", 30, 30), ("c", "d", 100, 100)]


def fields(**scenario):
    result = simulate(**scenario)
    return dict(
        line.split(": ") for line in message_stats(result, result._buffering).splitlines()[1:]
    )


def test_layout_and_worked_numbers():
    messages = [("near", 0, "a", "b"), ("far", 5, "a", "c")]
    result = simulate(router="epidemic", contacts=CONTACTS, messages=messages, ttl=50)
    # Copies expire: `near` at a after 50 s, `far` at a after 50 s and at b after 45 s.
    assert message_stats(result, result._buffering) == (
        "Message stats for scenario epidemic\nsim_time: 100.0000\n"
        "created: 2\nstarted: 3\nrelayed: 3\naborted: 0\ndropped: 3\nremoved: 0\ndelivered: 2\n"
        "delivery_prob: 1.0000\nresponse_prob: 0.0000\noverhead_ratio: 0.5000\n"
        "latency_avg: 17.5000\nlatency_med: 25.0000\nhopcount_avg: 1.5000\nhopcount_med: 2\n"
        "buffertime_avg: 48.3333\nbuffertime_med: 50.0000\nrtt_avg: NaN\nrtt_med: NaN\n"
    )
    assert result._buffering.occupancy == {"a": 1.0, "b": 0.45, "c": 0.0, "d": 0.0}


def test_handing_on_removes_a_copy_and_a_message_to_oneself_has_none():
    messages = [("far", 5, "a", "c"), ("self", 6, "a", "a")]
    found = fields(router="first-contact", contacts=CONTACTS, messages=messages)
    assert (found["removed"], found["dropped"], found["buffertime_avg"]) == ("2", "0", "12.5000")


def test_run_without_messages():
    found = fields(router="direct", contacts=CONTACTS, traffic={"count": 0})
    assert (found["delivery_prob"], found["hopcount_med"]) == ("0.0000", "0")
    assert {found[key] for key in ("overhead_ratio", "latency_med", "buffertime_avg")} == {"NaN"}


def test_half_rounds_up():
    messages = [("m", 10 - 1 / 32, "a", "b")]
    assert fields(router="direct", contacts=CONTACTS, messages=messages)["latency_avg"] == "0.0313"


@pytest.mark.parametrize("router", ROUTERS)
def test_nodes_occupancies_average_to_the_summarys(router):
    result = simulate(router=router, buffer=3, drop="oldest", ttl=12, **tangle(1))
    mean = sum(result._buffering.occupancy.values()) / 6
    assert mean == pytest.approx(result.summary["buffer_occupancy_mean"])
    assert min(result._buffering.stays) >= 0
