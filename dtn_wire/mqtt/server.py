"""Where an MQTT server is and how to log in to it."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from dtn_wire.errors import InputError

_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True, slots=True)
class Server:
    host: str
    port: int
    tls: bool = False
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_file: str | None = None

    @classmethod
    def parse(cls, url: str) -> "Server":
        """Read `mqtt[s]://[user[:password]@]host[:port]`; the environment gives what it lacks."""
        # No error quotes the URL: any part of a malformed one could be the password.
        wrong = InputError(
            "--mqtt takes mqtt[s]://[user[:password]@]host[:port], "
            "with special characters in the password percent-encoded"
        )
        try:
            parts = urlsplit(url if "://" in url else f"mqtt://{url}")
            port = parts.port
            (parts.hostname or "").encode("idna")
        except ValueError:
            raise wrong from None
        extras = parts.path.strip("/") or parts.query or parts.fragment
        if parts.scheme not in _PORTS or not parts.hostname or port == 0 or extras:
            raise wrong
        return cls(
            parts.hostname,
            port or _PORTS[parts.scheme],
            parts.scheme == "mqtts",
            unquote(parts.username or "") or os.environ.get("DTNFLEET_MQTT_USERNAME") or None,
            unquote(parts.password or "") or _password_from_environment(),
            os.environ.get("DTNFLEET_MQTT_CA_FILE") or None,
        )

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


def _password_from_environment() -> str | None:
    if not (path := os.environ.get("DTNFLEET_MQTT_PASSWORD_FILE")):
        return os.environ.get("DTNFLEET_MQTT_PASSWORD") or None
    try:
        return Path(path).read_text(encoding="utf-8").rstrip("\r\n")
    except (OSError, UnicodeError):
        raise InputError("cannot read the MQTT password from this file", path) from None
