"""Where a running fleet keeps its stores: `state/` in the run folder, or a temporary folder."""

import math
import tempfile
from contextlib import suppress
from pathlib import Path

from contact_broker.service.event_store import EventStore
from dtn_wire.errors import RunError
from dtnfleet.results.run_folder import EVENT_STORE, RESERVE, STATE, RunFolder
from dtnfleet.results.whole_files import whole_bytes
from dtnfleet.scenario.run_setup import RunSetup


def open_event_store(folder: RunFolder) -> EventStore:
    folder.files.check(EVENT_STORE, (), overwrite=True)
    with folder.files.writing():
        for name in EVENT_STORE:
            folder.files.claim_in_place(name)
    return EventStore(folder.path / STATE)


class StateFolder:
    def __init__(self, folder: RunFolder | None, event_store: EventStore | None) -> None:
        self._folder, self._event_store, self._temporary = folder, event_store, None
        if folder:
            self.path = folder.path / STATE
        else:
            self._temporary = tempfile.TemporaryDirectory(prefix="dtnfleet-")
            self.path = Path(self._temporary.name)

    def reserve_room(self, setup: RunSetup) -> None:
        """Hold disk space for the results, so that a full disk still leaves valid ones."""
        if not self._folder:
            return
        names = setup.config.names
        per_row = 120 + 2 * max(len(name.encode()) for name in names)
        rows = len(setup.all_messages()) + len(names) * (1 + len(setup.destinations_to_assess()))
        if setup.config.timed:
            rows += min(len(names) ** 2, 2 * math.ceil(setup.network.expected_meetings()))
        try:
            self.release_room()
            with whole_bytes(self._folder.files.claim(RESERVE)) as file:
                file.write(bytes(100_000 + per_row * rows))
        except OSError as error:
            raise RunError(
                f"no room for the results in {self.path.parent}: {error.strerror}"
            ) from None

    def release_room(self) -> None:
        if self._folder:
            self._folder.files.remove([RESERVE])

    def close(self, *, complete: bool, asked_to_stop: bool) -> None:
        """Keep the stores only if there is something to resume."""
        if self._event_store:
            with suppress(RunError):
                self._event_store.note(ended=asked_to_stop, closed=True)
            self._event_store.close()
        if self._temporary:
            self._temporary.cleanup()
        elif complete and self._folder:
            self._folder.clear_state()
