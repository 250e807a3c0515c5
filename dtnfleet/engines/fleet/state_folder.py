"""Where a running fleet keeps its stores: `state/` in the run folder, or a temporary folder."""

import tempfile
from contextlib import suppress
from pathlib import Path

from dtn_wire.errors import RunError
from dtnfleet.engines.fleet.event_store import Ledger
from dtnfleet.results.run_folder import LEDGER, RESERVE, STATE, RunFolder
from dtnfleet.results.whole_files import whole_bytes
from dtnfleet.scenario.plan import Plan


def open_ledger(folder: RunFolder) -> Ledger:
    folder.files.check(LEDGER, (), overwrite=True)
    with folder.files.writing():
        for name in LEDGER:
            folder.files.claim_in_place(name)
    return Ledger(folder.path / STATE)


class StateFolder:
    def __init__(self, folder: RunFolder | None, ledger: Ledger | None) -> None:
        self._folder, self._ledger, self._temporary = folder, ledger, None
        if folder:
            self.path = folder.path / STATE
        else:
            self._temporary = tempfile.TemporaryDirectory(prefix="dtnfleet-")
            self.path = Path(self._temporary.name)

    def reserve_room(self, plan: Plan) -> None:
        """Hold disk space for the results, so that a full disk still leaves valid ones."""
        if not self._folder:
            return
        names = plan.rules.names
        per_row = 120 + 2 * max(len(name.encode()) for name in names)
        rows = len(plan.all_messages()) + len(names) * (1 + len(plan.destinations_to_assess()))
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
        if self._ledger:
            with suppress(RunError):
                self._ledger.note(ended=asked_to_stop, closed=True)
            self._ledger.close()
        if self._temporary:
            self._temporary.cleanup()
        elif complete and self._folder:
            self._folder.clear_state()
