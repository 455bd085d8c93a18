"""The road from message to advice. It does no I/O and is given the time, so a replay runs this very code."""

from collections.abc import Mapping
from math import inf
from types import MappingProxyType
from typing import NamedTuple

from ..optimizer import Field, InputError, Operation, Plan, check_plan
from .advice.choice import Choice, Chooser, Solved
from .advice.drift import Basis, Drift, broken_limit
from .advice.health import Health
from .advice.issued_advice import IssuedAdvice
from .advice.loss_guard import LossGuard
from .advice.next_tests import TestRanking
from .advice.probes import Probes
from .advice.ready_plans import ReadyJob, ReadyPlans
from .advice.reports import Reports
from .advice.schedule import Schedule
from .advice.solve_counts import SolveCounts
from .advice.triggers import Triggers
from .inputs.sources import Sources
from .inputs.topics import Topics
from .outgoing import Publisher
from .settings import Settings
from .snapshot import Snapshot
from .state.intake import Intake
from .state.live_field import Estimates
from .state.plant_state import PlantState
from .storage.journal import Journal
from .tuning import RANK_STEP_EVERY, REVIEW_AT_LEAST, REVIEW_EVERY, REVIEW_PER_WELL, SAVE_EVERY


class SolveRequest(NamedTuple):
    field: Field
    operation: Operation
    previous: Plan | None
    cause: Drift
    adjustments: Mapping[str, object] = MappingProxyType({})
    estimates: Estimates | None = None
    """None while the field rests on earlier ones."""
    urgent: bool = False
    """The standing advice is well over a limit, so the first plan must not wait for its bound."""


