"""The daemon's own logic without its I/O, for replays and simulations."""

from ..optimizer import Field, NoPlanError, Plan, Solver, solve
from .advice.ready_plans import ReadyJob, ready_options
from .core import Core
from .outgoing import Publication
from .settings import Settings
from .snapshot import Snapshot


class Advisor:
    """Messages go in through `receive`, time passes through `advance`, and publications come out."""

    def __init__(self, field: Field, settings: Settings | None = None) -> None:
        self._core = Core(field, settings)
        self.topics = self._core.topics

    def receive(self, topic: str, payload: bytes, now: float, retained: bool = False) -> None:
        self._core.state.clock.read(now)
        for message in self._core.intake.decode(topic, payload, retained):
            self._core.intake.take(message, now)

    def advance(self, now: float, solver: Solver) -> None:
        """Do all that is due at `now`, solving in this process."""
        self._core.journal.take()  # only the daemon has a store
        if not self._core.answer_trip(now) and (urgent := self._core.ready.urgent):
            self._make_ready(urgent)
            self._core.answer_trip(now)
        while self._core.work(now, None):
            pass
        if request := self._core.begin_solve(now):
            early: list[Plan] = []
            try:
                listener = early.append if request.urgent else None
                plan = solver.solve(request.field, request.previous, request.operation, listener)
            except NoPlanError as error:
                self._core.fail(str(error), "infeasible", now)
            else:
                if early:
                    self._core.accept(early[0], now, final=False)
                self._core.accept(plan, now, final=True)
        while job := self._core.ready_job(now):
            self._make_ready(job)

    def _make_ready(self, job: ReadyJob) -> None:
        try:
            # A solver of their own leaves the caller's warm for the next real solve.
            ready = solve(job.part.field, ready_options(), None, job.part.operation)
        except NoPlanError:
            ready = None
        self._core.take_ready(job, ready)

    def take_publications(self) -> list[Publication]:
        return self._core.publisher.take()

    @property
    def snapshot(self) -> Snapshot:
        return self._core.snapshot
