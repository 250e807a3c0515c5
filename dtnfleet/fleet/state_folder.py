"""Where a running fleet keeps its stores: `state/` in the run folder, or a temporary folder."""

import tempfile
from contextlib import suppress
from pathlib import Path

from dtn_wire.errors import RunError
from dtnfleet.fleet.ledger import Ledger
from dtnfleet.plan import Plan
from dtnfleet.run_folder import STATE, clear_state


class StateFolder:
    def __init__(self, run_folder: Path | None, ledger: Ledger | None = None) -> None:
        self._temporary = self.ledger = None
        if run_folder:
            self.path = run_folder / STATE
            self.ledger = ledger or Ledger(self.path)
        else:
            self._temporary = tempfile.TemporaryDirectory(prefix="dtnfleet-")
            self.path = Path(self._temporary.name)

    def reserve_room(self, plan: Plan) -> None:
        """Hold disk space for the results, so that a full disk still leaves valid ones."""
        if self._temporary:
            return
        names = plan.rules.names
        per_row = 120 + 2 * max(len(name.encode()) for name in names)
        rows = len(plan.all_messages()) + len(names) * (1 + len(plan.destinations_to_assess()))
        try:
            (self.path / "reserve").write_bytes(bytes(100_000 + per_row * rows))
        except OSError as error:
            raise RunError(
                f"no room for the results in {self.path.parent}: {error.strerror}"
            ) from None

    def release_room(self) -> None:
        (self.path / "reserve").unlink(missing_ok=True)

    def close(self, *, complete: bool, asked_to_stop: bool) -> None:
        """Keep the stores only if there is something to resume."""
        if self.ledger:
            with suppress(RunError):
                self.ledger.note(ended=asked_to_stop)
            self.ledger.close()
        if self._temporary:
            self._temporary.cleanup()
        elif complete:
            clear_state(self.path)
