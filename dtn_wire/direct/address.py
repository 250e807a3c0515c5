"""Where an agent listens for other agents, and the address under which they look for it."""

import ipaddress
import secrets
import socket
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from dtn_wire.errors import InputError


class TcpPlace(NamedTuple):
    host: str
    """An IP address of this machine."""
    port: int
    """With 0, the system chooses a free one."""


Place = TcpPlace | Path
"""A path is a private folder, in which each agent makes a Unix socket."""


class Address(NamedTuple):
    process: str
    """16 random hexadecimal digits, which name the listening process in a handshake."""
    port: int
    """0 for a Unix socket."""
    machine: str
    """The name of the only machine on which a path or a loopback address holds, or else empty."""
    host_or_path: str

    def __str__(self) -> str:
        return " ".join(map(str, self))

    @classmethod
    def parse(cls, text: str) -> "Address | None":
        words = text.split(" ", 3)
        if len(words) < len(cls._fields) or not words[1].isdecimal() or len(words[1]) > 5:
            return None
        return cls(words[0], int(words[1]), words[2], words[3])

    @property
    def location(self) -> str:
        host = f"[{self.host_or_path}]" if ":" in self.host_or_path else self.host_or_path
        return f"{host}:{self.port}" if self.port else self.host_or_path


def this_machine() -> str:
    return socket.gethostname().replace(" ", "-")


def listen(place: Place) -> tuple[socket.socket, Address]:
    """Raise `OSError` if the place cannot be used."""
    process = secrets.token_hex(8)
    if isinstance(place, Path):
        path = str(place / process[:8])
        listener = socket.create_server(path, family=socket.AF_UNIX)
        return listener, Address(process, 0, this_machine(), path)
    ip = ipaddress.ip_address(place.host)
    family = socket.AF_INET6 if ip.version == 6 else socket.AF_INET
    listener = socket.create_server(place, family=family)
    machine = this_machine() if ip.is_loopback else ""
    return listener, Address(process, listener.getsockname()[1], machine, place.host)


def parse_place(text: str) -> TcpPlace:
    """Read `HOST[:PORT]` as `--address` takes it, and check that this machine can listen there."""
    try:
        parts = urlsplit(f"//[{text}]" if text.count(":") > 1 and "[" not in text else f"//{text}")
        if not parts.hostname or parts.username or parts.path or parts.query or parts.fragment:
            raise ValueError(text)
        found = socket.getaddrinfo(parts.hostname, None, type=socket.SOCK_STREAM)
        place = TcpPlace(str(found[0][4][0]), parts.port or 0)
        is_wildcard = ipaddress.ip_address(place.host).is_unspecified
        if not is_wildcard:
            listen(place)[0].close()
    except ValueError:
        raise InputError(f"--address takes HOST or HOST:PORT, not {text!r}") from None
    except OSError as error:
        raise InputError(f"cannot listen on --address {text!r}: {error.strerror}") from None
    if is_wildcard:
        raise InputError(f"--address needs the one address that peers can dial, not {text!r}")
    return place
