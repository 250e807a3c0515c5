"""`dtnfleet dashboard` as a process."""

import signal
import socket
import subprocess
from urllib.request import ProxyHandler, build_opener

import pytest

from support.processes import command, dtnfleet, free_port


@pytest.mark.parametrize("ending", [None, signal.SIGTERM, signal.SIGINT])
def test_it_is_healthy_without_a_server_and_ends_cleanly(ending):
    arguments = command(
        "dashboard", "--tethered", "--port", 0, "--mqtt", f"127.0.0.1:{free_port()}"
    )
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        url = process.stdout.readline().decode().strip()
        assert url.startswith("http://127.0.0.1:")
        with build_opener(ProxyHandler({})).open(f"{url}health") as reply:
            assert reply.status == 200
        if ending:
            process.send_signal(ending)
        else:
            process.stdin.close()
        assert process.wait(30) == 0


def test_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert (
            f"port {port}: it is in use" in dtnfleet("dashboard", "--port", port, status=2).stderr
        )
