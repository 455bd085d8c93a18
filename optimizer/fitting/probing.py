"""Which wells to step, and which way, in order to learn their curves.

A step shows the ratio of a well's liquid at two rates. It is worth what better advice would then gain over the
next weeks, less what is lost while the well is off its best rate. As a curve becomes known that falls below
zero, and the well is left in peace.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from ..field import Field
from ..operation import MoveLimits
from ..plan import Plan
from . import tuning
from .belief import Z90
from .planned import Planned, planned_wells, value_of_knowing
from .well_fit import WellFit


class Step(NamedTuple):
    """`worth` is in value, net of the step's own cost."""

    well: str
    home: float
    rate: float
    worth: float
    price: float
    """What its gas is worth elsewhere."""


def _steps(each: Planned, noise: float, share: float, moves: MoveLimits, days: float) -> Iterator[Step]:
    """A step down and a step up, as far as each is safe and pays."""
    home, rates = each.setpoint.injection, each.choices()
    size = min(share * home, moves.max_step)
    at = np.concatenate([np.clip([home - size, home + size], rates[0], rates[-1]), [home], rates])
    revenue, covariance = each.revenue(at), each.covariance(at)
    profit = revenue - each.gas_price() * at
    for i in (0, 1):
        cross = covariance[i] - covariance[2]
        doubt = sqrt(max(cross[i] - cross[2], 0.0))
        safe = revenue[i] * (1 - tuning.PLAUSIBLE * doubt) > tuning.PROBE_LOST_FLOW * revenue[2] > 0
        if safe and abs(at[i] - home) >= max(tuning.LEAST_PROBE * home, moves.deadband):
            shifts = cross * revenue / sqrt(doubt**2 + 2 * noise**2)
            value = float(value_of_knowing(profit[2:], shifts[None, 2:])[0])
            worth = value * tuning.PROBE_PAYS_FOR - max(profit[2] - profit[i], 0.0) * days
            if value > tuning.LEAST_WORTH * revenue[2] and worth > 0:
                yield Step(each.well.id, home, float(at[i]), worth, each.gas_price())


def choose_probes(
    field: Field,
    fits: Mapping[str, WellFit],
    plan: Plan,
    noises: Mapping[str, float],
    limits: tuple[float, int, float],
    moves: MoveLimits,
    allowed: Callable[[Step], bool] = lambda _: True,
) -> list[list[Step]]:
    """Sets of steps that could run together, best first. The caller must see that a set keeps the limits.

    `noises` has the wells that may be probed, each with the relative noise of its gauge or meter. `limits` is
    the largest step as a share of a well's gas, the most wells at once, and the days that a step is held.
    """
    (share, most, days), options = limits, []
    for each in planned_wells(field, fits, plan):
        if each.well.id in noises and each.setpoint.injection > 0 and each.fit.belief:
            options.append(
                (each, list(filter(allowed, _steps(each, noises[each.well.id], share, moves, days))))
            )
    options.sort(key=lambda option: -max((step.worth for step in option[1]), default=0.0))
    # One well to a flowline, so that what its gauge shows is its own doing.
    chosen: dict[tuple[str, str], tuple[Planned, list[Step]]] = {}
    for each, steps in options:
        if steps and len(chosen) < most:
            chosen.setdefault((each.network, each.well.flowline or f" {each.well.id}"), (each, steps))
    by_network: dict[str, list[tuple[Planned, list[Step]]]] = {}
    for each, steps in chosen.values():
        by_network.setdefault(each.network, []).append((each, steps))
    ranked = [_balanced_sets(its, days, moves.deadband) for its in by_network.values()]
    sets = (
        [step for its in ranked for step in (its[turn] if turn < len(its) else ())]
        for turn in range(tuning.PROBE_TRIES)
    )
    return [steps for steps in sets if steps]


def _balanced_sets(
    options: Sequence[tuple[Planned, list[Step]]], days: float, deadband: float
) -> list[list[Step]]:
    """Where gas is short, what some wells take the others must give up. What nobody takes is lost."""
    price = max((options[0][0].gas_value or 0.0) - options[0][0].gas_cost, 0.0)
    uptime = {each.well.id: each.well.uptime for each, _ in options}
    # The best few are tried both ways. Any others take turns, up and down.
    ways = [
        steps if i < tuning.PROBE_TRIES else [steps[i % len(steps)]] for i, (_, steps) in enumerate(options)
    ]
    sets = []
    for steps in product(*ways):
        changes = [uptime[step.well] * (step.rate - step.home) for step in steps]
        up, down = sum(max(change, 0.0) for change in changes), sum(max(-change, 0.0) for change in changes)
        both = min(up, down) if price else inf
        scaled = []
        for step, change in zip(steps, changes, strict=True):
            scale = min(both / up, 1.0) if change > 0 else min(both / down, 1.0) if up else 1.0
            move = scale * (step.rate - step.home)
            if abs(move) >= max(tuning.LEAST_PROBE * step.home, deadband):
                scaled.append(step._replace(rate=step.home + move, worth=scale * step.worth))
        unused = -sum(uptime[step.well] * (step.rate - step.home) for step in scaled)
        if (worth := sum(step.worth for step in scaled) - price * max(unused, 0.0) * days) > 0:
            sets.append((-worth, scaled))
    return [steps for _, steps in sorted(sets)]


def slope_at(fit: WellFit, home: float, rate: float) -> tuple[float, float]:
    """Oil for each unit of gas between two rates, and the half-width of its 90% interval."""
    if fit.belief is None:
        return 0.0, 0.0
    liquid, covariance = fit.belief.predict([home, rate], None, None)
    change = liquid * (-1, 1) * (1 - (fit.well.water_cut or 0.0)) / (rate - home)
    return float(change.sum()), Z90 * sqrt(max(float(change @ covariance @ change), 0.0))
