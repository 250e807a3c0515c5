"""Listens to MQTT and to the direct links, to show that a node is told only what it could know."""

import asyncio
import json
import os
from urllib.parse import urlsplit

import aiomqtt
import pytest

from support.oracles import usable
from support.processes import bad_links, command, flags, sent_directly
from support.scenarios import tangle

TOKEN = {"step", "time", "queue", "wake", "checkpoint", "explain", "tick", "wake_ups"}
# What is not sent by a peer in a meeting may hold no field but these: numbers that keep order.
ORDERING = {
    "open": {"to", "token"},
    "turn": {"to", "token", "asker"},
    "wake": {"to", "token"},
    "done": {"step", "wake_ups"},
    "directory": {"addresses"},
    "heartbeat": {"number", "settled", "recorded", "request", "stalled"},
    "bye": {"failure", "complete"},
}


async def overhear(mqtt, env, *arguments):
    heard = []
    async with aiomqtt.Client("127.0.0.1", urlsplit(mqtt).port) as client:
        for topic in ("broker", "recorder", "claims/#", "agents/#"):
            await client.subscribe(f"dtnfleet/+/{topic}")
        run = await asyncio.create_subprocess_exec(
            *command("run", "--mqtt", mqtt, *arguments), env=os.environ | env
        )
        async for message in client.messages:
            _, items = json.loads(message.payload)
            heard += [(message.topic.value.split("/", 2)[2], item) for item in items]
            if items[-1]["kind"] == "bye":
                break
    assert await run.wait() == 0
    return heard


@pytest.mark.parametrize(("router", "links"), [("minlat", ()), ("minlat-e", ("--delay", "1"))])
@pytest.mark.parametrize("frames", ["direct", "mqtt"])
async def test_node_hears_only_its_own_contacts_rates_and_peers(
    tmp_path, mqtt, router, links, frames
):
    schedule = tangle(2, contacts=120, span=60)
    rates = {(a, b): (1 + a + 7 * b) / 100 for b in range(6) for a in range(b)}
    schedule["rates"] = [(f"n{a}", f"n{b}", rate) for (a, b), rate in rates.items()]
    options = (*flags(tmp_path, **schedule), "--router", router, *links, "--frames", frames)
    heard = await overhear(mqtt, bad_links(tmp_path / "links", "packets"), *options)
    direct = sent_directly(tmp_path / "links")
    assert any(item["kind"] == "hello" for _, item in direct) == (frames == "direct")
    heard += direct

    def contacts(a, b):
        return [c for c in schedule["contacts"] if {c[0], c[1]} == {f"n{a}", f"n{b}"}]

    for topic, item in heard:
        kind = item["kind"]
        # A registration's token names its process, and is no step token.
        if kind != "claim":
            assert set(item.get("token", TOKEN)) == TOKEN
        if topic == "broker":
            assert kind in ("claim", "heartbeat_reply", "done")
        elif topic == "recorder":
            assert kind == "report"
        elif kind == "assignment":
            node = item["agent"]
            own = {str(sum(pair) - node): rate for pair, rate in rates.items() if node in pair}
            (node_config,) = item["node_configs"]
            assert node_config["node"] == node
            assert node_config["meeting_rates"] == (own if router == "minlat" else {})
            assert item["config"].pop("contact_plan") is None
            assert set(item["config"]) == {
                "names",
                "destinations",
                "router",
                "options",
                "settings",
                "router_module",
                "timed",
                "seed",
                "all_reject_duplicates",
                "until",
                "group_routers",
            }
        elif kind == "step_batch":
            for scheduled in item["inputs"]:
                node = scheduled["input"]["node"]
                assert topic == f"agents/{node}"
                for peer in (link_up["peer"] for link_up in scheduled["input"]["link_ups"]):
                    assert scheduled["time"] in [start for _, _, start, _ in contacts(node, peer)]
                assert all(bundle[1][1] == node for bundle in scheduled["input"]["creates"])
        elif kind in ("hello", "transfer", "receipt", "start", "start-reply"):
            assert topic == f"agents/{item['to']}"
            assert any(
                usable(c, item["token"]["time"]) for c in contacts(item["to"], item["sender"])
            )
        else:
            assert set(item) - {"kind"} == ORDERING[kind]
    sending = "start" if links else "transfer"
    assert {"assignment", "step_batch", "hello", sending} <= {item["kind"] for _, item in heard}
