"""Answers the commands `map` and `tracks`, in pages of a bounded size."""

import json
from collections.abc import Iterable
from typing import Any

from contact_broker.service.interfaces import Drawable, Playable
from dtn_wire import control
from dtn_wire.errors import InputError


class MapPages:
    def __init__(self, setup: Playable) -> None:
        self._setup = setup
        self._view: Drawable | None = None

    def page(self, request: control.Map | control.Tracks, room: int) -> dict[str, Any]:
        """`room` is in bytes of JSON."""
        view = self._view = self._view or self._setup.map_view()
        if view is None:
            raise InputError("the run has no movement, and so no map")
        after = request.after
        if isinstance(request, control.Map):
            empty: dict[str, Any] = view.facts() | {"nodes": [], "streets": []}
            return _filled(empty, view.rows(after), after, room)
        if request.end < request.start:
            raise InputError(f"end {request.end:.10g} is before start {request.start:.10g}")
        return _filled({"tracks": []}, view.tracks(request.start, request.end, after), after, room)


def _filled(
    page: dict[str, Any], rows: Iterable[tuple[str, object]], after: int, room: int
) -> dict[str, Any]:
    room -= len(json.dumps(page))
    for name, row in rows:
        if (room := room - len(json.dumps(row)) - len(", ")) < 0:
            return page | {"next": after, "more": True}
        page[name].append(row)
        after += 1
    return page | {"next": after, "more": False}
