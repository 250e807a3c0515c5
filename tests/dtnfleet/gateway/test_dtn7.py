"""The how-to page, with two real dtn7 daemons in a network namespace, and Wireshark watching."""

import csv
import os
import re
import shutil
import subprocess
from itertools import pairwise

import pytest

from support.live import ROOT, assert_page_works
from support.processes import MOSQUITTO, assert_same_results

WATCH = """
ip link set lo up
dumpcap -q -B 32 -i lo -f 'tcp portrange 4556-4602' -w - > wire.pcapng &
until [ -s wire.pcapng ]; do sleep 0.1; done
"""
PORTS = [f"-dtcp.port=={port},tcpcl" for port in (4557, 4601, 4602)]


def complaints(capture):
    """Return Wireshark's errors and warnings about the protocols, and each bundle's source."""

    def tshark(*options):
        command = ["tshark", "-2", "-r", capture, *PORTS, *options]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    found = re.findall(r"(?:BPv7|TCPCL) +(.*)", tshark("-q", "-z", "expert,warn"))
    sources = tshark("-Y", "bpv7", "-T", "fields", "-e", "bpv7.primary.src_uri").split()
    # Wireshark 4.0 says this of every payload that it has no dissector for.
    return set(found) - {"Unknown type code"}, sources


def test_a_file_crosses_each_way_over_contacts_that_never_overlap(tmp_path):
    has_tools = MOSQUITTO and all(map(shutil.which, ("dtnd", "tshark", "unshare", "ip")))
    if not has_tools or subprocess.run(["unshare", "--net", "true"]).returncode:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("this needs dtn7, Mosquitto, tshark and the right to make a network namespace")
    with (ROOT / "examples/gateway/contacts.csv").open() as file:
        contacts = list(csv.DictReader(file))
    for first, second in pairwise(contacts):
        assert float(first["end"]) + float(first["delay"]) < float(second["start"])

    assert_page_works("gateway.md", tmp_path, prefix=("unshare", "--net"), before=WATCH)

    assert (tmp_path / "received.jpg").read_bytes() == (tmp_path / "photo.jpg").read_bytes()
    assert_same_results(tmp_path / "results/mars", tmp_path / "results/again")
    for capture in ("wire.pcapng", "bundles.pcapng"):
        found, sources = complaints(tmp_path / capture)
        assert not found
        # dtn7 sometimes sends a bundle twice.
        assert min(sources.count("ipn:1.0"), sources.count("ipn:2.0")) >= 2
