"""The road from message to advice. It does no I/O and is given the time, so a replay runs this very code."""

from collections import Counter
from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from ..optimizer import Field, InputError, Operation, Plan, check_plan
from ..optimizer.fitting import TestAdvice
from .advice.advice import estimate_gain
from .advice.drift import Basis, Drift, DriftMeter, broken_limit
from .advice.health import reasons
from .advice.issued_advice import IssuedAdvice
from .advice.next_tests import rank_in_steps
from .advice.schedule import Schedule
from .inputs.sources import Source, Sources
from .inputs.tags import TagMap
from .inputs.topics import Topics
from .outgoing import NextTests, Publication, Status, encode, iso, verdict_message
from .settings import Settings
from .snapshot import Durations, Snapshot
from .state.fitted_curves import FittedCurves
from .state.intake import Intake
from .state.live_field import LiveField
from .state.pipes import Pipes
from .state.plant_state import PlantState
from .state.positions import Positions
from .storage.journal import Journal

_SAVE_EVERY = 60.0
_RANK_SECONDS_PER_WELL = 0.1
_RANK_STEP_EVERY = 0.3
_REVIEW_SECONDS_PER_WELL = 3e-4
_HELD_MOVE, _HELD_CREEP, _HELD_CREEP_AFTER = 0.25, 0.05, 1800.0


class SolveRequest(NamedTuple):
    field: Field
    operation: Operation
    previous: Plan | None
    cause: Drift


