"""An import keeps the drop rule of its own router, so another router gets a warning."""

from pathlib import Path

import pytest

SETTINGS = """
Scenario.endTime = 20
Scenario.nrofHostGroups = 1
Group.groupID = n
Group.nrofHosts = 3
Group.movementModel = StationaryMovement
Group.nodeLocation = 0, 0
Group.bufferSize = 1M
Group.transmitRange = 10
Group.transmitSpeed = 1M
Events.nrof = 0
"""


@pytest.mark.parametrize(
    ("theirs", "other", "flag"),
    [("Epidemic", "maxprop", "--drop maxprop"), ("MaxProp", "epidemic", "--drop oldest")],
)
def test_another_router_is_told_which_drop_rule_the_one_gives_it(cli, theirs, other, flag):
    Path("one.txt").write_text(f"{SETTINGS}Group.router = {theirs}Router\n")
    assert "--drop" not in cli("import", "one", "one.txt", "--out", "in").err
    scenario, both = "in/scenario.toml", f"{theirs.lower()},{other}"
    for command in (
        ("simulate", scenario, "--router", other),
        ("compare", scenario, "--routers", both, "--workers", 1),
        ("sweep", scenario, "--vary", f"router={both}", "--workers", 1, "--out", "sweep"),
    ):
        (warning,) = [line for line in cli(*command).err.splitlines() if "--drop" in line]
        assert warning.startswith(f"warning: {other} drops")
        assert warning.endswith(flag)
    assert "--drop" not in cli("simulate", scenario, "--router", other, *flag.split()).err
