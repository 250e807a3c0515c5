"""`dtnfleet import one`, as a user of the ONE would call it."""

import re
import shutil
from pathlib import Path

import pytest

import dtnfleet
from dtnfleet.importing.properties import parse_properties
from dtnfleet.scenario.run_setup import set_up
from support.one_settings import SETTINGS, write_one_folder


@pytest.fixture
def bring(cli, tmp_path):
    """Import `my.txt`, which lies over the default settings, and return what was said."""
    write_one_folder(tmp_path)

    def bring(text="", *flags, status=0):
        Path("my.txt").write_text("# Mine\n" + text.replace(" | ", "\n") + "\nGUI.x.y = 1\n")
        return cli("import", "one", "my.txt", "--out", "out", *flags, status=status).err

    return bring


def imported(name="scenario.toml"):
    return dtnfleet.load_scenario(Path("out", name))


def not_honoured(said):
    return re.findall(r"not honoured: .*?, line \d+: (\S+) =", said)


def test_scenario_has_the_settings_and_runs_from_anywhere(bring, tmp_path):
    said = bring("Report.warmup = 100 | Group2.sendQueue = FIFO | Group1.deleteDelivered = true")
    assert "warning" not in said
    assert "default_settings.txt was read first" in said
    shutil.rmtree("maps")
    scenario = dtnfleet.load_scenario(shutil.move("out", "elsewhere") + "/scenario.toml")
    walkers, bus = scenario.groups
    assert (scenario.until, scenario.seed, scenario.ttl, scenario.warmup) == (300, 4, 18000, 100)
    assert (scenario.buffer_bytes, bus.buffer_bytes, bus.route_kind) == (5e6, 2**21, "shuttle")
    assert (scenario.queue, bus.queue, walkers.queue) == ("random", "fifo", None)
    assert (scenario.after_delivery, bus.after_delivery) == ("delete", "keep")
    assert (scenario.radio, scenario.turns, scenario.drop) == ("shared", "keep", "oldest")
    assert scenario.retake is scenario.room_for_deliveries is True
    assert scenario.mobility.radios["bt"].model_dump() == {"range": 10, "bandwidth": "250kB/s"}
    assert set_up(scenario).config.names[:3] == ["bus19", "n0", "n1"]
    assert dtnfleet.simulate(scenario).summary["delivered"] > 0


def test_no_setting_goes_unmentioned(bring):
    bring("Group3.speed = 1,2 | Events2.size = 5 | Optimization.cellSizeMult = 5")
    text = Path("out/scenario.toml").read_text()
    assert text.startswith(
        "# trial-EpidemicRouter: run 1 of the ONE's default_settings.txt, my.txt"
    )
    # These give the scenario its shape, and so have no one key.
    shape = (
        r"nrof(HostGroups|Interfaces|MapFiles|Reports)?\Z|\.(name|type|class|interface1|report1|"
        r"simulateConnections|mapFile1)"
    )
    for setting in parse_properties(SETTINGS + Path("my.txt").read_text(), ""):
        assert setting.key in text or re.search(shape, setting.key), setting.key


def test_messages_are_those_that_the_one_drew(bring):
    """The expected ones are from a CreatedMessagesReport of the ONE."""
    bring(
        "Scenario.endTime = 100 | Events.nrof = 2 | Events2.class = MessageEventGenerator | "
        "Events2.interval = 4,12 | Events2.size = 1000 | Events2.hosts = 3,7 | "
        "Events2.tohosts = 4,12 | Events2.prefix = Weather | Events2.time = 10,45"
    )
    assert [message[:5] for message in set_up(imported()).messages] == [
        ("Weather1", 15, "n6", "n4", 1000),
        ("Weather2", 21, "n4", "n10", 1000),
        ("Weather3", 26, "n5", "n11", 1000),
        ("M1", 32, "n14", "n18", 618834),
        ("Weather4", 35, "n5", "n7", 1000),
        ("Weather5", 40, "n5", "n7", 1000),
        ("Weather6", 44, "n3", "n7", 1000),
        ("M2", 58, "n1", "n10", 977273),
        ("M3", 84, "n13", "n11", 968122),
    ]


