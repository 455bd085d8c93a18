"""A start that needs more gas than one plan's moves can free: the other wells make room for it, plan by plan."""

import numpy as np

from ...modes import Mode, Modes
from ...operation import Operation
from ...rules import allows, flowing_range, well_modes
from .. import tuning
from ..problem import Result


def worth_starting(result: Result, operation: Operation) -> list[str]:
    """The wells that stay off although they may start, and would pay at the plan's marginal values."""
    assert result.checked
    names = []
    parts = zip(result.problem.field.networks, result.checked.decisions, strict=True)
    for t, (network, decided) in enumerate(parts):
        for i, well in enumerate(network.wells):
            state = operation.states.get(well.id)
            if decided.on[i] or state is None or state.on or well.curve is None:
                continue
            if any(mode.on for mode in well_modes(well, operation)):
                _, margins, costs = result.values().networks[t]
                rates = np.linspace(*well.injection_range, tuning.START_SAMPLES)
                gains = margins[i] * well.uptime * well.liquid_at(rates) - costs[i] * rates
                names += [well.id] * bool(gains.max() > operation.moves.start_cost)
    return names


def steps_towards(
    ahead: Result, modes: Modes, operation: Operation
) -> tuple[dict[str, tuple[Mode, ...]], list[str]]:
    """Modes that step wells down towards their rates in `ahead`, and let no other take their gas. Also those wells."""
    moves, narrowed, steps = operation.moves, dict(modes), {}
    for well, on, target in ahead.settings():
        if (state := operation.states.get(well.id)) is None:
            continue
        own, now = modes.get(well.id) or well_modes(well, operation), state.injection * state.on
        rate = min(
            max(target * on, now - moves.max_step, flowing_range(well, state)[0]), now - moves.deadband
        )
        if state.on and max(rate, target) < now * (1 - tuning.NUDGE) and allows(own, True, rate):
            steps[well.id] = now - rate, Mode(True, rate, rate)
        narrowed[well.id] = (
            (Mode(state.on, now, now),) if allows(own, state.on, now) and not state.held else own
        )
    stepped = sorted(steps, key=lambda name: -steps[name][0])[: moves.max_moves]
    return narrowed | {name: (steps[name][1],) for name in stepped}, stepped
