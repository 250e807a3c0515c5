"""The live log on standard error: sentences for a person, or JSON lines."""

import sys
from collections.abc import Iterable, MutableMapping
from typing import Any, TextIO

import structlog

from contact_broker.schedule.notices import InputWarning
from dtnfleet.results.event_log import Record, sentence
from dtnfleet.results.text import plain

_COLOURS = {
    "delivered": "32",
    **dict.fromkeys(("dropped", "lost", "error"), "31"),
    **dict.fromkeys(("expired", "aborted", "refused", "warning"), "33"),
    **dict.fromkeys(("met", "opened", "closed"), "2"),
}


class _Lines:
    """Gathers structlog's output, so that a burst of events costs one write."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.info = self.warning = self.lines.append


class Log:
    def __init__(
        self, stream: TextIO | None = None, *, as_json: bool = False, by_node: bool = False
    ) -> None:
        """`by_node` is for an agent: each event stands under its node's name."""
        self.closed = False
        """Whether the reader has gone away, which must not end a run."""
        self._stream = stream
        self._by_node = by_node
        self._colour = (stream or sys.stderr).isatty()
        self._out = _Lines()
        render = structlog.processors.JSONRenderer() if as_json else self._as_text
        self._logger = structlog.wrap_logger(self._out, processors=[render]).bind()

    def events(self, records: Iterable[Record]) -> None:
        for record in records:
            self._logger.info(**record)
            if self._by_node:
                # Agents may share a pipe, which keeps only short writes whole.
                self._flush()
        self._flush()

    def info(self, text: str) -> None:
        self._logger.info("info", text=text)
        self._flush()

    def warn(self, *texts: str) -> None:
        for text in texts:
            self._logger.warning("warning", text=text)
        self._flush()

    def error(self, text: str) -> None:
        self._logger.warning("error", text=text)
        self._flush()

    def notices(self, notices: Iterable[str]) -> None:
        for notice in notices:
            (self.warn if isinstance(notice, InputWarning) else self.info)(notice)

    def _as_text(self, _logger: object, _method: str, record: MutableMapping[str, Any]) -> str:
        kind = record["event"]
        if "text" in record:
            line = ("" if kind == "info" else f"{kind}: ") + plain(record["text"])
        else:
            line = f"{record['time']:>12,.1f} s  {sentence(record)}"
            line = f"[{plain(record['node'])}]".ljust(6) + line if self._by_node else line
        return f"\x1b[{_COLOURS[kind]}m{line}\x1b[0m" if self._colour and kind in _COLOURS else line

    def _flush(self) -> None:
        if self._out.lines:
            # Looked up each time, because a progress bar puts itself in standard error's place.
            stream = self._stream or sys.stderr
            try:
                stream.write("\n".join(self._out.lines) + "\n")
                stream.flush()
            except OSError:
                self.closed = True
            self._out.lines.clear()
