"""What is advised: the solver's plan if it is likely to be truly better, and otherwise the present rates.

Probes are laid over the present rates. Whatever is chosen passes the same check as the solver's plan.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...optimizer import Field, Operation, Plan, check_plan
from ...optimizer.fitting import GainEstimate, gain_uncertainty
from ...optimizer.fitting.gain import gain_over
from ...optimizer.fitting.probing import Step
from ...optimizer.plan import Notice
from ...optimizer.restate import Rates, plan_at
from ..state.plant_state import PlantState
from .probes import Probes

_BY_ESTIMATES = ("start", "restart", "curve", "pressure", "price", "capacity", "probe")
"""Triggers whose plans may be held back. The others carry out an order, or finish or undo an earlier move."""


class Choice(NamedTuple):
    plan: Plan
    uncertainty: GainEstimate | None = None
    """None if it claims no gain."""
    steps: Sequence[Step] | None = ()
    """The probes that it begins. None if it carries on those that run."""


class Chooser:
    def __init__(self, state: PlantState, probes: Probes, confidence: float) -> None:
        self._state, self._probes, self._confidence = state, probes, confidence

    def choose(
        self,
        field: Field,
        solved: Plan,
        operation: Operation,
        previous: Plan | None,
        trigger: str,
        now: float,
    ) -> Choice:
        if solved.stop_reason == "first-feasible" or solved.gain is None:
            return Choice(solved)
        fits, probes = self._state.curves.fits, self._probes
        current = {change.well: change.current if change.current_on else None for change in solved.changes}
        claim = gain_uncertainty(field, fits, solved, current)
        # Curves that nothing has measured have no noise to have been chosen on, and are taken as written.
        corrected = self._state.live.corrections
        doubtful = trigger in _BY_ESTIMATES and any(
            fits[name].measured or name in corrected for name in current
        )
        if not (
            probes.running or trigger == "probe" or (doubtful and (claim.chance or 0.0) < self._confidence)
        ):
            return Choice(solved, claim)

        def checked(rates: Rates, notices: Iterable[Notice], trim: bool = False) -> Plan | None:
            if (plan := plan_at(field, solved, rates, operation, previous, trim)) is None:
                return None
            plan = replace(
                plan, notices=(*(each for each in solved.notices if each.kind == "held"), *notices)
            )
            return None if check_plan(field, plan, operation, previous) else plan

        stay = checked(self._home_rates(operation), self._returns(operation), trim=True)
        if stay is None:  # a limit or an order is at stake, and a loss that it forces is no claim
            return Choice(solved, claim if claim.mean > 0 else None)
        over = gain_over(field, fits, solved, stay, solved.objective - stay.objective)
        if not probes.troubled and (trigger not in _BY_ESTIMATES or (over.chance or 0.0) >= self._confidence):
            return Choice(solved, claim if claim.mean > 0 else None)
        if over.mean > 0:
            text = (
                f"held back: the best plan shows a gain of {over.mean:.4g} a day, but is only {over.chance:.0%} likely"
                f" to be truly better, and moves.confidence asks for {self._confidence:.0%}"
            )
            stay = replace(stay, notices=(*stay.notices, Notice(kind="held-back", well=None, text=text)))
        rates = {well.id: well.injection if well.on else None for well in stay.wells()}
        going_on = [] if probes.ending else [Step(*probe[:3], 0.0, 0.0) for probe in probes.running.values()]
        for steps in (
            [going_on] if going_on else [] if probes.troubled else probes.options(field, stay, operation, now)
        ):
            notices = [*(each for each in stay.notices if each.kind != "held"), *map(_probe_notice, steps)]
            if plan := checked(rates | {step.well: step.rate for step in steps}, notices):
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
