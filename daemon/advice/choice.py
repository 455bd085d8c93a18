"""What is advised: the solver's plan if it is likely to be truly better, and otherwise the present rates.

Probes are laid over the present rates. Whatever is chosen passes the same check as the solver's plan.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from math import inf
from typing import NamedTuple

from ...optimizer import Field, Operation, Plan, check_plan
from ...optimizer.fitting import GainEstimate, gain_uncertainty
from ...optimizer.fitting.gain import gain_over
from ...optimizer.fitting.probing import Step
from ...optimizer.plan import Notice
from ...optimizer.restate import Rates, plan_at
from ..state.plant_state import PlantState
from ..tuning import UPSET_SETTLES
from .probes import Probes

_BY_ESTIMATES = ("start", "restart", "curve", "pressure", "price", "capacity", "probe")
"""Triggers whose plans may be held back. The others carry out an order, or finish or undo an earlier move."""
_AT_ONCE = ("infeasible", "start", "restart")
"""Triggers after which a solve's first plans go out as they are."""


class Choice(NamedTuple):
    plan: Plan
    uncertainty: GainEstimate | None = None
    """None if it claims no gain."""
    steps: Sequence[Step] | None = ()
    """The probes that it begins. None if it carries on those that run."""


class Solved(NamedTuple):
    """The solver's plan, and what it was asked."""

    field: Field
    plan: Plan
    operation: Operation
    previous: Plan | None

    def at(self, rates: Rates, notices: Iterable[Notice], trim: bool = False) -> Plan | None:
        """A checked plan with other rates, if they keep all limits and rules."""
        if (plan := plan_at(self.field, self.plan, rates, self.operation, self.previous, trim)) is None:
            return None
        plan = replace(plan, notices=(*(each for each in self.plan.notices if each.kind == "held"), *notices))
        return None if check_plan(self.field, plan, self.operation, self.previous) else plan


class Chooser:
    def __init__(self, state: PlantState, probes: Probes, confidence: float) -> None:
        self._state, self._probes, self._confidence = state, probes, confidence
        self._upset = -inf

    def choose(self, solved: Solved, trigger: str, now: float) -> Choice:
        """Rates that an upset has left behind were never chosen, so for a while they are not defended."""
        # A plan that frees gas for a start loses oil on its own, and is part of a larger move.
        making_room = any(notice.kind == "making-room" for notice in solved.plan.notices)
        settling = trigger != "probe" and (making_room or now - self._upset < UPSET_SETTLES)
        hurried = solved.plan.stop_reason == "first-feasible" and trigger in _AT_ONCE
        choice = (
            Choice(solved.plan) if hurried else self._choose(solved, "moves" if settling else trigger, now)
        )
        if choice.plan.changes and (trigger == "capacity" or trigger not in _BY_ESTIMATES):
            self._upset = now
        return choice

    def _choose(self, solved: Solved, trigger: str, now: float) -> Choice:
        best, probes = solved.plan, self._probes
        if best.gain is None:
            return Choice(best)
        claim, fits, corrected = (
            self._claim(solved.field, best),
            self._state.curves.fits,
            self._state.live.corrections,
        )
        # Curves that nothing has measured have no noise to have been chosen on, and are taken as written.
        noisy = any(fits[change.well].measured or change.well in corrected for change in best.changes)
        doubtful = trigger in _BY_ESTIMATES and noisy and not self._is_likely(claim)
        if not (doubtful or probes.running or trigger == "probe"):
            return Choice(best, claim)
        # A loss that a limit forces, or the end of a probe, is no claim.
        go = Choice(best, claim if claim.mean > 0 else None)
        stay = solved.at(self._home_rates(solved.operation), self._returns(solved.operation), trim=True)
        if stay is None or probes.troubled:
            return Choice(stay) if stay else go
        over = gain_over(solved.field, fits, best, stay, best.objective - stay.objective)
        if trigger not in _BY_ESTIMATES or self._is_likely(over):
            return go
        if over.mean > 0:
            text = (
                f"held back: the best plan shows a gain of {over.mean:.4g} a day, but is only {over.chance:.0%} likely"
                f" to be truly better, and moves.confidence asks for {self._confidence:.0%}"
            )
            if halfway := self._halfway(solved, stay, text):
                return halfway
            stay = replace(stay, notices=(*stay.notices, Notice(kind="held-back", well=None, text=text)))
        return self._with_probes(solved, stay, now)

    def _is_likely(self, gain: GainEstimate) -> bool:
        return (gain.chance or 0.0) >= self._confidence

    def _claim(self, field: Field, plan: Plan) -> GainEstimate:
        current = {change.well: change.current if change.current_on else None for change in plan.changes}
        return gain_uncertainty(field, self._state.curves.fits, plan, current)

    def _halfway(self, solved: Solved, stay: Plan, text: str) -> Choice | None:
        """On a curve that flattens, half of a move brings most of its gain for half of its doubt."""
        pairs = list(zip(stay.wells(), solved.plan.wells(), strict=True))
        if any(old.on != new.on for old, new in pairs) or (self._probes.running and not self._probes.ending):
            return None
        rates = {old.id: (old.injection + new.injection) / 2 if old.on else None for old, new in pairs}
        plan = solved.at(
            rates, [Notice(kind="held-back", well=None, text=f"{text}; this plan goes half way")], trim=True
        )
        if plan and self._is_likely(
            gain_over(solved.field, self._state.curves.fits, plan, stay, plan.objective - stay.objective)
        ):
            return Choice(plan, claim if (claim := self._claim(solved.field, plan)).mean > 0 else None)
        return None

    def _with_probes(self, solved: Solved, stay: Plan, now: float) -> Choice:
        probes, rates = self._probes, {well.id: well.injection if well.on else None for well in stay.wells()}
        going_on = [] if probes.ending else [Step(*probe[:3], 0.0, 0.0) for probe in probes.running.values()]
        for steps in [going_on] if going_on else probes.options(solved.field, stay, solved.operation, now):
            notices = [*(each for each in stay.notices if each.kind != "held"), *map(_probe_notice, steps)]
            if plan := solved.at(rates | {step.well: step.rate for step in steps}, notices):
                return Choice(
                    _marked(plan, {step.well: "probe" for step in steps}), None, None if going_on else steps
                )
        return Choice(stay)

    def _home_rates(self, operation: Operation) -> Rates:
        """Where the wells are, or are on their way to, but for any probe."""
        wells = self._state.wells
        rates = {name: its.injection if its.on else None for name, its in operation.states.items()}
        for name in wells.following.on_the_way():
            if (
                (advised := wells.positions.advised.get(name))
                and name in rates
                and not operation.states[name].held
            ):
                rates[name] = advised.injection if advised.on else None
        probed = (probe for probe in self._probes.running.values() if rates.get(probe.well) is not None)
        return rates | {probe.well: probe.home for probe in probed}

    def _returns(self, operation: Operation) -> Iterable[Notice]:
        """A probe that has set a well slugging must be undone, although slugging holds a well."""
        for name in self._probes.troubled:
            if (state := operation.states.get(name)) and state.held:
                text = f"{name}: returned from its probe although held ({state.held})"
                yield Notice(kind="move-limit-exceeded", well=name, text=text)


def _probe_notice(step: Step) -> Notice:
    return Notice(
        kind="probe",
        well=step.well,
        text=f"{step.well}: probed at {step.rate:.6g}, to return to {step.home:.6g}",
    )


def _marked(plan: Plan, limits: Mapping[str, str]) -> Plan:
    return replace(
        plan, changes=tuple(replace(change, limit=limits.get(change.well)) for change in plan.changes)
    )
