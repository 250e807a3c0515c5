"""The routers that ration their copies, with worked numbers."""

import json
import math
import pickle

import pytest

from dtnfleet import InputError
from support import journeys
from support.network import Fleet
from support.scenarios import moves, routers_after, setup_of, simulate_setup, states, tangle

UNIX = 1_800_000_000
any_clock = pytest.mark.parametrize("epoch", [-3000, 0, UNIX])


def contacts_of(text, epoch=0):
    """Read contacts such as `ab:5`, of no length, and `ab:5:9`."""
    rows = [word.split(":") for word in text.split()]
    return [(*row[0], epoch + float(row[1]), epoch + float(row[-1])) for row in rows]


def journey(router, text, created=0, epoch=0, **options):
    return journeys.journey(router, contacts_of(text, epoch), epoch + created, **options)


def test_prophet_v1_adds_by_transitivity():
    contacts = contacts_of("bc:0 ab:1 ab:2")
    state = states(contacts=contacts, router="prophet-v1", router_options={"gamma": 1.0})["a"]
    first = 0.75 * 0.75 * 0.25
    assert state["predictability"] == {"b": 0.9375, "c": first + (1 - first) * 0.9375 * 0.75 * 0.25}


def test_prophet_v1_ages_by_the_half_minute():
    state = states(contacts=contacts_of("ab:0 ac:90"), router="prophet-v1")["a"]
    assert state["predictability"] == pytest.approx({"b": 0.75 * 0.98**3, "c": 0.75})


def test_prophet_v1_keeps_a_copy_and_gives_none_on_a_tie():
    assert journey("prophet-v1", "ad:1 bz:2 ab:3 az:4", gamma=1.0) == {
        "ab": "delivery predictability for z is 0.75 at b, 0.141 at a",
        "az": None,
    }


def test_the_ones_prophet_v2_takes_the_larger_predictability():
    contacts = contacts_of("bc:0 ab:1 ab:901")
    state = states(contacts=contacts, router="prophet-v2-one", router_options={"gamma": 1.0})["a"]
    assert state["predictability"] == {"b": 0.625, "c": 0.625 * 0.5 * 0.9}


def test_the_ones_prophet_v2_copies_on_a_tie_and_not_to_a_worse_peer():
    assert journey("prophet-v2-one", "ab:1 bz:2 bc:3", gamma=1.0) == {
        "ab": "delivery predictability for z is 0 at b, 0 at a",
        "bz": None,
    }


def test_source_spray_gives_single_copies_from_the_source_only():
    assert journey("source-spray-and-wait", "ab:1 be:2 ac:3 ad:4 af:5 cz:6", copies=4) == {
        "ab": "1 of its 4 copies",
        "ac": "1 of its 3 copies",
        "ad": "1 of its 2 copies",
        "cz": None,
    }


def test_spray_and_focus_halves_its_copies_then_follows_the_trail():
    assert journey("spray-and-focus", "dz:1 ab:2 ac:3 ae:4 bf:5 bd:6 dz:7", copies=3) == {
        "ab": "1 of its 3 copies",
        "ac": "1 of its 2 copies",
        "bd": "d has seen z, and b has not",
        "dz": None,
    }


@any_clock
@pytest.mark.parametrize(
    ("sighting", "expected"),
    [
        ("bz:70", None),
        ("bz:71", "b saw z 61 s later than a did"),
        ("bz:0:80", "b saw z 70 s later than a did"),
    ],
)
def test_spray_and_focus_needs_its_margin_from_the_meetings_ends(sighting, expected, epoch):
    hops = journey("spray-and-focus", f"az:5:10 {sighting} ab:100", 90, epoch, copies=1)
    assert hops.get("ab") == expected


def test_spray_and_focus_sees_a_node_over_a_link_that_never_closes():
    hops = journey("spray-and-focus", "bz:0:inf az:10 ab:100", 90, copies=1)
    assert hops == {"ab": "b saw z 90 s later than a did", "bz": None}


def test_spray_and_focus_picks_the_latest_sighting():
    assert list(journey("spray-and-focus", "bz:1 cz:2 ab:9 ac:9", copies=1)) == ["ac"]


def test_spray_and_focus_keeps_its_margin_in_a_checkpoint_and_after_a_wipe():
    keys = {"router": "spray-and-focus", "router_options": {"margin": 7}}
    router = routers_after(contacts=contacts_of("ab:1"), **keys)["a"]
    assert pickle.loads(pickle.dumps(router)).margin == router.reborn().margin == 7


@any_clock
@pytest.mark.parametrize(
    ("last", "value", "meetings"),
    [
        (59, 0.85 * 2, 2),
        (60, 0.85 + 0.15 * 1.7, 1),
        (120, (0.85 + 0.15 * 1.7) * 0.15**2, 1),
    ],
)
def test_ebr_advances_its_window(last, value, meetings, epoch):
    state = states(contacts=contacts_of(f"ab:0 ac:29 ab:30 ad:{last}", epoch), router="ebr")["a"]
    assert state == {"encounter_value": pytest.approx(value), "meetings_in_window": meetings}


