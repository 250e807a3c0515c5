"""A node's whole state between two steps, as bytes.

This is a stored format. It is a pickle of plain values, and of the router's attributes by name, so
renaming an attribute of one of our routers needs a migration here.
"""

import pickle
from dataclasses import astuple

from dtn_wire.model import Bundle
from node_agent.link import Link
from node_agent.node import Node


def take_snapshot(node: Node) -> bytes:
    custody = node.custody
    state = {
        "step": custody.step,
        "now": custody.now,
        "bundles": list(map(tuple, custody.buffer.bundles.values())),
        "removals": custody.buffer.removals,
        "seen": custody.seen,
        "acknowledged": custody.acknowledged,
        "payloads": list(map(tuple, custody.payloads)),
        "links": [astuple(link) for link in node.links.values()],
        "router": {key: value for key, value in vars(node.router).items() if key != "context"},
    }
    return pickle.dumps(state, protocol=4)


def restore_snapshot(node: Node, snapshot: bytes) -> None:
    """Bring a new node to the state in a snapshot."""
    state = pickle.loads(snapshot)
    custody = node.custody
    custody.step, custody.now = state["step"], state["now"]
    for fields in state["bundles"]:
        custody.buffer.add(Bundle(*fields))
    custody.buffer.removals = state["removals"]
    custody.seen, custody.acknowledged = state["seen"], state["acknowledged"]
    custody.payloads = [Bundle(*fields) for fields in state["payloads"]]
    node.links = {fields[0]: Link(*fields) for fields in state["links"]}
    vars(node.router).update(state["router"])