def test_lists_advance_together_and_only_those_in_use_make_runs(bring):
    said = bring(
        "Group.router = SprayAndWaitRouter | SprayAndWaitRouter.nrofCopies = [2; 4;8] | "
        "SprayAndWaitRouter.binaryMode = [true;false] | ProphetRouter.beta = [0.1;0.2;0.3;0.4;0.5]"
    )
    assert "scenario-3.toml and 3 more, one for each run" in said
    runs = [imported(), *(imported(f"scenario-{n}.toml") for n in range(2, 7))]
    assert [run.router_options["copies"] for run in runs] == [2, 4, 8, 2, 4, 8]
    assert [run.router for run in runs] == ["spray-and-wait", "source-spray-and-wait"] * 3
    bring("MovementModel.rngSeed = [1;2;3]", "--runs", 2, "--overwrite")
    assert sorted(path.name for path in Path("out").glob("*.toml")) == [
        "scenario-2.toml",
        "scenario.toml",
    ]


def test_an_empty_value_falls_back_and_a_file_of_events_beats_a_class(bring):
    bring(
        "Group2.bufferSize = | Group.msgTtl = | Scenario.simulateConnections = false | "
        "Events1.filePath = events.txt"
    )
    scenario = imported()
    assert (scenario.mobility, scenario.ttl, scenario.groups[1].buffer_bytes) == (None, None, None)
    (message,) = dtnfleet.simulate(scenario).messages
    assert message[:6] == ("X1", "n1", "bus19", 6, "delivered", 6.4)


def test_external_movement_goes_to_hosts_in_order(bring):
    said = bring(
        "Group1.nrofHosts = 1 | Group.movementModel = ExternalMovement | Group2.movementModel = | "
        "ExternalMovement.file = moves.txt | Events.nrof = 0"
    )
    assert "warning" not in said
    assert [contact[:4] for contact in set_up(imported()).network.listed] == [
        (21, 29, "bus1", "n0")
    ]


def test_clusters_posts_and_points_of_interest(bring):
    bring(
        "Scenario.nrofHostGroups = 4 | Group1.pois = 1,0.25 | "
        "PointsOfInterest.poiFile1 = maps\\\\pois.wkt | "
        "Group.groupID = x | Group.nrofHosts = 2 | Group3.movementModel = ClusterMovement | "
        "Group3.clusterRange = 30 | Group4.movementModel = StationaryMovement | "
        "Group4.nodeLocation = 5,7"
    )
    walkers, _, cluster, posts = imported().groups
    assert (walkers.pois[0].share, walkers.pois[0].file.name) == (0.25, "pois.wkt")
    assert (cluster.movement, cluster.at, cluster.radius, posts.at) == (
        "random-waypoint",
        (100, 100),
        30,
        (5, 7),
    )


@pytest.mark.parametrize(
    ("setting", "why"),
    [
        ("Group.initialEnergy = 1000", "nodes have no battery"),
        ("Group2.net.scanInterval = 30", "a link is found as soon as it is in range"),
        ("Group1.activeTimes = 0, 100", "nodes move all the time"),
        ("Group.nrofApplications = 1", "nodes run no applications"),
        ("bt.type = InterferenceLimitedInterface", "it is taken as a SimpleBroadcastInterface"),
        ("Group.initialEnergy = 0", "nodes have no battery"),
        ("bt.scanInterval = 30", "the ONE reads it up to version 1.4"),
        ("Group1.type = controller", "a fork may"),
        ("control.type = central", "a fork may"),
        ("Optimization.skipIdleHosts = true", "a fork may"),
        ("Group.msgTtl = 5", "the ONE ends a lifetime up to a minute early"),
        ("Group.bufferSize = 1M", "the ONE overfills the buffer"),
        ("Group.dropPolicy = LIFO", "a fork may"),
        ("EpidemicRouter.limit = 3", "a fork may"),
        ("Group.buffersize = 1M", "a fork may"),
        ("Now the groups", "it lacks its #"),
    ],
)
def test_what_cannot_be_honoured_is_listed_with_its_line(bring, setting, why):
    (warning,) = [line for line in bring(setting).splitlines() if line.startswith("warning")]
    assert warning.startswith(f"warning: not honoured: my.txt, line 2: {setting.split()[0]} = ")
    assert why in warning
    assert "NOT HONOURED" in Path("out/scenario.toml").read_text()


