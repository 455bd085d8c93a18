"""Solves in another process, which is replaced if it dies or hangs."""

import asyncio
import multiprocessing
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any

from ...optimizer import Field, Plan, SolveOptions
from ...optimizer.losses import Part
from ..core import SolveRequest
from ..tuning import (
    INTERIM_EVERY,
    INTERIM_PER_WELL,
    READY_TIME_LIMIT,
    SOLVER_HUNG_EXTRA,
    SOLVER_HUNG_FACTOR,
    SOLVER_START_LIMIT,
)
from . import child
from .child import FieldPatch, Job


class SolveError(Exception):
    def __init__(self, reason: str, status: str = "failed") -> None:
        super().__init__(reason)
        self.status = status


class SolverProcess:
    def __init__(self, options: SolveOptions) -> None:
        self._options = options
        self._process: BaseProcess | None = None
        self._connection: Connection | None = None
        self._field: Field | None = None

    @property
    def alive(self) -> bool:
        return self._process is not None and self._process.is_alive()

    async def start(self) -> None:
        self.stop()
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        self._connection, process = (
            ours,
            context.Process(target=child.main, args=(theirs, self._options), name="gaslift-solver"),
        )
        try:
            process.start()
        except OSError as error:
            raise SolveError(f"the solver did not start: {error}") from None
        finally:
            theirs.close()
        self._process = process
        await self._call(ours.recv, time.monotonic() + SOLVER_START_LIMIT)

    def stop(self) -> None:
        if self._process:
            self._process.kill()
            self._process.join()
        # A thread may still be reading the old pipe. It sees the end, and the last reference closes it.
        self._process = self._connection = self._field = None

    async def _call(self, function: Callable[[], Any], deadline: float) -> Any:
        try:
            async with asyncio.timeout(max(deadline - time.monotonic(), 0.01)):
                return await asyncio.to_thread(function)
        except TimeoutError:
            self.stop()
            raise SolveError("the solver hung, and was stopped", "timeout") from None
        except (EOFError, OSError):
            process = self._process
            self.stop()
            raise SolveError(
                f"the solver process died (exit code {process and process.exitcode})", "crashed"
            ) from None

    async def solve(
        self, request: SolveRequest, on_early: Callable[[Plan], None], unwanted: Callable[[], bool]
    ) -> Plan | None:
        """The final plan, or None if the solve became unwanted. Raises `SolveError`."""
        fresh = self._field is None
        patch, self._field = FieldPatch.between(self._field, request.field), request.field
        pause = INTERIM_EVERY + INTERIM_PER_WELL * sum(len(its.wells) for its in request.field.networks)
        previous = request.previous if fresh else None
        job = Job(patch, request.operation, previous, quiet=0.0 if request.urgent else pause)
        return await self._run(job, pause, on_early, unwanted)

    async def solve_aside(self, part: Part, unwanted: Callable[[], bool]) -> Plan | None:
        job = Job(FieldPatch.between(None, part.field), part.operation, None, aside=True)
        return await self._run(job, 0.0, lambda plan: None, unwanted)

    async def _run(
        self, job: Job, pause: float, on_early: Callable[[Plan], None], unwanted: Callable[[], bool]
    ) -> Plan | None:
        """`pause` is the least time between two early plans."""
        connection, started = self._connection, time.monotonic()
        assert connection
        limit = READY_TIME_LIMIT if job.aside else self._options.time_limit
        deadline = started + SOLVER_HUNG_FACTOR * limit + SOLVER_HUNG_EXTRA
        await self._call(lambda: connection.send(job), deadline)
        early, quiet_until, cancelled = None, started, False
        while True:
            answer = await self._call(
                lambda: connection.recv() if connection.poll(0.05) else None, deadline + 1
            )
            if answer is None and time.monotonic() > deadline:
                self.stop()
                raise SolveError("the solver hung, and was stopped", "timeout")
            kind, content = answer or ("waiting", None)
            if kind in ("plan", "cancelled"):
                return content
            if kind in ("infeasible", "failed"):
                raise SolveError(str(content), kind)
            early = content or early
            if early and time.monotonic() >= quiet_until:
                on_early(early)
                early, quiet_until = None, time.monotonic() + pause
            if not cancelled and unwanted():
                cancelled = True
                await self._call(lambda: connection.send(None), deadline)
