"""Small imports. Each expected arrival is from the ONE's DeliveredMessagesReport, at c973bfb."""

from pathlib import Path

import pytest

import dtnfleet

STANDING = """\
Scenario.name = standing
Scenario.endTime = 60
Scenario.updateInterval = 0.001
Scenario.simulateConnections = true
Scenario.nrofHostGroups = 1
slow.type = SimpleBroadcastInterface
slow.transmitSpeed = 50k
slow.transmitRange = 20
fast.type = SimpleBroadcastInterface
fast.transmitSpeed = 400k
fast.transmitRange = 200
Group.groupID = h
Group.nrofHosts = 2
Group.router = EpidemicRouter
Group.sendQueue = 2
Group.nrofInterfaces = 1
Group.interface1 = slow
Group.movementModel = StationaryMovement
Group.nodeLocation = 0, 0
MovementModel.worldSize = 500, 500
Events.nrof = 1
Events1.filePath = events.txt
Report.nrofReports = 1
Report.reportDir = reports
Report.report1 = MessageStatsReport
"""
TWO_RADIOS = "Group.nrofInterfaces = 2 | Group.interface2 = fast"
FROM_FILE = "Scenario.simulateConnections = false"
EXTERNAL = "Group.movementModel = ExternalMovement | ExternalMovement.file = moves.txt"


@pytest.fixture
def bring(cli):
    """Import some settings over those of two standing hosts, and return what was said."""

    def bring(settings, events="1 C A 0 1 200k", *, status=0, **others):
        files = {"default_settings": STANDING, "my": settings, "events": events, **others}
        for name, text in files.items():
            Path(f"{name}.txt").write_text(text.replace(" | ", "\n") + "\n")
        return cli("import", "one", "my.txt", "--out", "out", status=status).err

    return bring


def run():
    return dtnfleet.simulate(dtnfleet.load_scenario("out/scenario.toml"))


def arrivals():
    """Return the time at which each message was delivered, or else its outcome."""
    return [
        pytest.approx(message[5], abs=0.01) if message[4] == "delivered" else message[4]
        for message in run().messages
    ]


@pytest.mark.parametrize(
    ("settings", "arrival"),
    [
        ("", 5),
        ("Group.interface1 = fast | Group.interface2 = slow", 1.5),
        ("slow.transmitRange = 0", 1.5),
        ("Scenario.nrofHostGroups = 2 | Group.nrofHosts = 1 | Group2.nodeLocation = 90, 0", 1.5),
    ],
)
def test_host_sends_over_its_first_interface_that_reaches_the_peer(bring, settings, arrival):
    assert "warning" not in bring(f"{TWO_RADIOS} | {settings}")
    assert arrivals() == [arrival]


@pytest.mark.parametrize(
    ("settings", "why"),
    [
        ("fast.transmitSpeed = 50k", "these two have the same speed"),
        ("Group.sendQueue = 1", "with a random sendQueue, the ONE delivers over any"),
        (
            "Scenario.nrofHostGroups = 2 | Group2.interface1 = fast | Group2.interface2 = slow",
            "Group2 has fast before slow, and another group has the opposite order",
        ),
    ],
)
def test_order_of_interfaces_that_cannot_be_expressed_is_a_warning(bring, settings, why):
    said = bring(f"{TWO_RADIOS} | {settings}")
    (warning,) = [line for line in said.splitlines() if line.startswith("warning")]
    assert why in warning


def test_random_choice_of_interface_among_few_hosts_is_only_a_note(bring):
    said = bring(
        f"{TWO_RADIOS} | Group.sendQueue = 1 | Scenario.nrofHostGroups = 2 | "
        "Group2.nrofHosts = 8 | Group2.nrofInterfaces = 1"
    )
    assert "warning" not in said
    assert "note: my.txt, line 1: Group.nrofInterfaces = '2': with a random sendQueue" in said


@pytest.mark.parametrize(
    ("size", "expected"),
    [("", [26, 32, 38]), ("2147483647", [26, 32, 38]), ("2147483646", ["dropped", "dropped", 26])],
)
def test_only_the_default_size_of_a_buffer_is_no_limit(bring, size, expected):
    said = bring(
        f"{FROM_FILE} | slow.transmitSpeed = 200M | Group.bufferSize = {size}",
        "1 C A 0 1 1200M | 2 C B 0 1 1200M | 3 C C 0 1 1200M | 20 CONN 0 1 up | 50 CONN 0 1 down",
    )
    assert ("overfills" in said) == ("dropped" in expected)
    assert arrivals() == expected


@pytest.mark.parametrize("first_time", [0, 700])
def test_hosts_stand_at_their_first_positions_from_the_headers_first_time(bring, first_time):
    rows = [
        f"{first_time + time} {name} {x} 0"
        for time, far in ((30, 10), (45, 110), (60, 210))
        for name, x in (("u", 0), ("v", far))
    ]
    said = bring(
        f"{EXTERNAL} | MovementModel.warmup = 300",
        "1 C A 0 1 200k | 40 C B 0 1 200k",
        moves=" | ".join([f"{first_time} {first_time + 60} 0 300 0 300", *rows]),
    )
    assert "warning" not in said
    assert arrivals() == [5, "buffered"]


def test_positions_before_the_headers_first_time_are_a_warning(bring):
    said = bring(EXTERNAL, moves="5 60 0 9 0 9 | 0 u 0 0 | 0 v 1 0 | 60 u 0 0 | 60 v 2 0")
    assert "'moves.txt': it has rows before its header's first time" in said