@pytest.mark.parametrize(
    ("setting", "error"),
    [
        (
            "Group.router = SprayAndFocusRouter",
            "the nearest of ours is spray-and-focus, which --router",
        ),
        ("Group.router = ProphetRouterWithEstimation", "the nearest of ours is prophet-v1,"),
        (
            "Group.router = DecisionEngineRouter | "
            "DecisionEngineRouter.decisionEngine = community.DistributedBubbleRap",
            "is bubble-rap,",
        ),
        (
            "Group1.movementModel = LevyWalk",
            "the nearest of ours is random-walk, which a further file",
        ),
        ("Group1.movementModel = WorkingDayMovement", "the nearest of ours is shortest-path"),
        ("Group.router = GrouperRouter", "the nearest of ours is epidemic,"),
        ("Group.router = PeopleRankRouter", "the nearest of ours is bubble-rap,"),
        ("Group.router = MaxPorpRouter", "the nearest of ours is maxprop,"),
        ("Group.movementModel = CrowdMovement", "the nearest of ours is random-waypoint,"),
        ("Group.router = EpidemicRouter # flood", "a comment needs a line of its own"),
        ("MovementModel.rngSeed = [1; 2", "a list of runs is [1; 2; 3]"),
        ("Group2.routeFirstStop = 2", "a route has only 2 stops"),
        ("bt.transmitRange = 0", "no link can come up"),
        ("Events1.class = ExternalEventsQueue", "needs a file, in Events1.filePath"),
        (
            "Group2.groupID = n | Group1.groupID = n1 | Group1.nrofHosts = 2 | "
            "Group2.nrofHosts = 18",
            "makes a host 'n10', and so does Group1.groupID",
        ),
        ("Group.bufferSize = 5MB", "'5MB' is not a number; write 250, 1.5k or 5M"),
        ("Group.speed = 1, 2 # walking", "a comment needs a line of its own"),
        ("Group.speed = 2, 1", "should have its lower bound first"),
        ("Group.speed = 1", "has 1 numbers between commas, not 2"),
        ("Group1.nrofHosts = 2.5", "takes only whole numbers"),
        ("Group1.okMaps = 2", "there are only 1 map files"),
        ("Group2.routeType = 3", "is neither 1"),
        ("Events1.hosts = 0,21", "reaches host 20, but there are only hosts 0 to 19"),
        ("Events1.interval = 0,1", "would always be 0"),
        ("Events1.tohosts = 3,4", "the ONE would never find a valid pair"),
        ("ProphetRouter.gamma = 2 | Group.router = ProphetRouter", "gamma must be between 0 and 1"),
        ("MapBasedMovement.mapFile1 = data/roads.wkt", "there is no such file in"),
        ("Scenario.endTime =", "Scenario.endTime must be set"),
        ("Scenario.simulateConnections = false", "no link can come up"),
        ("Report.reportDir = C:\\users", "in a path, write / for"),
    ],
)
def test_broken_settings_are_refused_with_their_line(bring, setting, error):
    said = bring(setting, status=2)
    assert said.startswith("error: my.txt, line 2: ")
    assert error in said
    assert not Path("out").exists()


def test_broken_map_or_events_are_refused_where_the_user_has_them(bring):
    Path("events.txt").write_text("1 CONN 1 2 up\n2 CONN 1 20 up\n")
    assert "events.txt, line 2: names host 20, but" in bring(
        "Events1.filePath = events.txt", status=2
    )
    Path("maps/bus.wkt").write_text("LINESTRING (0 0,\n 90 91)")
    assert "maps/bus.wkt, line 2: (90.0 91.0) is not a vertex" in bring(status=2)
    assert not Path("out").exists()


