"""Answers a live fleet's questions about its messages."""

from typing import Any

from dtn_wire.control import Why
from dtnfleet.results.recorder import Recorder
from dtnfleet.undelivered.account import Account, Work
from dtnfleet.undelivered.hint import hint
from dtnfleet.undelivered.verdicts import REASONS_UP_TO, judge


class Inquiries:
    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder

    def why(self, request: Why, steps: int) -> Work[dict[str, Any]]:
        account = Account.of(self._recorder, steps, is_live=True)
        verdicts = yield from judge(account, request.messages, REASONS_UP_TO * request.reasons)
        return {"clock": account.end, "messages": [verdict._asdict() for verdict in verdicts]}

    def hint(self, steps: int) -> str | None:
        return hint(self._recorder, steps)
