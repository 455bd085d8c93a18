"""Whether a plan keeps the operators' rules."""

from ..errors import Violation
from ..operation import Operation
from ..plan import Plan
from .audit import Audit
from .tuning import TOLERANCE


def check_operation(plan: Plan, operation: Operation) -> list[Violation]:
    """Overrides, holds and move limits that the plan breaks silently."""
    audit, moves, moved = Audit(), operation.moves, 0
    told = {
        notice.well for notice in plan.notices if notice.kind in ("move-limit-exceeded", "override-conflict")
    }
    for well in (well for network in plan.networks for well in network.wells):
        state, override = operation.states.get(well.id), operation.overrides.get(well.id)
        if override is not None:
            low, high = (0.0, 0.0) if override.mode == "shut" else (override.low, override.high)
            if well.id not in told:
                audit.within(well.id, "override", well.injection, low, high)
                audit.within(well.id, "override", well.on, 0, override.mode != "shut")
        if state is None or (override is not None and override.mode != "range"):
            continue
        step = abs(well.injection - state.injection * state.on)
        if well.on == state.on and step <= TOLERANCE * max(well.injection, 1.0):
            continue
        if override is not None and not override.low <= state.injection * state.on <= override.high:
            continue
        moved += 1
        if well.id in told:
            continue
        if state.held and override is None:
            audit.append(Violation(well.id, "hold", well.injection, state.injection))
        elif well.on != state.on:
            audit.within(well.id, "minimum on or off time", state.locked, 0, 0)
        else:
            audit.within(
                well.id,
                "deadband" if step < moves.deadband else "max_step",
                step,
                moves.deadband,
                moves.max_step,
                well.injection,
            )
    if moves.max_moves is not None and None not in told:
        audit.within(plan.field, "max_moves", moved, 0, moves.max_moves)
    return audit
