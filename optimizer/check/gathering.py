"""The pressures at which wells and flowlines are in balance, and whether that balance is stable."""

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from math import inf, isfinite, sqrt
from typing import NamedTuple

import numpy as np

from ..errors import Violation
from ..flowlines import Flowline, FlowlineTable
from .audit import Audit
from .tuning import BALANCED, DAMPING, MOST_STEPS, NEAR_BALANCE, NUDGE
from .wells import cell

Flow = tuple[float, float, float]
"""Liquid, oil and gas."""


class Tree(NamedTuple):
    """Pipes whose pressures depend on each other. Each comes after the one that it flows into."""

    pipes: Sequence[Flowline]
    outlet: float
    """The pressure that the first pipe flows into."""
    inflow: Callable[[str, float], Flow]
    """What the wells at a pipe's inlet give at a pressure."""
    gas_per_gor: float


def _look_up(table: FlowlineTable, point: Sequence[float]) -> float:
    axes = table.rates, table.outlet_pressures, table.water_ratios, table.gas_ratios
    *cells, (low, high, last) = (cell(axis, value) for axis, value in zip(axes, point, strict=True))
    ends = (((before, 1 - share), (after, share)) for before, after, share in cells)
    pressure, values = 0.0, table.inlet_pressures
    for (i, a), (j, b), (k, c) in product(*ends):
        row = ((i * len(axes[1]) + j) * len(axes[2]) + k) * len(axes[3])
        pressure += a * b * c * ((1 - last) * values[row + low] + last * values[row + high])
    return pressure


def _inlet(pipe: Flowline, outlet: float, flow: Sequence[float], gas_per_gor: float) -> float:
    liquid, oil, gas = flow
    if (table := pipe.table) is None:
        load = gas + pipe.liquid_weight * liquid
        return sqrt(outlet * outlet + load * load / pipe.theta)
    if not oil > 0:
        return outlet
    rate = oil if table.rate_kind == "OIL" else liquid
    water = liquid / oil - 1 if table.water_kind == "WOR" else 1 - oil / liquid
    ratio = gas / (liquid if table.gas_kind == "GLR" else oil) / gas_per_gor
    return _look_up(table, (rate, outlet, water, ratio))


class _Balance:
    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        places = {pipe.id: k for k, pipe in enumerate(tree.pipes)}
        self.below = [places[pipe.to] if k else -1 for k, pipe in enumerate(tree.pipes)]

    def inflows(self, pressures: Sequence[float]) -> list[Flow]:
        return [self.tree.inflow(pipe.id, p) for pipe, p in zip(self.tree.pipes, pressures, strict=True)]

    def misses(self, pressures: Sequence[float], inflows: Sequence[Flow]) -> list[float]:
        """What each pipe needs at its inlet, less what it has."""
        tree, flows, misses = self.tree, list(inflows), [0.0] * len(pressures)
        for k in reversed(range(len(pressures))):
            below, flow = self.below[k], flows[k]
            outlet = pressures[below] if k else tree.outlet
            misses[k] = _inlet(tree.pipes[k], outlet, flow, tree.gas_per_gor) - pressures[k]
            if k:
                liquid, oil, gas = flows[below]
                flows[below] = liquid + flow[0], oil + flow[1], gas + flow[2]
        return misses

    def slopes(
        self, pressures: list[float], inflows: list[Flow], misses: list[float], nudge: float
    ) -> list[list[float]]:
        """Row k says how the misses answer to pressure k."""
        rows = []
        for k, pipe in enumerate(self.tree.pipes):
            moved, flows = list(pressures), list(inflows)
            moved[k] += nudge
            flows[k] = self.tree.inflow(pipe.id, moved[k])
            rows.append(
                [(new - old) / nudge for new, old in zip(self.misses(moved, flows), misses, strict=True)]
            )
        return rows


def _growth(slopes: list[list[float]]) -> float:
    """How fast the worst disturbance grows. Below zero they all die away."""
    return slopes[0][0] if len(slopes) == 1 else float(np.linalg.eigvals(slopes).real.max())


def _newton_step(slopes: list[list[float]], misses: list[float]) -> list[float]:
    if len(slopes) == 1:
        return [-misses[0] / slopes[0][0]]
    return [-float(step) for step in np.linalg.solve(np.transpose(slopes), misses)]


def settle(tree: Tree, start: Mapping[str, float], audit: Audit) -> dict[str, float]:
    """The inlet pressures to which damped iteration leads from `start`.

    A riser may have several balances. One that a small disturbance in either direction would leave is a fault.
    """
    balance, names = _Balance(tree), [pipe.id for pipe in tree.pipes]
    pressures = [start.get(name, tree.outlet) for name in names]
    damping, before, last_worst = DAMPING, [0.0] * len(names), inf
    for _ in range(MOST_STEPS):
        inflows = balance.inflows(pressures)
        misses = balance.misses(pressures, inflows)
        size = max(*pressures, 1.0)
        if not isfinite(sum(misses)):
            break
        if (worst := max(map(abs, misses)) / size) <= BALANCED:
            growth = max(
                _growth(balance.slopes(pressures, inflows, misses, side * NUDGE * size)) for side in (1, -1)
            )
            if growth >= 0:
                audit.append(Violation(names[0], "stable balance", 1 + growth, 1))
            return dict(zip(names, pressures, strict=True))
        if worst > 0.9 * last_worst and sum(a * b for a, b in zip(misses, before, strict=True)) < 0:
            damping /= 2
        steps = [damping * miss for miss in misses]
        if worst <= NEAR_BALANCE and worst < last_worst:
            slopes = balance.slopes(pressures, inflows, misses, NUDGE * size)
            steps = _newton_step(slopes, misses) if _growth(slopes) < 0 else steps
        pressures = [p + step for p, step in zip(pressures, steps, strict=True)]
        before, last_worst = misses, worst
    audit.append(Violation(names[0], "pressure balance", misses[0], 0))
    return dict(zip(names, pressures, strict=True))