class Core:
    """Messages go to `intake`. `work` and the solve's steps do the rest, and `publisher` has what comes of it."""

    def __init__(self, field: Field, settings: Settings | None = None) -> None:
        settings = settings or Settings()
        self.topics, self.journal = Topics(settings.prefix, field.name), Journal()
        self.publisher = Publisher(self.topics)
        self.state = PlantState(field, settings, self.journal)
        self.intake = Intake(self.state, settings, self.publisher, self.journal)
        self.issued = IssuedAdvice(settings.freshness.advice_valid_for, self.publisher, self.journal)
        self._health = Health(self.state, self.intake.reader, settings, self.publisher, self.journal)
        self._triggers, self._schedule = Triggers(self.state, settings), Schedule(settings.drift.settle)
        self._ranking, self._counts = TestRanking(self.publisher), SolveCounts()
        self._guard = LossGuard(self.state)
        self._probes = Probes(self.state, settings, self.publisher, self.journal)
        self._chooser = Chooser(self.state, self._probes, settings.moves.confidence)
        self._reports = Reports(self.state, self._probes, self.publisher)
        self.ready = ReadyPlans(settings.ready_plans, field, settings.drift.threshold, self.publisher)
        self._request: SolveRequest | None = None
        self._reviewed = self._saved = -inf

    @property
    def snapshot(self) -> Snapshot:
        state, intake, health = self.state, self.intake, self._health
        return Snapshot(
            time=state.clock.wall,
            field=state.live.field,
            advice=self.issued.advice,
            state=health.status["state"],
            reasons=tuple(health.status["reasons"]),
            drift=self._triggers.drift,
            fits=dict(state.curves.fits),
            readings=dict(state.readings.wells),
            flags=state.wells.flags(),
            stale=health.stale,
            overrides=state.overridden(),
            next_tests=self._ranking.best,
            history=tuple(self.issued.history),
            events=tuple(intake.events),
            rejections=tuple(intake.rejections),
            faults=dict(health.faults),
            messages=dict(intake.counts),
            solves=dict(self._counts.solves),
            durations=dict(self._counts.durations),
            not_following=dict(state.wells.not_following()),
            doubts=tuple(state.belief.shown(state.clock.steady)),
            over_limit=tuple(state.overuse.alarms),
            fallbacks=dict(self._counts.fallbacks),
            ready_plans=len(self.ready),
            ready_plans_used=self._counts.ready_used,
            learned=self._reports.learned,
            verdicts=dict(intake.verdicts),
        )

    def restore(self, saved: Journal) -> None:
        self.state.restore(saved)
        self.issued.restore(saved)
        self._probes.restore(saved)
        if self.issued.plan:
            state, known = self.state, {well.id for well in self.issued.plan.wells()}
            state.wells.positions.advise(self.issued.plan)
            state.overrides.field_changed(known, state.sources.wells.keys(), state.clock.wall)
            self._triggers.start_over("restart", "the daemon restarted")

    def reload(self, field: Field) -> None:
        """Take a new field file, keeping what was learned. On `InputError` nothing has changed."""
        old = self.state.sources.field
        if (field.name, field.units) != (old.name, old.units):
            raise InputError(
                f"the field's name and units must stay {old.name} and {old.units} while the daemon runs"
            )
        losses = self.ready.losses_of(field)
        self.intake.adopt(Sources(field))
        self.ready.adopt(losses)
        self._triggers.start_over("reload", "the field file was read again")
        self._ranking.abandon()
        self._request, self._guard = None, LossGuard(self.state)

    def set_fault(self, part: str, text: str | None) -> None:
        """Say what is wrong with one of the daemon's own parts, or with None that it works again."""
        if text != self._health.faults.pop(part, None):
            self._reviewed = -inf
        self._health.faults |= {part: text} if text else {}

    def repeat(self) -> None:
        """Publish again all that stands."""
        basis, limits = self._triggers.basis, self.state.live.with_limits()
        if basis and not (self._triggers.drift.infeasible or broken_limit(limits, basis.plan)):
            self.issued.repeat()
            self.ready.repeat()
        self._health.published, self._reviewed = False, -inf

    def answer_trip(self, now: float) -> bool:
        """Before all other work: if a limit has just been broken and a ready plan fits, issue that."""
        state, standing, now = self.state, self._triggers.basis, self.state.clock.read(now)
        if not (self.intake.news and standing) or self.ready.urgent:
            return False
        limits = state.live.with_limits()
        if (
            not (cause := broken_limit(limits, standing.plan))
            or state.overridden() != standing.operation.overrides
        ):
            return False
        if (answer := self.ready.answer(limits)) is None:
            return False
        basis, kept = answer
        how = (
            "this is the plan that was kept ready" if kept else "this plan moves only the networks concerned"
        )
        said = cause._replace(detail=f"{cause.detail}; {how}")
        request = SolveRequest(basis.field, basis.operation, standing.plan, said, basis.adjustments)
        self._issue(request, Choice(basis.plan), now)
        self._triggers.owed = cause
        self._counts.ready_used += kept
        return True

    def ready_job(self, now: float) -> ReadyJob | None:
        """Work for the solver while no plan is wanted."""
        idle = self._request is None and self._schedule.cause is None
        return self.ready.next_job(self.state.clock.read(now), self.state.live.under_limits) if idle else None

    def take_ready(self, job: ReadyJob, plan: Plan | None) -> None:
        if job is self.ready.urgent:
            self.intake.news = True
        elif plan and broken_limit(self.state.live.with_limits(), plan):
            return  # a limit has fallen meanwhile, and the job comes again
        self.ready.take(job, plan, self.issued.advice, self.state.clock.wall)

    def work(self, now: float, most_fits: int | None, behind: bool = False) -> bool:
        """A slice of the work that is due, or without `most_fits` a whole step. Returns whether more waits.

        While the daemon is `behind` with its readings, the ranking of tests slows down.
        """
        now, curves, unhurried = self.state.clock.read(now), self.state.curves, most_fits is None
        if curves.busy:
            self._ranking.outdated |= self.intake.refit(most_fits)
        else:
            self._ranking.step(now, self.state.clock.wall, 0.0 if unhurried else RANK_STEP_EVERY[behind])
        pause = min(REVIEW_EVERY + REVIEW_PER_WELL * len(curves.fits), REVIEW_AT_LEAST)
        due = not self._reviewed <= now < self._reviewed + pause
        if due or self.intake.news or (unhurried and (self.state.live.touched or self.state.readings.news)):
            self._review(now)
        return curves.busy or (unhurried and self._ranking.busy)

    def _review(self, now: float) -> None:
        """Compare the plant with the last solve, renew advice that holds, and say how things stand."""
        state, triggers, news = self.state, self._triggers, self.intake.news
        self._reviewed, self.intake.news = now, False
        field = self._guard.field(self.issued.plan, now)
        cause = triggers.cause(field, self.issued.plan, now)
        if news and cause is None:
            self.ready.keep_within(field)
        probe = self._probes.cause(triggers.basis, now) if triggers.basis else None
        self._schedule.want(cause := cause or probe, now)
        failing = self._schedule.failures > 0
        if cause is None and failing:
            self._solver_works()
        elif failing and triggers.drift.infeasible:
            self.issued.withdraw(state.clock.wall)
        elif triggers.basis and not (failing or triggers.drift.infeasible):
            self.issued.renew_if_due(state.clock.wall)
        if abs(now - self._saved) >= SAVE_EVERY:
            self._saved = now
            state.save()
            state.curves.schedule(now)
        if triggers.basis:
            self._ranking.begin_if_due(triggers.basis, state.curves.fits, now)
        self._reports.review()
        self._health.review(self.issued.advice, triggers.drift, self._guard.doubt, now)

    def _solver_works(self) -> None:
        self._schedule.failures = 0
        self.set_fault("solver", None)

    def wants_solve(self, now: float) -> Drift | None:
        now, fitting = self.state.clock.read(now), bool(self.state.curves.urgent)
        return None if self._request else self._schedule.due(now, self.intake.last_news, fitting)

    def begin_solve(self, now: float) -> SolveRequest | None:
        state, wall, now = self.state, now, self.state.clock.read(now)
        if self.intake.news:
            self._review(now)
        if (cause := self.wants_solve(wall)) is None:
            return None
        self._schedule.want(None, now)
        previous = self.issued.plan
        field = self._guard.field(previous, now)
        estimates = None if self._guard.doubt else state.live.estimates()
        urgent = cause.infeasible and not cause.dip and cause != self._triggers.owed
        self._request = SolveRequest(
            field, state.operation(now), previous, cause, state.live.adjustments, estimates, urgent
        )
        return self._request

    def overtaken(self) -> bool:
        """Whether a limit has changed under the solve in progress, so that its answer cannot be trusted."""
        request, drift = self._request, self._triggers.drift
        if request is None or self.ready.urgent or self.state.overridden() != request.operation.overrides:
            return True
        trip = drift if drift.infeasible else self._triggers.owed
        return trip is not None and trip != request.cause

    def abandon_solve(self) -> None:
        self._request, self.intake.news = None, True

    def accept(self, plan: Plan, now: float, final: bool) -> None:
        """Publish a plan for the solve in progress, if it passes the check and today's limits."""
        if (request := self._request) is None:
            return
        if violations := check_plan(request.field, plan, request.operation):
            self.fail(f"its plan failed the check: {violations[0]}", "failed", now)
            return
        now, standing = self.state.clock.read(now), self.issued.plan
        field, basis = self._guard.field(standing, now), self._triggers.basis
        current = not broken_limit(field, plan) and self.state.overridden() == request.operation.overrides
        if request.estimates and (
            self._guard.doubt or not self._guard.allows(request.field, plan, standing, now)
        ):
            current = False
        if self._triggers.owed and not final and standing and plan.objective <= standing.objective:
            current = False  # the ready plan is better than this first one
        if current:
            solved = Solved(request.field, plan, request.operation, request.previous)
            choice = self._chooser.choose(solved, request.cause.trigger, now)
            earlier, chosen = (
                basis.plan if basis and basis.operation is request.operation else None,
                choice.plan,
            )
            # A plan that may be held back, or be replaced by probes, is not decided on while a better may come.
            waits = not final and chosen is not plan
            same = earlier and (earlier.objective, earlier.upper_bound) == (
                chosen.objective,
                chosen.upper_bound,
            )
            if not (waits or same):
                self._issue(request, choice, now)
        if final:
            self._counts.finished(plan, request.cause.trigger, plan.status if current else "superseded")
            self._request = None
            self._solver_works()
        self._review(now)

    def _issue(self, request: SolveRequest, choice: Choice, now: float) -> None:
        plan, uncertainty, steps = choice
        state, hurried = self.state, plan.stop_reason == "first-feasible"
        basis = Basis(request.field, request.operation, plan, request.adjustments)
        unknown = state.overrides.newcomers | {
            well.id for well in request.field.wells() if well.curve is None
        }
        self.issued.issue(basis, request.cause, uncertainty, unknown, state.clock.wall)
        state.wells.advise(plan, now)
        self._guard.issued(plan, request.estimates, now)
        state.learning.advise(plan, self.issued.sequence, bool(uncertainty and uncertainty.mean > 0), now)
        self._probes.advise(plan, steps, now)
        if not hurried:
            state.save()  # what the plan rests on must outlive a crash, as the plan does
        self._triggers.solved(basis, now)
        self.ready.follow(basis, now)
        self._ranking.outdated = True

    def fail(self, reason: str, status: str, now: float) -> None:
        wall, now = now, self.state.clock.read(now)
        request, self._request = self._request, None
        trigger = (request.cause if request else self._triggers.first_cause).trigger
        self._counts.solves["warm" if self.issued.advice else "cold", trigger, status] += 1
        self._schedule.failed(now)
        self.set_fault("solver", f"the last solve failed: {' '.join(reason.split())}")
        self.journal.audit.append((wall, "failure", {"trigger": trigger, "reason": reason}))
        self._review(now)
