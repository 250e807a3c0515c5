"""Packets as JSON. Floats survive exactly, infinity as a string, and bytes as base64."""

from typing import Annotated, NamedTuple

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError

from dtn_wire.errors import MalformedError
from dtn_wire.protocol import Item


class Packet(NamedTuple):
    """One MQTT message."""

    epoch: str
    """Names one attempt at one run. Items of another epoch are ignored."""
    items: list[Annotated[Item, Field(discriminator="kind")]]


_PACKET = TypeAdapter(
    Packet,
    config=ConfigDict(ser_json_bytes="base64", val_json_bytes="base64", ser_json_inf_nan="strings"),
)


def encode(packet: Packet) -> bytes:
    return _PACKET.dump_json(packet)


def decode(payload: bytes) -> Packet:
    try:
        return _PACKET.validate_json(payload)
    except ValidationError as error:
        raise MalformedError(first_cause(error)) from None


def first_cause(error: ValidationError) -> str:
    first = error.errors(include_input=False)[0]
    place = ".".join(map(str, first["loc"]))
    return f"{place}: {first['msg']}" if place else first["msg"]
