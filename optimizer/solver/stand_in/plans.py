"""From the stand-in's plans to one that the check passes on the real field."""

import time
from collections.abc import Iterator
from dataclasses import replace
from math import inf

from ...check import Decisions, Evaluation, decisions_of, evaluate_decisions
from ...errors import Violation
from ...field import Field
from ...modes import Mode, Modes, free_modes
from ...plan import Plan, WellPlan
from ...restate import balanced
from .. import tuning
from ..decomposed import Decomposed
from ..problem import Checked, Problem, Result
from .fields import is_curved, near


def first_plan(solver: Decomposed, problem: Problem, previous: Plan | None) -> Result | None:
    """Solve the stand-in, see what its plan does on the real field, and correct the stand-in by that.

    Only dropping the groups leaves a bound that holds for the real field.
    """
    field, modes, curved = problem.field, problem.modes, is_curved(problem.field)
    seen = _guess(problem, previous) if curved else None
    bound, margin = inf, tuning.FIRST_MARGIN
    for turn in range(tuning.STAND_INS):
        plain, narrowed = near(field, modes, seen.networks, margin) if curved and seen else (field, modes)
        side = problem._replace(field=replace(plain, groups=()), modes=narrowed)
        if turn or curved:
            rough = replace(problem.options, gap=max(problem.options.gap, tuning.STAND_IN_GAP))
            side = side._replace(options=rough, deadline=time.time() + tuning.GRACE)
        result = solver.solve(side, previous, None)
        if result.checked is None:
            return None
        bound = bound if turn or curved else result.bound
        decisions, sale, seen = balanced(field, list(result.checked.decisions), problem.operation)
        if not seen.violations:
            checked = Checked(decisions, sale, seen, result.checked.move_cost)
            return result._replace(problem=problem, checked=checked, bound=bound, bound_kind="local-nlp")
        previous, margin = result.as_plan(), margin * (2 if turn else 1)
        if turn or not curved:
            modes = _held_back(field, modes, seen)
    return None


def _guess(problem: Problem, previous: Plan | None) -> Evaluation:
    """The real field at the last plan, or with every well a third of the way up its range."""
    field = problem.field
    decisions = decisions_of(field, previous) if previous else []
    for network in () if previous else field.networks:
        rates = [
            (2 * low + high) / 3 if high < inf else low
            for low, high in (w.injection_range for w in network.wells)
        ]
        pressures = network.compressor.min_suction, network.compressor.max_discharge
        decisions.append(Decisions([True] * len(rates), rates, *pressures, 0.0, 0.0, 0.0))
    return evaluate_decisions(field, decisions, 0.0, None)


def _held_back(field: Field, modes: Modes, seen: Evaluation) -> dict[str, tuple[Mode, ...]]:
    """Modes that stop enough wells for each limit that the stand-in lacks, and keep the others there from rising."""
    plans, narrowed = {well.id: well for its in seen.networks for well in its.wells}, dict(modes)
    own = {well.id: modes.get(well.id) or free_modes(well) for well in field.wells()}
    for violation in seen.violations:
        over = abs(violation.value - violation.allowed * (1 - tuning.FIRST_MARGIN))
        shares = sorted(_shares(field, violation, plans), key=lambda share: share[0].oil / (share[1] or 1e-9))
        for well, share in shares:
            stops = over > 0 and share > 0 and any(not mode.on for mode in own[well.id])
            top, over = well.injection if well.on and not stops else -inf, over - share if stops else over
            lower = [mode._replace(high=min(mode.high, top)) if mode.on else mode for mode in own[well.id]]
            own[well.id] = narrowed[well.id] = tuple(m for m in lower if m.low <= m.high) or own[well.id]
    return narrowed


def _shares(
    field: Field, violation: Violation, plans: dict[str, WellPlan]
) -> Iterator[tuple[WellPlan, float]]:
    """The wells that a group's limit or a flowline's balance concerns, each with its part in it."""
    unit, phase = violation.unit, violation.limit.removesuffix("_limit")
    members = {name for group in field.groups if group.id == unit for name in group.wells}
    for network in field.networks:
        for well in network.wells:
            its = plans[well.id]
            if well.id in members and phase != violation.limit:
                lift_gas = its.injection * well.uptime
                gas, liquid = its.gas + network.gas_recovery * lift_gas, its.oil + its.water
                yield (
                    its,
                    {"oil": its.oil, "water": its.water, "liquid": liquid, "gas": gas}.get(phase, lift_gas),
                )
            elif well.flowline == unit and violation.limit in ("stable balance", "pressure balance"):
                yield its, inf if its.on else 0.0