@pytest.mark.parametrize(
    ("before", "copies", "given"),
    [
        ("ax:1 bx:2 by:3 bx:4", 8, 6),
        ("ax:1 bx:2 by:3 bx:4", 7, 5),
        ("ax:1 ay:2 ax:3 bx:4", 4, 1),
        ("ax:1 ay:2 ax:3 bx:4", 3, 0),
        ("ax:1 bx:31", 23, 20),
        ("bx:1", 6, 6),
        ("bx:1", 1, 1),
        ("ax:1", 6, 0),
        ("xy:1", 6, 0),
    ],
)
@pytest.mark.parametrize("meeting", [60, 10**6])
def test_ebr_shares_copies_by_encounter_value_even_after_a_long_quiet(
    before, copies, given, meeting
):
    why = journey("ebr", f"{before} ab:{meeting}", 50, copies=copies).get("ab")
    assert (int(why.split()[0]) if why else 0) == given


@pytest.mark.parametrize(("copies", "given"), [(6, "5"), (1, "")])
def test_ebr_keeps_a_copy_however_small_its_own_value(copies, given):
    hops = journey("ebr", "ax:1 by:90000 ab:90030", 50, copies=copies)
    assert hops.get("ab", "")[:1] == given


def test_ebr_shares_as_at_the_start_all_through_a_long_meeting():
    assert journey("ebr", "ax:1 by:2 ab:30:inf", 10**6) == {
        "ab": "3 of its 6 copies, as b has 50% of their encounter values"
    }


def test_delegation_raises_the_threshold_of_both_copies():
    # b and c have met z twice, d once and e three times.
    history = "bz:1 bz:2 cz:3 cz:4 dz:5 ez:6 ez:7 ez:8"
    assert journey("delegation", f"{history} af:10 ab:11 ac:12 ad:13 bc:14 be:15 az:16") == {
        "ab": "b has met z, and no holder of this copy had",
        "be": "e has met z 3 times, and the best so far was 2",
        "az": None,
    }


def test_delegation_has_a_threshold_for_each_copy():
    history = "bz:1 cz:2 cz:3 dz:4 dz:5 dz:6"
    assert list(journey("delegation", f"{history} ab:10 ad:11 ac:12 bc:13")) == ["ab", "ad", "bc"]


@pytest.mark.parametrize("links", ["instant", "timed"])
def test_delegation_may_raise_a_threshold_on_meeting_a_better_holder(links):
    # b has met z once, c twice and d three times. a gives the message to b and d, which then meet.
    contacts = contacts_of("bz:1 cz:2 cz:3 dz:4 dz:5 dz:6 ab:10 ad:11 bd:12 bc:13")

    def receivers(**options):
        case = {"contacts": contacts, "messages": [("m", 8, "a", "z")], "links": links}
        log = simulate_setup(setup_of(**case, router="delegation", router_options=options))[1]
        return [receiver for *_, receiver in moves(log)]

    assert receivers() == ["b", "d", "c"]
    assert receivers(raise_at_holders=True) == ["b", "d"]


def test_delegation_never_goes_below_the_holders_own_utility():
    assert journey("delegation", "az:1 bz:2 ab:10", 5) == {}


@any_clock
def test_delegation_by_last_sighting(epoch):
    text = "bz:0:4 cz:1 cz:2 cz:3 dz:0:inf ab:10 ac:11 ad:12"
    assert journey("delegation", text, 0, epoch, utility="last-seen") == {
        "ab": "b has met z, and no holder of this copy had",
        "ad": "d saw z 8 s later than the best so far",
        "dz": None,
    }


@pytest.mark.parametrize(
    ("router", "option", "values"),
    [
        ("spray-and-focus", "margin", (-1, math.inf, math.nan)),
        ("ebr", "alpha", (0, 1, math.nan)),
        ("ebr", "window", (0, math.inf)),
        ("delegation", "utility", ("luck",)),
        ("simbet", "alpha", (-0.1, 1.1, math.nan)),
        ("bubble-rap", "k", (1,)),
        ("bubble-rap", "familiar", (-1, math.nan)),
        ("bubble-rap", "window", (0, math.inf)),
        ("bubble-rap", "windows", (0, 1001)),
        ("prophet-v1", "p_init", (2,)),
    ],
)
def test_bad_option_is_refused(router, option, values):
    for value in values:
        with pytest.raises(InputError, match=f"{option} (must be|of router)"):
            journey(router, "ab:1", **{option: value})


SHORT_TIMES = [
    {"router": "spray-and-focus", "router_options": {"margin": 1, "copies": 2}},
    {"router": "ebr", "router_options": {"window": 2}},
    {"router": "delegation", "router_options": {"utility": "last-seen"}},
    {"router": "delegation", "router_options": {"raise_at_holders": True}},
    {"router": "simbet"},
    {"router": "bubble-rap", "router_options": {"k": 3, "familiar": 3, "window": 4}},
]
"""With the defaults, some of these would never act in a schedule of 30 s."""


@pytest.mark.parametrize("keys", SHORT_TIMES, ids=lambda keys: keys["router"])
def test_neither_the_engine_nor_idle_nodes_change_a_result(keys):
    case = tangle(4, contacts=30, messages=10) | keys
    result, log = simulate_setup(setup := setup_of(**case))
    assert any(message.hops and message.hops > 1 for message in result.messages)
    assert Fleet(setup).run() == (result, log)
    crowded = case | {"nodes": [f"n{n}" for n in range(20)]}
    assert moves(simulate_setup(setup_of(**crowded))[1]) == moves(log)
    shown = states(**crowded)
    assert json.loads(json.dumps(shown, allow_nan=False)) == shown
