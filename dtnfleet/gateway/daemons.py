"""The gateway's file, which says which daemon is plugged into which node, and where it is."""

import re
from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, Field, PlainValidator, PrivateAttr, ValidationError

from contact_broker.schedule.formats import ReadOptions
from contact_broker.schedule.input_limits import APPLICATION_PAYLOAD_BYTES
from dtn_wire.errors import InputError, suggestion
from dtnfleet.bundle_protocol.endpoints import node_id
from dtnfleet.scenario.fields import Name, Size, Table
from dtnfleet.scenario.toml_text import explain, line_of, read_toml

_ADDRESS = re.compile(
    r"(tcp|udp)://(?:\[([0-9a-fA-F]*+:[0-9a-fA-F:]{1,40})\]|((?:[\w-]{1,63}(?:\.|(?=:)))*+))"
    r":([0-9]{1,5})/?",
    re.ASCII,
)


class Address(NamedTuple):
    protocol: str
    host: str
    port: int

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.protocol}://{host}:{self.port}"


def _address(text: object) -> Address:
    found = _ADDRESS.fullmatch(text) if isinstance(text, str) else None
    if not found or not 0 < int(found[4]) < 2**16:
        raise ValueError("should be an address such as tcp://127.0.0.1:4556 or udp://[::1]:4556")
    return Address(found[1], found[2] or found[3] or "127.0.0.1", int(found[4]))


def _node_id(text: str) -> str:
    node = node_id(text)
    is_of_a_service = (
        not text.endswith(".0") if text.startswith("ipn:") else node not in (text, f"{text}/")
    )
    if not node or is_of_a_service or not text.isprintable() or " " in text:
        raise ValueError("should be the ID of a node, such as ipn:1.0 or dtn://farm/")
    return node


_NodeId = Annotated[str, Field(strict=True, max_length=1000), AfterValidator(_node_id)]
_Url = Annotated[Address, PlainValidator(_address)]


class Daemon(Table):
    node: Name
    id: _NodeId
    listen: _Url
    dial: _Url | None = None
    add_crc: Annotated[bool, Field(strict=True)] = False


class Daemons(Table):
    daemons: Annotated[list[Daemon], Field(min_length=2)]
    id: _NodeId = "ipn:4556.0"
    """What the gateway calls itself. Daemons route to each other through this neighbour."""
    max_bundle_bytes: Annotated[Size, Field(gt=0, le=APPLICATION_PAYLOAD_BYTES)] = (
        APPLICATION_PAYLOAD_BYTES
    )
    _source: tuple[str, str] = PrivateAttr()

    def blame(self, daemon: Daemon, key: str, cause: str) -> InputError:
        """Return an error that names the line of a daemon's key."""
        path, text = self._source
        entry = next(place for place, it in enumerate(self.daemons) if it is daemon)
        return InputError(cause, path, line_of(["daemons", key], text, entry))


def read_daemons(path: Path) -> Daemons:
    text, table = read_toml(path, ReadOptions(), [])
    try:
        found = Daemons.model_validate(table)
    except ValidationError as error:
        keys, cause, entry = explain(error, _advice)
        if keys == ["daemons"] and error.errors()[0]["type"] in ("missing", "too_short"):
            cause = "the file should list two daemons or more, each under [[daemons]]"
        raise InputError(cause, str(path), line_of(keys, text, entry)) from None
    found._source = str(path), text
    taken = set[tuple[str, object]]()
    for daemon in found.daemons:
        for key in ("node", "id", "listen", "dial"):
            value = getattr(daemon, key)
            if value and (key, value) in taken:
                raise found.blame(daemon, key, f"two daemons have the {key} {str(value)!r}")
            taken.add((key, value))
        if daemon.id == found.id:
            cause = f"{daemon.id} is the gateway's own id; give it another at the top of the file"
            raise found.blame(daemon, "id", cause)
        if daemon.listen.protocol == "udp" and not daemon.dial:
            cause = "a daemon on UDP needs dial, the address at which it takes bundles"
            raise found.blame(daemon, "listen", cause)
    for daemon in found.daemons:
        if ("listen", daemon.dial) in taken:
            cause = f"dial should be where the daemon listens, but the gateway has {daemon.dial}"
            raise found.blame(daemon, "dial", cause)
    return found


def _advice(keys: list[str]) -> str:
    if len(keys) > 1 and keys[-1] in Daemons.model_fields:
        return "; it goes at the top of the file, before any [[daemons]]"
    return suggestion(keys[-1], (Daemon if len(keys) > 1 else Daemons).model_fields)
