"""The dashboard's process: a web server and a watcher, until it is told to end."""

import asyncio
import errno
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

from aiohttp import web

from dtn_wire.errors import InputError
from dtnfleet.dashboard.watcher import Watcher
from dtnfleet.dashboard.web import make_app


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server(socket.getaddrinfo(host, port, family)[0][4], family=family)
    except (socket.gaierror, UnicodeError):
        cause = "there is no such host"
    except OSError as error:
        in_use = error.errno == errno.EADDRINUSE
        cause = "it is in use; choose another port" if in_use else os.strerror(error.errno or 0)
    raise InputError(f"the dashboard cannot listen on {host}, port {port}: {cause}")


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://{f'[{host}]' if ':' in host else host}:{port}/"


async def serve(
    watcher: Watcher,
    listener: socket.socket,
    allowed_hosts: list[str],
    ready: Callable[[], None],
    *,
    tethered: bool,
) -> None:
    loop = asyncio.get_running_loop()
    runner = web.AppRunner(make_app(watcher, allowed_hosts), access_log=None, shutdown_timeout=1)
    await runner.setup()
    await web.SockSite(runner, listener).start()
    watching = asyncio.create_task(watcher.watch())
    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(number, watching.cancel)

    def end_with_standard_input() -> None:
        with suppress(OSError):
            while os.read(sys.stdin.fileno(), 4096):
                pass
        with suppress(RuntimeError):
            loop.call_soon_threadsafe(watching.cancel)

    if tethered:
        # A thread, because the loop cannot watch every kind of file.
        threading.Thread(target=end_with_standard_input, daemon=True).start()
    ready()
    try:
        with suppress(asyncio.CancelledError):
            await watching
    finally:
        await runner.cleanup()
