"""Where the sub-networks are solved: here, in a process pool, or on a Dask cluster.

Every job is a pure function of its arguments. So a job that a lost or hung worker never returns is simply
run again here: it costs time, never the plan.
"""

import logging
import multiprocessing
import os
import sys
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from itertools import count
from typing import Any, TypeVar
from weakref import WeakKeyDictionary, WeakValueDictionary

from ..errors import InputError
from .block import Block
from .kernel import kernel

T = TypeVar("T")
Job = tuple[Any, ...]
"""A block, then the function's other arguments."""

log = logging.getLogger(__name__)

PATIENCE = 5.0
"""Seconds without any result after which the caller starts on the outstanding jobs itself."""

_START_LIMIT = 120.0
_numbers = count()
_inherited: "WeakValueDictionary[int, Block]" = WeakValueDictionary()


def _run_jobs(function: Callable[..., T], jobs: Sequence[Job]) -> list[T]:
    return [function(_inherited[job[0]] if isinstance(job[0], int) else job[0], *job[1:]) for job in jobs]


def _warm_up() -> None:
    kernel()


def _start_worker(parent: int) -> None:
    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=leave_with_parent, daemon=True).start()
    kernel()


class Workers:
    def __init__(self, processes: int, cluster: str | None) -> None:
        self._processes, self._cluster = processes, cluster
        self._executor: Executor | None = None
        self._client: Any = None
        self._forked: WeakKeyDictionary[Block, int] = WeakKeyDictionary()
        self._failed = False

    def begin(self) -> None:
        """Start a solve. Workers that failed in the last one get another chance."""
        self._failed = False

    def map(self, function: Callable[..., T], jobs: Sequence[Job]) -> list[T]:
        if self._failed or len(jobs) < 2 or (self._processes == 1 and not self._cluster):
            return _run_jobs(function, jobs)
        executor = self._executor or self._start([job[0] for job in jobs])
        chunks, begin = [], 0
        while begin < len(jobs):
            # Large chunks first save messages; small ones last keep the workers level.
            size = max((len(jobs) - begin) // (2 * self._processes), len(jobs) // (12 * self._processes), 1)
            chunks.append(jobs[begin : begin + size])
            begin += size
        results: dict[int, list[T]] = {}
        if executor:
            self._gather(executor, function, chunks, results)
        return [
            result
            for number, chunk in enumerate(chunks)
            for result in (results[number] if number in results else _run_jobs(function, chunk))
        ]

    def _gather(
        self,
        executor: Executor,
        function: Callable[..., T],
        chunks: list[Sequence[Job]],
        results: dict[int, list[T]],
    ) -> None:
        pending: dict[Future[list[T]], int] = {}
        try:
            for number, chunk in enumerate(chunks):
                sent = [(self._forked.get(block, block), *rest) for block, *rest in chunk]
                pending[executor.submit(_run_jobs, function, sent)] = number
            while pending:
                done, _ = wait(pending, PATIENCE, FIRST_COMPLETED)
                for future in done:
                    results[pending.pop(future)] = future.result()
                if not done:
                    # The job may just be long. Its worker is hung only if it loses this race from far ahead.
                    future, number = next(iter(pending.items()))
                    results[number] = _run_jobs(function, chunks[number])
                    if not future.done():
                        raise TimeoutError(f"a worker gave no answer for {PATIENCE:g} s")
        except Exception as error:  # whatever a pool or cluster raises; a fault of the job's own recurs here
            log.warning("Solving without workers from here on: %s", error or type(error).__name__)
            for future in pending:
                future.cancel()
            self._failed = True
            self.close()

    def _start(self, blocks: Sequence[Block]) -> Executor | None:
        try:
            self._executor = self._start_cluster() if self._cluster else self._start_pool(blocks)
        except (OSError, TimeoutError) as error:
            log.warning("Solving without workers, which did not start: %s", error)
            self._failed = True
            self.close()
        return self._executor

    def _start_pool(self, blocks: Sequence[Block]) -> Executor:
        # A fork starts in milliseconds and already holds the blocks, but is safe only without other threads.
        fork = sys.platform == "linux" and threading.active_count() == 1
        for block in blocks if fork else ():
            number = self._forked[block] = next(_numbers)
            _inherited[number] = block
        context = multiprocessing.get_context("fork" if fork else "spawn")
        return ProcessPoolExecutor(self._processes, context, _start_worker, (os.getpid(),))

    def _start_cluster(self) -> Executor:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("cluster: needs Dask; install the package with its `cluster` extra") from None
        if self._cluster == "local":
            self._client = Client(
                n_workers=self._processes,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                set_as_default=False,
                silence_logs=logging.CRITICAL,
            )
        else:
            try:
                self._client = Client(self._cluster, timeout=PATIENCE, set_as_default=False)
            except ValueError as error:
                raise InputError(
                    f"cluster: {self._cluster!r} is not a scheduler's address: {error}"
                ) from None
        self._processes = max(sum(self._client.nthreads().values()), 1)
        executor: Executor = self._client.get_executor(pure=False, retries=1)
        wait([executor.submit(_warm_up) for _ in range(self._processes)], _START_LIMIT, FIRST_COMPLETED)
        return executor

    def close(self) -> None:
        executor, client, self._executor, self._client = self._executor, self._client, None, None
        self._forked.clear()
        if isinstance(executor, ProcessPoolExecutor):
            # The pool has no public way to stop a hung process before Python 3.14.
            for process in list(executor._processes.values()):
                process.kill()
            executor.shutdown(cancel_futures=True)
        if client is not None:
            client.close()
