"""Applications for tests, and a way to attach them to a fleet in memory.

Run as a script, it is one of those applications: `programs.py NAME NODE LOG`.
"""

import asyncio
import random
import sys
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import dtnfleet
from dtn_wire.mqtt import fleet_client
from dtnfleet.applications.application import attached


def requester(peers, seed, *, requests=6, dawdle=None, gap=3):
    """Send requests at odd times, and take the replies that come meanwhile."""

    async def program(app):
        rng = random.Random(f"{seed} {app.node}")
        for number in range(requests):
            await app.sleep(rng.randrange(4) * gap / 4)
            await dawdling(dawdle)
            await app.send(rng.choice(peers), f"{app.node} {number}", service="server")
            with suppress(TimeoutError):
                await app.receive(timeout=rng.choice((0, gap)))
                await dawdling(dawdle)
        async for _ in app:
            await dawdling(dawdle)

    return program


def responder(dawdle=None):
    async def program(app):
        async for message in app:
            await dawdling(dawdle)
            await message.reply(message.payload + b" answered")

    return program


async def dawdling(rng):
    if rng:
        await asyncio.sleep(rng.choice((0, 0, 0.001, 0.01, 0.04)))


def conversation(seed, dawdle=None):
    """Two clients and two servers, one of each on the same node."""
    return {
        ("n0", "client"): requester(["n2", "n3"], seed, dawdle=dawdle),
        ("n2", "client"): requester(["n2", "n3", "n3"], seed, dawdle=dawdle),
        ("n2", "server"): responder(dawdle),
        ("n3", "server"): responder(dawdle),
    }


class Bench:
    """Joins real clients to an in-memory fleet, whose clock they then go by."""

    def __init__(self, fleet, monkeypatch):
        self.fleet = fleet
        monkeypatch.setattr(fleet_client, "monotonic", lambda: fleet.wall)

    @asynccontextmanager
    async def connect(self, node, service="inbox"):
        async with attached(
            (client := self.client()).ask, client.client_id, node, service, None
        ) as app:
            app.client = client
            yield app

    def client(self):
        client = fleet_client.FleetClient(None, "test", patience=1000)
        client.wake_driver = lambda: [self.fleet.publish(*it) for it in client.take_outbox()]
        self.fleet.spare.append(client)
        return client

    async def host(self, address, program):
        async with self.connect(*address) as app:
            await program(app)

    async def run(self, *coroutines, meanwhile=lambda: None):
        """Step the fleet until all have returned, and return what they do."""
        together = asyncio.gather(*coroutines)
        while not together.done():
            self.fleet.step()
            meanwhile()
            await asyncio.sleep(0)
            assert self.fleet.wall < 2000, self.fleet.said[-5:]
        return together.result()


async def send_numbers(app, log):
    """Each is logged once it is acknowledged. A new process starts after the last one tried."""
    first = len([line for line in log.read_text().splitlines() if line.startswith("try")])
    for number in range(first, 10**6):
        note(log, f"try {number}")
        payload = f"{number} ".encode() * (20_000 if number % 5 == 0 else 1)
        note(log, f"sent {number} {await app.send('c', payload)}")
        await asyncio.sleep(0.1)


async def receive_numbers(app, log):
    async for message in app:
        note(log, f"got {message.payload.split()[0].decode()} {message.id}")
        await asyncio.sleep(0.01)
        await message.acknowledge()
        note(log, f"confirmed - {message.id}")


def note(log, line):
    with log.open("a") as file:
        file.write(f"{line}\n")


async def main(name, node, log):
    async with dtnfleet.connect(node, "numbers") as app:
        await globals()[name](app, Path(log))


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