def test_router_of_ours_can_stand_in(bring):
    said = bring("Group.router = PrivateRouter", "--router", "minlat-e")
    assert "my.txt, line 2: Group.router = 'PrivateRouter': --router replaces it" in said
    assert imported().router == "minlat-e"


@pytest.mark.parametrize(
    ("settings", "router", "options", "listed"),
    [
        ("Group.router = ProphetRouter | ProphetRouter.beta = 0.5", "prophet-v1", [30, 0.5], []),
        ("Group.router = Mine | Mine.secondsInTimeUnit = 7", "prophet-v1", [7], ["Group.router"]),
        (
            "Group.router = Mine | Mine.nrofCopies = 9 | Mine.age = 5",
            "spray-and-focus",
            [9],
            ["Group.router", "Mine.age"],
        ),
        (
            "Group.router = SprayAndWaitRouter | SprayAndWaitRouter.nrofCopies = 3",
            "source-spray-and-wait",
            [3],
            ["SprayAndWaitRouter.binaryMode"],
        ),
        (
            "Group.router = ProphetRouter",
            "direct",
            [],
            ["Group.router", "ProphetRouter.secondsInTimeUnit"],
        ),
    ],
)
def test_router_that_stands_in_takes_the_options_it_has(bring, settings, router, options, listed):
    assert not_honoured(bring(settings, "--router", router)) == listed
    assert [*imported().router_options.values()] == options


def test_maxprop_that_stands_in_drops_in_its_own_order(bring):
    bring("Group.router = BetterMaxProp", "--router", "maxprop")
    assert imported().drop == "maxprop"


@pytest.mark.parametrize(
    ("main", "companions"),
    [
        ("Group1.initialEnergy = 9", "Group.scanEnergy = 1 | Group1.transmitEnergy = 2"),
        ("Group.fullEnergy = 9", "Group.scanEnergy = 1"),
        ("Group.activePeriods = 5,5", "Group1.activePeriodsOffset = 2"),
        ("Group.net.activeTimes = 5,9", "Group.net.activenessOffsetJitter = 2"),
        (
            "Group.nrofApplications = 1",
            "Group.application1 = ping | ping.type = PingApplication | ping.interval = 5",
        ),
    ],
)
def test_settings_that_count_only_beside_another_are_listed_with_it(bring, main, companions):
    assert not_honoured(bring(companions)) == []
    keys = {setting.split()[0] for setting in (main, *companions.split(" | "))}
    assert {*not_honoured(bring(f"{main} | {companions}", "--overwrite"))} == keys


def test_settings_of_an_unknown_generator_or_interface_are_listed_with_it(bring):
    said = bring("Events1.class = Bursts | bt.type = Fading | bt.transmitSpeeds = 2k,1k")
    assert not_honoured(said) == [
        *("bt.type", "bt.transmitSpeeds", "Events1.class", "Events1.interval", "Events1.size"),
        *("Events1.hosts", "Events1.prefix"),
    ]
    assert "bt.transmitSpeeds = '2k,1k': it goes with bt.type" in said


@pytest.mark.parametrize("prefix", ["r1", "r10", "0", "7"])
def test_prefix_that_ends_in_a_digit_names_the_same_hosts(bring, prefix):
    bring("Group1.nrofHosts = 120 | Events1.hosts = 8,13")
    usual = [(it.source[1:], it.destination[1:]) for it in set_up(imported()).messages]
    bring(
        f"Group1.nrofHosts = 120 | Events1.hosts = 8,13 | Group1.groupID = {prefix}", "--overwrite"
    )
    assert [(it.source, it.destination) for it in set_up(imported()).messages] == [
        (prefix + source, prefix + destination) for source, destination in usual
    ]


