"""Jobs on a Dask cluster, which is an optional extra."""

import logging
import pickle
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version
from typing import Any, TypeVar

from dtn_wire.errors import InputError, RunError

Job = TypeVar("Job")
Answer = TypeVar("Answer")

_CONNECT_SECONDS = 10


def run_on_cluster(
    function: Callable[[Job], Answer], jobs: Sequence[Job], address: str
) -> Iterator[tuple[int, Answer]]:
    try:
        distributed: Any = import_module("distributed")
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'dtnfleet[dask]'") from None
    # The client logs a traceback for each failure that we put in one line.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        # A client that was given a bad address hangs when it is collected.
        distributed.comm.resolve_address(address)
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except ValueError:
        raise InputError(f"--scheduler is like tcp://HOST:8786, not {address!r}") from None
    except OSError:
        raise RunError(f"no Dask scheduler answers at {address}") from None
    with client:
        try:
            _check_workers(client)
            with warnings.catch_warnings():
                # Dask suggests `scatter`, but scattered data is lost with its worker.
                warnings.filterwarnings("ignore", "Sending large graph")
                # The function may carry input files. As a task, it goes to each worker once.
                shipped = client.submit(pickle.loads, pickle.dumps(function), pure=False)
            futures = client.map(_call, jobs, function=shipped, pure=False)
            index = {future: at for at, future in enumerate(futures)}
            for future in distributed.as_completed(index, loop=client.loop):
                yield index.pop(future), future.result()
        except distributed.KilledWorker:
            raise RunError("a job killed each Dask worker that tried it") from None
        except (CancelledError, distributed.comm.CommClosedError):
            raise RunError(f"lost the Dask scheduler at {address}") from None


def _check_workers(client: Any) -> None:
    ours = version("dtnfleet")
    try:
        theirs = set(client.run(version, "dtnfleet").values())
    except PackageNotFoundError:
        theirs = {"none"}
    if others := theirs - {ours}:
        raise RunError(f"each Dask worker needs dtnfleet {ours}, but one has {min(others)}")
    if not theirs:
        print("waiting for a worker to join the scheduler", file=sys.stderr)


def _call(job: Job, function: Callable[[Job], Answer]) -> Answer:
    return function(job)
