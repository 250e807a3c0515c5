"""Disturbs and records the direct links of real processes that have this folder on PYTHONPATH.

DTNFLEET_TEST_LINKS names a folder. What the links do depends on the files that are in it:

    block    Nothing that is written or dialled gets through, as behind a firewall that drops it.
    cut      Now and then a connection breaks in the middle of a packet, and this file gets a line.
    packets  Gets a line of JSON for each packet that is sent directly: its topic, and itself.
    bytes    Gets all the bytes that arrive.
"""

import asyncio
import json
import os
import random
import sys
from pathlib import Path

FOLDER = Path(os.environ["DTNFLEET_TEST_LINKS"])
PACKETS_PER_CUT = int(os.environ.get("DTNFLEET_TEST_PACKETS_PER_CUT", 1000))


def append(name, data):
    with (FOLDER / name).open("ab", buffering=0) as file:
        file.write(data)


def disturb():
    from dtn_wire import codec
    from dtn_wire.direct.links import Connection, DirectLinks

    write, received = Connection.write, Connection.data_received
    send, connect = DirectLinks.send, DirectLinks._connect

    def bad_write(self, payload):
        if (FOLDER / "cut").exists() and random.random() < 1 / PACKETS_PER_CUT:
            record = self.session.pack(payload)
            append("cut", b"%d bytes of %d\n" % (len(record) // 2, len(record)))
            self.transport.write(record[: len(record) // 2])
            self.transport.close()
        else:
            write(self, payload)

    def bad_received(self, data):
        if (FOLDER / "bytes").exists():
            append("bytes", data)
        if not (FOLDER / "block").exists():
            received(self, data)

    async def bad_connect(self, *arguments):
        await (asyncio.Future() if (FOLDER / "block").exists() else connect(self, *arguments))

    def noted_send(self, topic, packet):
        was_sent = send(self, topic, packet)
        if was_sent and (FOLDER / "packets").exists():
            append("packets", b"[%s,%s]\n" % (json.dumps(topic).encode(), codec.encode(packet)))
        return was_sent

    Connection.write, Connection.data_received = bad_write, bad_received
    DirectLinks.send, DirectLinks._connect = noted_send, bad_connect


if {"agent", "node_agent.process.supervisor"} & {*sys.orig_argv}:
    disturb()
