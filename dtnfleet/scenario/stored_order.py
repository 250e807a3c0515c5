"""The order in which a scenario's keys are stored, whatever order their classes give them.

The fingerprints of stored sweeps depend on it, so these lists are frozen. A new key needs no entry:
it comes last, and is left out while it is None.
"""

from typing import Any

# A fingerprint has the keys with a star even where they are None, as release 0.1.0 wrote it.
_OF_SCENARIO = """
    format_version contacts* format* rates* messages* injections* plan nodes router given_rates seed
    until* stopped_at* stopped_steps* meetings refresh links bandwidth delay loss radio ttl* buffer*
    buffer_bytes* exchange_limit* drop queue turns retake after_delivery room_for_deliveries warmup
    reports faults router_options groups mobility graph* model* net* traffic reading
"""
_OF_GROUP = """
    movement speed wait at radius maps pois route route_kind first_stop range radios name* nodes*
    count prefix ttl buffer* buffer_bytes* links* bandwidth* delay* loss* radio* queue
    after_delivery router_options*
"""


def in_stored_order(scenario: dict[str, Any]) -> dict[str, Any]:
    """Order the dump of a scenario, and leave out each later key that is None."""
    ordered = _ordered(scenario, _OF_SCENARIO)
    if "groups" in ordered:
        ordered["groups"] = [_ordered(group, _OF_GROUP) for group in ordered["groups"]]
    return ordered


def _ordered(table: dict[str, Any], listing: str) -> dict[str, Any]:
    words = listing.split()
    keys = dict.fromkeys([*(word.rstrip("*") for word in words), *sorted(table)])
    return {k: table[k] for k in keys if k in table and (table[k] is not None or f"{k}*" in words)}