class Core:
    def __init__(self, field: Field, settings: Settings | None = None) -> None:
        self._settings = settings = settings or Settings()
        self.topics = Topics(settings.prefix, field.name)
        self.journal, self._out = Journal(), list[Publication]()
        sources, journal = Sources(field), self.journal
        self.state = PlantState(field, sources, settings.freshness, journal)
        self._curves, self._pipes = FittedCurves(sources.wells, field.units, journal), Pipes(journal)
        self._live = LiveField(self.state, self._curves, self._pipes)
        self._positions = Positions(self.state, settings.moves, journal)
        tags = TagMap(settings.tags, field.units, sources)
        self.intake = Intake(
            self.topics, tags, self.state, self._curves, self._live, self._positions, self._out.append
        )
        self.issued = IssuedAdvice(
            self.topics, settings.freshness.advice_valid_for, journal, self._out.append
        )
        self._schedule = Schedule(settings.drift.settle)
        self._meter: DriftMeter | None = None
        self._unsolved = Drift(inf, "start", "the daemon started")
        self._request: SolveRequest | None = None
        self._drift, self._stale = Drift(), list[Source]()
        self._faults: dict[str, str] = {}
        self._status: Status | None = None
        self._now = self._reviewed = self._saved = self._ranked = -inf
        self._follow_up = inf
        self._ranking: Iterator[list[TestAdvice]] | None = None
        self._ranked_so_far, self._next_tests, self._rank_again = (
            list[TestAdvice](),
            list[TestAdvice](),
            False,
        )
        self._solves: Counter[tuple[str, str, str]] = Counter()
        self._verdicts: Counter[str] = Counter()
        self._durations: dict[str, Durations] = {}

    def take_publications(self) -> list[Publication]:
        taken = self._out[:]
        self._out.clear()
        return taken

    @property
    def snapshot(self) -> Snapshot:
        status, state, intake = self._status or Status(state="degraded", reasons=[]), self.state, self.intake
        return Snapshot(
            time=self._now,
            field=self._live.field,
            advice=self.issued.advice,
            state=status["state"],
            reasons=tuple(status["reasons"]),
            drift=self._drift,
            fits=dict(self._curves.fits),
            readings=dict(state.readings),
            flags=dict(state.flags),
            stale=tuple(self._stale),
            overrides=state.overrides(self._now),
            next_tests=tuple(self._next_tests),
            history=tuple(self.issued.history),
            events=tuple(intake.events),
            rejections=tuple(intake.rejections),
            faults=dict(self._faults),
            messages=dict(intake.counts),
            solves=dict(self._solves),
            durations=dict(self._durations),
            verdicts=dict(self._verdicts),
        )

    def restore(self, saved: Journal) -> None:
        for part in (self.state, self._curves, self._pipes, self._live, self._positions, self.issued):
            part.restore(saved)
        if self.issued.advice:
            self._positions.advised = {well.id: well for well in self.issued.advice.plan.wells()}
            self._unsolved = Drift(inf, "restart", "the daemon restarted")

    def reload(self, field: Field) -> None:
        """Take a new field file, keeping what was learned. On `InputError` nothing has changed."""
        old, sources = self.state.field, Sources(field)
        if (field.name, field.units) != (old.name, old.units):
            raise InputError(
                f"the field's name and units must stay {old.name} and {old.units} while the daemon runs"
            )
        self.intake.tags = TagMap(self._settings.tags, field.units, sources)
        self.state.adopt(field, sources)
        self._curves.adopt(sources.wells)
        self._live.reset()
        self._meter = self._ranking = self._request = None
        self._unsolved, self.intake.news = Drift(inf, "reload", "the field file was read again"), True

    def set_fault(self, part: str, text: str | None) -> None:
        if text != self._faults.get(part):
            self._faults.pop(part, None)
            self._faults |= {part: text} if text else {}
            self._reviewed = -inf

    def repeat(self) -> None:
        if self._meter and not self._drift.infeasible:
            self.issued.repeat()
        self._status, self._reviewed = None, -inf

    def save(self) -> None:
        """Note what changes too often to be stored each time."""
        self._pipes.save()
        self.journal.facts["plant", "readings"] = dict(self.state.readings)
        self.journal.facts["plant", "pressures"] = self._live.flowing_pressures()

    def work(self, now: float, most_fits: int | None) -> bool:
        """A slice of the work that is due. Returns whether more is waiting."""
        self._now = now
        if self._curves.busy:
            self._refit(now, most_fits)
        elif self._ranking and (most_fits is None or abs(now - self._ranked) >= _RANK_STEP_EVERY):
            self._rank(now)
        pause = min(0.2 + _REVIEW_SECONDS_PER_WELL * len(self._curves.fits), 5.0)
        if (
            self.intake.news
            or not self._reviewed <= now < self._reviewed + pause
            or (most_fits is None and self._live.touched)
        ):
            self._review(now)
        return self._curves.busy or (most_fits is None and self._ranking is not None)

    def _refit(self, now: float, most: int | None) -> None:
        for well, verdicts in self._curves.refit(now, most).items():
            self._live.touch(self.state.sources.find("well", well))
            self._rank_again = True
            for verdict in verdicts:
                message = verdict_message(verdict)
                self._verdicts[verdict.status] += 1
                self.journal.audit.append((now, "test", {"well": well, **message}))
                self._out.append(
                    Publication(self.topics.make("verdict", well), encode(message), retain=False)
                )
                self.intake.news |= not self._curves.urgent

    def _rank(self, now: float) -> None:
        assert self._ranking
        self._ranked = now
        if (best := next(self._ranking, None)) is not None:
            self._ranked_so_far = best
            return
        self._ranking, self._next_tests = None, self._ranked_so_far
        message = NextTests(time=iso(now), tests=self._next_tests)
        self._out.append(Publication(self.topics.make("next-tests"), encode(message)))

    def _review(self, now: float) -> None:
        """Compare the plant with the last solve, renew advice that holds, and say how things stand."""
        self._reviewed, self.intake.news, advice = now, False, self.issued.advice
        field = self._live.refresh(advice.plan if advice else None, now)
        self._stale = self.state.stale(now)
        self._drift = self._meter.measure(field) if self._meter else Drift()
        cause = self._drift if self._drift.ratio >= 1 else self._rule_change(field, now)
        self._schedule.want(cause, now)
        failing = self._schedule.failures > 0
        if cause is None and failing:
            self._schedule.succeeded()
            self.set_fault("solver", None)
        elif failing and self._drift.infeasible:
            self.issued.withdraw(now)
        elif self._meter and not (failing or self._drift.infeasible):
            self.issued.renew_if_due(now)

        if abs(now - self._saved) >= _SAVE_EVERY:
            self._saved = now
            self.save()
            self._curves.schedule(now)
        pause = _RANK_SECONDS_PER_WELL * len(self._curves.fits)
        if self._meter and self._rank_again and not self._ranking and abs(now - self._ranked) >= pause:
            self._ranked, self._rank_again = now, False
            self._ranking = rank_in_steps(self._meter.basis, self._curves.fits)

        curveless = [name for name, fit in self._curves.fits.items() if fit.well.curve is None]
        why = list(
            reasons(
                now, self.issued.advice, self._drift, self._stale, self.state.flags, curveless, self._faults
            )
        )
        status = Status(state="degraded" if why else "online", reasons=why)
        if status != self._status:
            self._status = status
            self._out.append(Publication(self.topics.make("status"), encode(status)))
            self.journal.audit.append((now, "status", status))

    def _holds(self) -> dict[str, str]:
        return self._positions.holds([source.id for source in self._stale if source.kind == "well"])

    def _rule_change(self, field: Field, now: float) -> Drift | None:
        if self._meter is None:
            return self._unsolved
        solved, overrides, holds = self._meter.basis.operation, self.state.overrides(now), self._holds()
        for well in sorted(overrides.keys() | solved.overrides.keys()):
            if overrides.get(well) != solved.overrides.get(well):
                return Drift(
                    inf, "override", f"the override on {well} {'changed' if well in overrides else 'ended'}"
                )
        locked = self._positions.locked(now)
        recently = self.issued.advice is not None and now < self.issued.advice.time + _HELD_CREEP_AFTER
        for its in field.wells():
            state, held = solved.states.get(its.id), its.id in holds
            if held or its.curve is None:
                position = self._positions.position(its)
                if position is None or (state is None and not held and not position[0]):
                    continue
                if state is None or (held and not state.held):
                    return Drift(inf, "hold", f"{its.id} is held: {holds.get(its.id, 'it has no curve')}")
                # A slugging well's gas meter wanders. Small moves are booked together, now and then.
                least = _HELD_MOVE if recently else _HELD_CREEP
                moved = (
                    position[0] != state.on or abs(position[1] - state.injection) > least * state.injection
                )
                advised = self._positions.advised[its.id]
                if moved and position != (advised.on, advised.injection):
                    return Drift(inf, "hold", f"{its.id}, which is held, has moved")
            elif state and state.held:
                return Drift(inf, "hold", f"{its.id} is no longer held")
            elif state and state.locked and its.id not in locked:
                return Drift(inf, "moves", f"the minimum on or off time of {its.id} is over")
        return (
            Drift(inf, "moves", "the move limits held the last plan back") if now >= self._follow_up else None
        )

    def overtaken(self) -> bool:
        """Whether a limit has changed under the solve in progress, so that its answer cannot be trusted."""
        request = self._request
        if request is None or self.state.overrides(self._now) != request.operation.overrides:
            return True
        return self._drift.infeasible and self._drift != request.cause

    def wants_solve(self, now: float) -> Drift | None:
        return (
            None
            if self._request
            else self._schedule.due(now, self.intake.last_news, bool(self._curves.urgent))
        )

    def begin_solve(self, now: float) -> SolveRequest | None:
        if self.intake.news:
            self._review(now)
        if (cause := self.wants_solve(now)) is None:
            return None
        self._schedule.started()
        previous = self.issued.advice.plan if self.issued.advice else None
        field = self._live.refresh(previous, now)
        self._request = SolveRequest(
            field, self._positions.operation(field, self._holds(), now), previous, cause
        )
        return self._request

    def abandon_solve(self) -> None:
        self._request, self.intake.news = None, True

    def accept(self, plan: Plan, now: float, final: bool) -> None:
        """Publish a plan for the solve in progress, if it passes the check and today's limits."""
        if (request := self._request) is None:
            return
        if violations := check_plan(request.field, plan, request.operation):
            self.fail(f"its plan failed the check: {violations[0]}", "failed", now)
            return
        advice = self.issued.advice
        field = self._live.refresh(advice.plan if advice else None, now)
        current = (
            broken_limit(field, plan) is None and self.state.overrides(now) == request.operation.overrides
        )
        issued = self._meter is not None and self._meter.basis.operation is request.operation
        repeated = (
            issued
            and advice
            and (advice.plan.objective, advice.plan.upper_bound) == (plan.objective, plan.upper_bound)
        )
        if current and not repeated:
            self._issue(request, plan, now)
        if final:
            self._solves[plan.start, request.cause.trigger, plan.status if current else "superseded"] += 1
            self._durations[plan.start] = self._durations.get(plan.start, Durations()).plus(plan.seconds)
            self._request = None
            self._schedule.succeeded()
            self.set_fault("solver", None)
        self._review(now)

    def _issue(self, request: SolveRequest, plan: Plan, now: float) -> None:
        positions, moves = self._positions, self._settings.moves
        hurried = plan.stop_reason == "first-feasible"
        self.issued.issue(
            plan,
            request.cause,
            None if hurried else estimate_gain(request.field, self._curves.fits, plan),
            now,
        )
        for change in () if hurried else plan.changes:
            if change.advised_on != change.current_on:
                positions.switched(change.well, change.advised_on, now)
        positions.advised = {well.id: well for well in plan.wells()}
        if not hurried:
            self.save()  # what the plan rests on must outlive a crash, as the plan does
        self._meter = DriftMeter(
            Basis(request.field, request.operation, plan), self._settings.drift.threshold
        )
        capped = moves.max_moves is not None and len(plan.changes) >= max(moves.max_moves, 1)
        held_back = capped or any(change.limit == "max_step" for change in plan.changes)
        self._follow_up, self._rank_again = now + moves.interval if held_back else inf, True

    def fail(self, reason: str, status: str, now: float) -> None:
        request, self._request = self._request, None
        trigger = (request.cause if request else self._unsolved).trigger
        self._solves["warm" if self.issued.advice else "cold", trigger, status] += 1
        self._schedule.failed(now)
        self.set_fault("solver", f"the last solve failed: {' '.join(reason.split())}")
        self.journal.audit.append((now, "failure", {"trigger": trigger, "reason": reason}))
        self._review(now)
