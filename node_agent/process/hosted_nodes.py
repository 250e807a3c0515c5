"""Remembers which nodes a host had in its last run, so that it can ask for them in the next."""

import json
from contextlib import suppress
from pathlib import Path


class HostedNodes:
    """A file with a line for each agent. It is only a preference, so errors are ignored."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / "hosted-nodes.jsonl"

    def read(self) -> list[str]:
        lines = self._lines()
        return list(dict.fromkeys(name for run, name in lines if run == lines[-1][0]))

    def add(self, run: str, name: str) -> None:
        """Agents of one host may do this at once, so each only appends."""
        with suppress(OSError), self._path.open("a") as file:
            if len(self._lines()) > 2000:
                file.truncate(0)
            file.write(json.dumps([run, name]) + "\n")

    def _lines(self) -> list[tuple[str, str]]:
        with suppress(OSError, ValueError, TypeError):
            rows = map(json.loads, self._path.read_text().splitlines())
            return [(str(run), str(name)) for run, name in rows]
        return []
