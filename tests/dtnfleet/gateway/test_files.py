"""The gateway's own file, and the capture that it writes."""

import struct
from pathlib import Path

import pytest

from dtn_wire.errors import InputError
from dtnfleet.gateway.capture import capturing
from dtnfleet.gateway.daemons import read_daemons

FILE = """\
[[daemons]]
node = "farm"
id = "ipn:1.0"
listen = "tcp://:4601"

[[daemons]]
node = 2
id = "dtn://clinic"
listen = "udp://[::1]:4602"
dial = "udp://clinic.example:4557"
"""


def test_defaults_and_loopback(tmp_path):
    (path := tmp_path / "d.toml").write_text(FILE)
    file = read_daemons(path)
    assert (file.id, file.max_bundle_bytes) == ("ipn:4556.0", 64 * 2**20)
    assert [(it.node, it.id, it.listen, it.dial) for it in file.daemons] == [
        ("farm", "ipn:1.0", ("tcp", "127.0.0.1", 4601), None),
        ("2", "dtn://clinic/", ("udp", "::1", 4602), ("udp", "clinic.example", 4557)),
    ]


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        ("dial", "dail", "line 10: unknown key 'daemons.dail'; did you mean 'dial'?"),
        ("node = 2", 'node = "farm"', "line 7: two daemons have the node 'farm'"),
        ("dtn://clinic", "ipn:0.1.0", "line 8: two daemons have the id 'ipn:1.0'"),
        ("dtn://clinic", "dtn://clinic/in", "line 8: daemons.id should be the ID of a node"),
        ("ipn:1.0", "ipn:1.7", "line 3: daemons.id should be the ID of a node"),
        ("ipn:1.0", "ipn:4556.0", "line 3: ipn:4556.0 is the gateway's own id"),
        (":4601", ":70000", "line 4: daemons.listen should be an address such as"),
        ("clinic.example", "a" * 64, "line 10: daemons.dial should be an address such as"),
        ("clinic.example:4557", "[::1]:4602", "line 10: dial should be where the daemon listens"),
        ("dial", "# dial", "line 9: a daemon on UDP needs dial"),
        ("node = 2\n", "", "line 6: daemons.node is missing"),
        (
            "node = 2",
            "max_bundle_bytes = 9",
            "line 7: unknown key 'daemons.max_bundle_bytes'; it goes",
        ),
        ("[[daemons]]", "max_bundle_bytes = '1GB'\n[[daemons]]", "line 1: max_bundle_bytes should"),
        ('"farm"', "farm", "line 2: not valid TOML"),
        (FILE, "id = 'ipn:9.0'", "should list two daemons or more"),
    ],
)
def test_mistake_is_named_with_its_line_before_any_server_is_needed(cli, old, new, error):
    Path("d.toml").write_text(FILE.replace(old, new, 1))
    message = cli("gateway", "d.toml", "--mqtt", "mqtt://127.0.0.1:1", status=2).err
    assert "d.toml" in message
    assert error in message


def test_capture_adds_a_section_and_cuts_a_packet_that_wireshark_would_refuse(tmp_path):
    for data in (b"abc", bytes(300_000)):
        with capturing(tmp_path / "c", pytest.fail) as capture:
            capture(data, True, "é")
    rest, blocks = (tmp_path / "c").read_bytes(), []
    while rest:
        kind, length = struct.unpack_from("<II", rest)
        assert (length % 4, rest[length - 4 : length]) == (0, rest[4:8])
        blocks.append(struct.unpack_from("<II", rest, 20) if kind == 6 else kind)
        rest = rest[length:]
    assert blocks == [0x0A0D0D0A, 1, (15, 15), 0x0A0D0D0A, 1, (262_144, 300_012)]


def test_capture_spoils_no_other_file_and_a_full_disk_is_only_a_warning(tmp_path):
    (tmp_path / "notes").write_text("mine")
    for name, cause in (("notes", "not a pcapng file"), ("no/such", "cannot be written")):
        with pytest.raises(InputError, match=cause), capturing(tmp_path / name, pytest.fail):
            pass
    assert (tmp_path / "notes").read_text() == "mine"
    warnings = []
    with capturing(Path("/dev/full"), warnings.append) as capture:
        capture(b"x", False, "")
    assert warnings == ["/dev/full gets no more packets: No space left on device"]
