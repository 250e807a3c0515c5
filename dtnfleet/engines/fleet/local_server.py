"""An MQTT server on loopback: `python -m dtnfleet.engines.fleet.local_server PORT [MOSQUITTO]`.

It runs Mosquitto if given its path, and otherwise amqtt. It ends when standard input closes,
which also happens if the launcher is killed.
"""

import os
import select
import subprocess
import sys
import tempfile
from pathlib import Path

_MOSQUITTO_SETTINGS = """\
listener {port} 127.0.0.1
allow_anonymous true
set_tcp_nodelay true
max_queued_messages 0
log_dest none
"""


def _run_mosquitto(port: int, program: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        settings = Path(folder, "mosquitto.conf")
        settings.write_text(_MOSQUITTO_SETTINGS.format(port=port))
        with subprocess.Popen([program, "-c", settings], stdin=subprocess.DEVNULL) as server:
            try:
                while server.poll() is None and not select.select([sys.stdin], [], [], 0.2)[0]:
                    pass
            finally:
                server.kill()


def _run_amqtt(port: int) -> None:
    import asyncio
    import logging

    from amqtt.broker import Broker

    from dtn_wire.mqtt.connection import run_loop

    async def serve() -> None:
        settings = {
            "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
            "plugins": {
                "amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}
            },
        }
        await Broker(settings).start()
        await asyncio.to_thread(sys.stdin.read)
        os._exit(0)

    logging.disable()
    run_loop(serve())


if __name__ == "__main__":
    if len(sys.argv) > 2:
        _run_mosquitto(int(sys.argv[1]), sys.argv[2])
    else:
        _run_amqtt(int(sys.argv[1]))
