import asyncio
import os
import shutil
from collections import Counter
from contextlib import asynccontextmanager

import pytest
from aiohttp.test_utils import TestClient, TestServer
from playwright.sync_api import expect, sync_playwright

from dtn_wire.errors import InputError, RunError
from dtnfleet.dashboard.watcher import Watcher
from dtnfleet.dashboard.web import make_app

BROWSERS = ("chromium", "chromium-browser", "google-chrome")


class StubFleet:
    """Two nodes that meet every 100 s, where `a` believes that they meet every 80 s."""

    name = "stub"

    def __init__(self):
        self.up = True
        self.status = {
            "fleet": "stub",
            "run": "1",
            "state": "running",
            "created": 0,
            "delivered": 0,
        }
        self.nodes, self.events = ["a", "b"], []
        self.streets = []
        self.asked = Counter()
        self.commands = []

    @asynccontextmanager
    async def open(self, _name):
        yield self

    async def ask(self, command, **fields):
        if not self.up:
            raise RunError("no fleet is running")
        self.asked[command] += 1
        match command:
            case "status":
                return self.status | {"settled": 5, "nodes": len(self.nodes)}
            case "network":
                network = {"destinations": ["b"], "rates": [["a", "b", 0.01]]}
                return network | {"nodes": [*self.nodes], "has_movement": bool(self.streets)}
            case "map":
                at = fields.get("after", 0)
                page = {"next": at + 1, "more": at + 1 < len(self.streets)}
                return page | {"start": 0, "end": 9, "nodes": [], "streets": [self.streets[at]]}
            case "tracks":
                return {"tracks": [], "more": False}
            case "events":
                events = self.events[fields["after"] :]
                return {"events": events, "next": len(self.events), "skipped": 0, "more": False}
            case "routes":
                routes = {"latency": {"a": 80, "b": 0}, "relays": {"a": ["b"], "b": []}}
                return {"clock": 5, "routes": {"b": routes}}
            case "why":
                return {"clock": 5, "messages": [{"id": name} for name in fields["messages"]]}
            case "inspect":
                return {"node": fields["node"]}
        if fields.get("text") == "nonsense":
            raise InputError("no such node", "injection", 2)
        self.commands.append((command, fields))
        return {"clock": 5}


@pytest.fixture
def stub():
    return StubFleet()


@pytest.fixture
def watcher(stub):
    return Watcher(stub.open, None, lambda _text: None, beat=0.002)


@pytest.fixture
async def client(watcher):
    watching = asyncio.create_task(watcher.watch())
    async with TestClient(TestServer(make_app(watcher, ["Lab.example"]))) as client:
        yield client
    watching.cancel()


@pytest.fixture
def page():
    if not (chromium := next(filter(None, map(shutil.which, BROWSERS)), None)):
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up(f"no Chromium on PATH: looked for {', '.join(BROWSERS)}")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser.new_page(viewport={"width": 1280, "height": 900})
        browser.close()