def test_prefixes_are_refused_only_if_their_ids_clash(bring):
    second = (
        "Events2.prefix = M1 | Events.nrof = 2 | Events2.class = MessageEventGenerator | "
        "Events2.interval = 50 | Events2.size = 1M | Events2.hosts = 0,5 | Events1.interval = 10"
    )
    said = bring(f"{second} | Scenario.endTime = 110", status=2)
    assert "line 2: Events2.prefix = 'M1': makes a message 'M11', and so does Events1." in said
    bring(f"{second} | Scenario.endTime = 109")
    assert len(set_up(imported()).messages) == 12


def test_bus_follows_its_route(bring):
    bring()
    route = imported().groups
    said = bring(
        "Group2.movementModel = BusMovement | Group2.busControlSystemNr = 1", "--overwrite"
    )
    assert (imported().groups, not_honoured(said)) == (route, [])


def test_files_are_found_whatever_their_capitals(bring):
    bring("Group2.routeFile = Maps/BUS.wkt")
    assert imported().groups[1].route.read_text() == Path("maps/bus.wkt").read_text()


@pytest.mark.parametrize(
    ("setting", "differs"),
    [
        ("Report.granularity = 10", True),
        ("ContactTimesReport.granularity = 1", False),
        ("ContactTimesReport.warmup = 5", True),
        ("MessageStatsReport.warmup = 5", True),
        ("Report.warmup = 5", False),
    ],
)
def test_reports_fall_back_on_the_settings_of_all(bring, setting, differs):
    said = bring(f"{setting} | Report.nrofReports = 2 | Report.report2 = ContactTimesReport")
    assert (f"my.txt, line 2: {setting.split()[0]}" in said) == differs


def test_lines_may_end_in_a_carriage_return_alone(bring):
    Path("default_settings.txt").write_bytes(
        f"{SETTINGS}Group.x = 1\n".replace("\n", "\r").encode()
    )
    assert f"line {len(SETTINGS.splitlines()) + 1}: Group.x" in bring()


def test_missing_default_settings_are_warned_of(cli, tmp_path):
    write_one_folder(tmp_path)
    Path("default_settings.txt").rename("whole.txt")
    said = cli("import", "one", "whole.txt", "--out", "out").err
    assert "warning: found no default_settings.txt" in said


def test_default_settings_are_found_above_the_file_or_asked_for(cli, tmp_path):
    write_one_folder(tmp_path / "one")
    for name in ("one/maps/mine.txt", "mine.txt"):
        Path(name).write_text("Group.router = MaxPropRouter\n")
    cli("import", "one", "one/maps/mine.txt", "--out", "out")
    assert (imported().router, imported().drop) == ("maxprop", "maxprop")
    assert "--one-folder gives" in cli("import", "one", "mine.txt", "--out", "b", status=2).err
    cli("import", "one", "mine.txt", "--out", "b", "--one-folder", "one")


def test_nothing_of_the_users_is_replaced(bring):
    bring()
    assert "add --overwrite" in bring(status=2)
    shutil.rmtree("out")
    Path("out").mkdir()
    Path("out/scenario.toml").write_text("mine")
    assert "which dtnfleet did not write" in bring("", "--overwrite", status=2)
    assert Path("out/scenario.toml").read_text() == "mine"


def test_users_text_stays_text(bring):
    bring(
        'Scenario.name = a\\nuntil = 1 | Group1.groupID = "]\\n | Group.interface1 = b"t | '
        'b"t.type = SimpleBroadcastInterface | b"t.transmitSpeed = 1M | b"t.transmitRange = 5'
    )
    assert (imported().until, [*imported().mobility.radios]) == (300, ['b"t'])
    assert set_up(imported()).config.names[0] == '"]0'


def test_properties_are_read_as_java_reads_them():
    text = "! no\n  a.b : 1,\\\n    2\nc.d 3 \ne.f=x\\\\\ng\\ h.i=\\u00e4\\:\n# no \\\nj.k"
    assert [(it.key, it.value, it.line) for it in parse_properties(text, "")] == [
        *(("a.b", "1,2", 2), ("c.d", "3", 4), ("e.f", "x\\", 5), ("g h.i", "ä:", 6), ("j.k", "", 8))
    ]
