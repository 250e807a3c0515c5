"""Starts a contact broker, and tells the dashboard and the live commands if it cannot start."""

import os
import signal
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from dtn_wire.errors import InputError
from dtn_wire.mqtt.connection import run_loop
from dtn_wire.mqtt.discovery import report_start
from dtn_wire.mqtt.server import Server
from dtnfleet.results.live_log import Log

T = TypeVar("T")

_ADVICE = "DTNFLEET_INPUT_ADVICE"
"""Compose sets this where a variable names a file that the container cannot see."""
_WILL_START = "The run will start when this has been corrected."
_RETRY_SECONDS = 1.0
_REST_AFTER_LOADING = 5
"""Times as long as the attempt took, so that a large scenario does not take a whole core."""


def load_or_report(load: Callable[[], T], server: Server, fleet: str, retry_log: Log | None) -> T:
    """Return what `load` does. With a log, try until that works, and log each new cause once."""

    def report(cause: str | None) -> None:
        run_loop(report_start(server, fleet, cause))

    report(None)
    if retry_log:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    told = None
    try:
        while True:
            began = time.monotonic()
            try:
                loaded = load()
                break
            except InputError as error:
                file = error._parts[1]
                advice = os.environ.get(_ADVICE) if file and not Path(file).exists() else None
                cause = "; ".join(filter(None, (str(error), advice)))
                if cause != told:
                    if retry_log:
                        retry_log.error(f"{cause}. {_WILL_START}")
                    report(told := cause)
                    if not retry_log:
                        raise
            time.sleep(max(_RETRY_SECONDS, _REST_AFTER_LOADING * (time.monotonic() - began)))
    except KeyboardInterrupt:
        report(None)
        sys.exit(0 if retry_log else 130)
    if told:
        report(None)
    return loaded
