"""Better rates that no one plan's moves lead to, as when a start needs more gas than they can free."""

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


def strays(result: Result, ahead: Result, operation: Operation) -> bool:
    """Whether the best single plan brings the wells, taken together, hardly closer to their rates in `ahead`."""
    before = after = 0.0
    for (well, on, rate), (_, wanted, target) in zip(result.settings(), ahead.settings(), strict=True):
        if state := operation.states.get(well.id):
            before += abs(state.injection * state.on - target * wanted)
            after += abs(rate * on - target * wanted)
    return before - after < min(operation.moves.max_step, before) / 2


def course_towards(
    ahead: Result, modes: Modes, operation: Operation
) -> tuple[dict[str, tuple[Mode, ...]], list[str]]:
    """As `steps_towards`, but wells that `ahead` stops do so, and those that it raises may take the gas."""
    narrowed, stepped = steps_towards(ahead, modes, operation)
    for well, on, target in ahead.settings():
        state, own = operation.states.get(well.id), modes.get(well.id) or well_modes(well, operation)
        if state is None or not state.on:
            continue
        if not on and allows(own, False, 0.0):
            narrowed[well.id] = tuple(mode for mode in own if not mode.on)
            stepped += [well.id] * (well.id not in stepped)
        elif on and target > state.injection:
            rising = (mode for mode in own if mode.on and mode.high >= state.injection)
            narrowed[well.id] = (
                tuple(mode._replace(low=max(mode.low, state.injection)) for mode in rising) or own
            )
    return narrowed, stepped
