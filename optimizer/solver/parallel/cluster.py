"""Jobs on a Dask cluster."""

import logging
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any

from ...errors import InputError
from .. import tuning
from ..hulls.entry import hull_kernel
from ..kernel.entry import kernel
from .pool import Chore, Job


def _run_jobs(function: Callable[..., Any], jobs: Sequence[Job]) -> list[Any]:
    return [function(*job) for job in jobs]


def _warm_up() -> None:
    kernel()
    hull_kernel()


class Cluster:
    def __init__(self, address: str, processes: int, patience: float) -> None:
        """The address `local` starts that many processes on loopback."""
        try:
            from distributed import Client
        except ImportError:
            raise InputError("cluster: needs Dask; install the package with its `cluster` extra") from None
        if address == "local":
            self._client = Client(
                n_workers=processes,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                set_as_default=False,
                silence_logs=logging.CRITICAL,
            )
        else:
            try:
                self._client = Client(address, timeout=patience, set_as_default=False)
            except ValueError as error:
                raise InputError(f"cluster: {address!r} is not a scheduler's address: {error}") from None
        self._threads = max(sum(self._client.nthreads().values()), 1)
        self._executor: Executor = self._client.get_executor(pure=False, retries=1)
        wait(
            [self._executor.submit(_warm_up) for _ in range(self._threads)],
            tuning.START_LIMIT,
            FIRST_COMPLETED,
        )

    def run(
        self,
        function: Callable[..., Any],
        jobs: Sequence[Job],
        results: dict[int, Any],
        patience: float,
        meanwhile: Chore | None,
    ) -> None:
        """Fill in `results` by each job's place. Raises whatever the cluster does."""
        pending: dict[Future[list[Any]], slice] = {}
        try:
            begin = 0
            while begin < len(jobs):
                # Large chunks first save messages; small ones last keep the workers level.
                size = max((len(jobs) - begin) // (2 * self._threads), len(jobs) // (12 * self._threads), 1)
                chunk, begin = slice(begin, begin + size), begin + size
                pending[self._executor.submit(_run_jobs, function, jobs[chunk])] = chunk
            if meanwhile:
                meanwhile(lambda: None)
            while pending:
                done, _ = wait(pending, patience, FIRST_COMPLETED)
                for future in done:
                    results.update(enumerate(future.result(), pending.pop(future).start))
                if not done:
                    # The job may just be long. Its worker is hung only if it loses this race from far ahead.
                    future, chunk = next(iter(pending.items()))
                    results.update(enumerate(_run_jobs(function, jobs[chunk]), chunk.start))
                    if not future.done():
                        raise TimeoutError(f"a worker gave no answer for {patience:g} s")
        finally:
            for future in pending:
                future.cancel()

    def close(self) -> None:
        self._client.close()
