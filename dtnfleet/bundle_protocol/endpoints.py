"""Endpoint IDs as text, in the `dtn` scheme (RFC 9171) and the `ipn` scheme (RFC 9758)."""

import re

from dtn_wire.errors import MalformedError

ANONYMOUS = ("dtn:none", "ipn:0.0")

_DTN, _IPN = 1, 2
_NODES_OF_AN_ALLOCATOR = 2**32
_IPN_TEXT = re.compile(r"ipn:(?:([0-9]{1,10})\.)?([0-9]{1,20})\.[0-9]{1,20}")
_DTN_TEXT = re.compile(r"(dtn://[^/]+)(?:/.*)?", re.DOTALL)


def is_unsigned(value: object) -> bool:
    return type(value) is int and value >= 0


def endpoint_text(item: object, role: str) -> str:
    """Return the text of an endpoint ID that has been decoded from CBOR."""
    match item:
        case [scheme, part] if is_unsigned(scheme):
            if scheme == _DTN and isinstance(part, str):
                return f"dtn:{part}"
            if scheme == _DTN and is_unsigned(part) and part == 0:
                return ANONYMOUS[0]
            numbers = part if isinstance(part, list) else []
            if scheme == _IPN and len(numbers) in (2, 3) and all(map(is_unsigned, numbers)):
                return _ipn(*[0, *numbers][-3:])
            if scheme not in (_DTN, _IPN):
                return f"scheme{scheme}:{part!r}"
    raise MalformedError(f"its {role} is not an endpoint ID")


def node_id(endpoint: str) -> str | None:
    """Return the ID of the node that an endpoint belongs to, or None if it names no node."""
    if found := _IPN_TEXT.fullmatch(endpoint):
        node = _ipn(int(found[1] or 0), int(found[2]), 0)
        return None if node in ANONYMOUS else node
    found = _DTN_TEXT.fullmatch(endpoint)
    return f"{found[1]}/" if found else None


def _ipn(allocator: int, node: int, service: int) -> str:
    """The form with two numbers packs the allocator into the upper half of the first."""
    if not allocator:
        allocator, node = divmod(node, _NODES_OF_AN_ALLOCATOR)
    return f"ipn:{allocator}.{node}.{service}" if allocator else f"ipn:{node}.{service}"
