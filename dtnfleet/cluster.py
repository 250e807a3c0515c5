"""Jobs on a Dask cluster, which is an optional extra."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from importlib import import_module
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
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InputError(f"--scheduler takes an address like tcp://HOST:8786: {error}") from None
    except OSError:
        raise RunError(f"no Dask scheduler answers at {address}") from None
    with client:
        try:
            index = {future: at for at, future in enumerate(client.map(function, jobs, pure=False))}
            for future in distributed.as_completed(index, loop=client.loop):
                yield index.pop(future), future.result()
        except distributed.KilledWorker:
            raise RunError("a job killed each Dask worker that tried it") from None
        except CancelledError:
            raise RunError(f"lost the Dask scheduler at {address}") from None
