"""The solver's process. It keeps one `Solver`, and is sent only the wells that changed."""

import _thread
import gc
import os
import queue
import signal
import threading
import traceback
from dataclasses import replace
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from ...optimizer import Field, InputError, Network, NoPlanError, Operation, Plan, SolveOptions, Solver, Well
from ..advice.ready_plans import ready_options


class FieldPatch(NamedTuple):
    frame: Field
    """Without its networks."""
    networks: list[Network | tuple[Network, dict[int, Well]] | None]
    """A whole network; or one without its wells, and those that changed; or None if it is unchanged."""

    @classmethod
    def between(cls, old: Field | None, new: Field) -> "FieldPatch":
        networks: list[Network | tuple[Network, dict[int, Well]] | None] = list(new.networks)
        for t, (before, network) in enumerate(zip(old.networks if old else (), new.networks, strict=False)):
            if network is before:
                networks[t] = None
            elif len(network.wells) == len(before.wells):
                wells = {i: well for i, well in enumerate(network.wells) if well is not before.wells[i]}
                networks[t] = replace(network, wells=()), wells
        return cls(replace(new, networks=()), networks)

    def apply(self, old: Field | None) -> Field:
        networks = []
        for t, patch in enumerate(self.networks):
            if not isinstance(patch, Network):
                assert old
                before = old.networks[t]
                patch = (
                    replace(
                        patch[0], wells=tuple(patch[1].get(i, well) for i, well in enumerate(before.wells))
                    )
                    if patch
                    else before
                )
            networks.append(patch)
        return replace(self.frame, networks=tuple(networks))


class Job(NamedTuple):
    patch: FieldPatch
    operation: Operation
    previous: Plan | None
    """Sent only to a new process, which has no plan of its own yet."""
    aside: bool = False
    """A ready plan. It has a solver of its own, so that the real one stays warm."""
    quiet: float = 0.0
    """Seconds before an early plan is wanted. Sending one costs a quick solve half its time again."""


class _Cancelled(BaseException):
    pass


class _Child:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._jobs: queue.Queue[Job] = queue.Queue()
        self._cancelled = self._interruptible = self._quiet = False
        self._early: Plan | None = None
        self._sending = threading.Lock()

    def listen(self) -> None:
        while True:
            try:
                job = self._connection.recv()
            except (EOFError, OSError):
                os._exit(0)  # the daemon is gone
            self._cancelled = job is None
            if job is None:
                _thread.interrupt_main()
            else:
                self._jobs.put(job)

    def interrupt(self, *_: object) -> None:
        """Also takes a terminal's Ctrl-C, which is the daemon's to act on."""
        if self._cancelled and self._interruptible:
            self._interruptible = False
            raise _Cancelled

    def _send_early(self) -> None:
        with self._sending:
            self._quiet = False
            if self._early:
                self._connection.send(("early", self._early))
                self._early = None

    def _take_early(self, plan: Plan) -> None:
        self._interruptible = False
        with self._sending:
            self._early = plan
        if not self._quiet:
            self._send_early()
        self._interruptible = True
        self.interrupt()

    def serve(self, options: SolveOptions) -> None:
        field: Any = None
        plan = None
        with Solver(options) as solver, Solver(ready_options()) as spare:
            gc.freeze()
            gc.set_threshold(200_000, 20, 20)  # a job and its plan are many objects, and none is garbage
            self._connection.send(("ready", None))
            while True:
                job = self._jobs.get()
                field = field if job.aside else job.patch.apply(field)
                answer: tuple[str, Any]
                self._early, self._quiet = None, job.quiet > 0
                (timer := threading.Timer(job.quiet, self._send_early)).start()
                try:
                    try:
                        self._interruptible = True
                        if job.aside:
                            found = spare.solve(job.patch.apply(None), None, job.operation)
                        else:
                            found = plan = solver.solve(
                                field, job.previous or plan, job.operation, self._take_early
                            )
                    finally:
                        self._interruptible = False
                    answer = "plan", found
                except _Cancelled:
                    answer = "cancelled", None
                except NoPlanError as error:
                    answer = "infeasible", str(error)
                except InputError as error:
                    answer = "failed", str(error)
                except Exception as error:
                    traceback.print_exc()
                    answer = "failed", repr(error)
                timer.cancel()
                timer.join()
                self._connection.send(answer)


def main(connection: Connection, options: SolveOptions) -> None:
    child = _Child(connection)
    signal.signal(signal.SIGINT, child.interrupt)
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    threading.Thread(target=child.listen, daemon=True).start()
    child.serve(options)