@pytest.mark.parametrize(
    ("down", "last_down", "arrival"), [(3, 30, 7), (3, 7, 7), (3, 6, "buffered"), (5, 6, 5)]
)
def test_link_that_goes_down_and_up_in_one_instant_restarts_its_transfer(
    bring, down, last_down, arrival
):
    said = bring(
        FROM_FILE,
        f"0 CONN 0 1 up | 1 C A 0 1 200k | {down} CONN 0 1 down | {down} CONN 1 0 up | "
        f"{last_down} CONN 0 1 down",
    )
    assert "warning" not in said
    assert arrivals() == [arrival]


@pytest.mark.parametrize(("start", "warns"), [(8, True), (9, True), (10, False)])
def test_contacts_that_overlap_across_files_are_a_warning(bring, start, warns):
    said = bring(
        f"{FROM_FILE} | Events.nrof = 2 | Events2.filePath = more.txt",
        "0 CONN 0 1 up | 1 C A 0 1 200k | 9 CONN 0 1 down",
        more=f"{start} CONN 1 0 up | 20 CONN 1 0 down",
    )
    assert ("'more.txt': some of its contacts overlap or touch" in said) == warns


@pytest.mark.parametrize("links", ["Scenario.simulateConnections = true", FROM_FILE])
def test_unknown_interface_with_no_fixed_speed_is_refused_by_its_class(bring, links):
    said = bring(
        "slow.type = DistanceCapacityInterface | slow.transmitSpeeds = 90k, 10k | "
        f"slow.transmitSpeed = 0 | {links}",
        "0 CONN 0 1 up | 9 CONN 0 1 down",
        status=2,
    )
    assert said.startswith(
        "error: my.txt, line 1: slow.type = 'DistanceCapacityInterface': dtnfleet has no such"
    )
    assert "slow.transmitSpeed is 0" in said


GENERATOR = (
    "Events.nrof = 2 | Events2.class = MessageEventGenerator | Events2.prefix = M | "
    "Events2.hosts = 0, 2 | Events2.size = 10k | Scenario.endTime = 2000"
)
MEETINGS = " | ".join(f"{t} CONN 0 1 up | {t + 10} CONN 0 1 down" for t in range(190, 2000, 200))
CROWD = (
    "Group.nrofHosts = 6 | Events2.hosts = 0, 5 | Events2.tohosts = 5, 6 | "
    "Events2.interval = 90 | Events2.size = 5k, 15k | Group.sendQueue = 1"
)
GATHERINGS = " | ".join(
    f"{start + offset} CONN {host} {host + 1} {state}"
    for start in range(350, 2000, 400)
    for offset, state in ((0, "up"), (45, "down"))
    for host in range(4)
)
RACING = (
    "Group.nrofHosts = 12 | Events2.hosts = 0, 12 | Group.movementModel = RandomWaypoint | "
    "Group.router = DirectDeliveryRouter | Events2.interval = 20 | Events2.size = 100 | "
    "Group.speed = 40, 60 | slow.transmitRange = 3"
)


@pytest.mark.parametrize(
    ("settings", "events", "cause"),
    [
        # Each comment has the ONE's figure with a step of 1 s, and then with one of 0.01 s.
        # The link is busy: it delivers 100 and 399.
        (f"{FROM_FILE} | Events2.interval = 5", MEETINGS, "rounds each"),
        # The link is idle: its latency is 93.0 s and 91.7 s, however long the run goes on.
        (f"{FROM_FILE} | Events2.interval = 90", MEETINGS, None),
        (f"{FROM_FILE} | Events2.interval = 90 | Scenario.endTime = 40k", MEETINGS, None),
        # The link is busy, but a transfer takes nearly two whole steps: it delivers 50 and 50.
        (f"{FROM_FILE} | Events2.interval = 5 | Events2.size = 99k", MEETINGS, None),
        # Full buffers swap messages for a host that is never met: it relays 109 and 151.
        (f"{FROM_FILE} | {CROWD} | Group.bufferSize = 40k", GATHERINGS, "rounds each"),
        # With room for all of those messages, it relays 88 and 88.
        (f"{FROM_FILE} | {CROWD}", GATHERINGS, None),
        # The link is always up: its latency is 1 s and 0.2 s.
        ("Events2.interval = 90", "1 C A 0 1 10k", "rounds each"),
        # Hosts pass within a step: it delivers 3 and 71.
        (RACING, "1 C A 0 1 9", "misses many"),
    ],
    ids=["busy", "idle", "long run", "whole steps", "full", "roomy", "always up", "short contacts"],
)
def test_step_is_a_warning_only_where_it_moves_the_result(bring, settings, events, cause):
    said = bring(f"Scenario.updateInterval = 1 | {GENERATOR} | {settings}", events)
    (remark,) = [line for line in said.splitlines() if "updateInterval" in line]
    start = "warning: not honoured" if cause else "note"
    assert remark.startswith(f"{start}: my.txt, line 1: Scenario.updateInterval = '1': ")
    assert (cause or "unlikely to move") in remark
    assert ("NOT HONOURED" in Path("out/scenario.toml").read_text()) == bool(cause)


def test_each_run_has_its_own_step_judged(bring):
    said = bring("Scenario.updateInterval = [0.01; 3]")
    assert "note: my.txt, line 1: Scenario.updateInterval = '0.01'" in said
    assert "not honoured: my.txt, line 1: Scenario.updateInterval = '3'" in said
