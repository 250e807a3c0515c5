"""Independent jobs, on this machine's cores or on a Dask cluster."""

import gc
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from queue import SimpleQueue
from typing import TypeVar

from dtn_wire.errors import OUT_OF_MEMORY, InputError, RunError, is_out_of_memory
from dtnfleet.experiments.cluster import run_on_cluster
from node_agent.process.pool import START_METHOD

Job = TypeVar("Job")
Answer = TypeVar("Answer")


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_all(
    function: Callable[[Job], Answer],
    jobs: Iterable[Job],
    workers: int | None = None,
    scheduler: str | None = None,
    family: Callable[[Job], str | None] = lambda _: None,
) -> Generator[tuple[int, Answer], None, None]:
    """Yield each job's index and answer as it finishes.

    Jobs start in the order given, except that those of one `family` follow each other. On this
    machine they also stay with one worker, until another has nothing else to do.

    The function must be importable, and jobs and answers must pickle. A single worker is this
    process. A job's exception is raised here; Ctrl-C and a dead worker raise `RunError`.
    """
    if workers is not None and scheduler:
        raise InputError("give --workers or --scheduler, not both")
    if workers is not None and workers < 1:
        raise InputError(f"--workers is at least 1, not {workers}")
    jobs, families = list(jobs), dict[str | int, list[int]]()
    for at, job in enumerate(jobs):
        families.setdefault(family(job) or at, []).append(at)
    order = [at for members in families.values() for at in members]
    workers = min(workers or usable_cores(), len(jobs))
    with _interrupts_as_errors():
        if scheduler and jobs:
            in_order = [jobs[at] for at in order]
            for place, answer in run_on_cluster(partial(_in_worker, function), in_order, scheduler):
                yield order[place], answer
        elif workers > 1:
            yield from _run_on_cores(function, jobs, deque(families.values()), workers)
        else:
            yield from ((at, function(jobs[at])) for at in order)


def _run_on_cores(
    function: Callable[[Job], Answer], jobs: Sequence[Job], families: deque[list[int]], workers: int
) -> Iterator[tuple[int, Answer]]:
    others = set(multiprocessing.active_children())
    # A forked worker has nothing to import, but would inherit any lock that another thread holds.
    method = START_METHOD if threading.active_count() == 1 else "spawn"
    pool = ProcessPoolExecutor(
        workers, multiprocessing.get_context(method), _start_worker, gc.get_threshold()
    )
    queues = [deque[int]() for _ in range(workers)]
    running: dict[Future[Answer], tuple[int, deque[int]]] = {}
    finished = SimpleQueue[Future[Answer]]()

    def start_next(queue: deque[int]) -> None:
        """The worker that has just finished is the only idle one, so it gets this job."""
        if not queue and families:
            queue.extend(families.popleft())
        if source := queue or max(queues, key=len):
            at = source.popleft()
            running[future := pool.submit(_in_worker, function, jobs[at])] = at, queue
            future.add_done_callback(finished.put)

    try:
        # Workers inherit the mask, so Ctrl-C reaches only this process, even while they start.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            for queue in queues:
                start_next(queue)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        while running:
            at, queue = running.pop(future := finished.get())
            answer = future.result()
            start_next(queue)
            yield at, answer
    except BrokenExecutor:
        raise RunError("a worker process died; if memory ran out, try fewer --workers") from None
    finally:
        for process in set(multiprocessing.active_children()) - others:
            process.kill()
        pool.shutdown()


def _in_worker(function: Callable[[Job], Answer], job: Job) -> Answer:
    """Free a job's memory before reporting that it ran out, since the report needs some too."""
    try:
        return function(job)
    except Exception as error:
        if not is_out_of_memory(error):
            raise
    gc.collect()
    raise RunError(f"a worker {OUT_OF_MEMORY}; try fewer workers, or a smaller scenario")


def _start_worker(*gc_threshold: int) -> None:
    """Collect garbage as the parent does, and end when it ends."""
    gc.set_threshold(*gc_threshold)
    # The collector would otherwise write to, and so copy, every page that it shares.
    gc.freeze()
    signal.signal(signal.SIGTERM, signal.SIG_DFL)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _interrupts_as_errors() -> Iterator[None]:
    """Use handlers rather than `except`, since a signal may come while the caller has control."""

    def interrupt(*_: object) -> None:
        raise RunError("interrupted")

    on_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if on_main else ()
    handlers = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
