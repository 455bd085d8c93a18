"""Where the sub-networks are solved: here, in a process pool, or on a Dask cluster.

Every job is a pure function of its arguments. So a job that a lost or hung worker never returns is simply
run again here: it costs time, never the plan.
"""

import logging
from collections.abc import Callable, Sequence
from typing import TypeVar

from ...errors import InputError
from .. import tuning
from .cluster import Cluster
from .pool import Chore, Job, Pool

T = TypeVar("T")

log = logging.getLogger(__name__)


class Workers:
    def __init__(self, processes: int, cluster: str | None) -> None:
        self._processes, self._cluster = processes, cluster
        self._crew: Pool | Cluster | None = None
        self.failed = False

    def begin(self) -> None:
        """Start a solve. Workers that failed in the last one get another chance."""
        self.failed = False

    def map(self, function: Callable[..., T], jobs: Sequence[Job], meanwhile: Chore | None = None) -> list[T]:
        """`meanwhile` is done only if other processes are at work."""
        results: dict[int, T] = {}
        if not self.failed and len(jobs) > 1 and (self._processes > 1 or self._cluster):
            try:
                self._crew = self._crew or self._start(jobs)
                self._crew.run(function, jobs, results, tuning.PATIENCE, meanwhile)
            except InputError:
                raise
            except Exception as error:
                # Whatever a pool or cluster raises. A fault of the job's own recurs below.
                how = "from here on" if self._crew else "because they did not start"
                log.warning("Solving without workers %s: %s", how, str(error) or type(error).__name__)
                self.failed = True
                self.close()
            except BaseException:
                # An interrupt may have cut a message in two.
                if not self._cluster:
                    self.close()
                raise
        return [results[place] if place in results else function(*job) for place, job in enumerate(jobs)]

    def _start(self, jobs: Sequence[Job]) -> Pool | Cluster:
        if self._cluster:
            return Cluster(self._cluster, self._processes, tuning.PATIENCE)
        return Pool(self._processes - 1, [job[0] for job in jobs])

    def close(self) -> None:
        crew, self._crew = self._crew, None
        if crew:
            crew.close()
