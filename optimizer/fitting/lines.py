"""A flowline's constants, learned from the pressures at its ends and the flow between them.

One operating point fixes the line's resistance but not how gas and liquid share in it. So several values of
`liquid_weight` are followed side by side, each with the resistance that suits it, starting from a physical
prior. Those that foresee what happens when the mix changes gain weight. A table keeps its shape, and has its
pressure drop scaled.
"""

from dataclasses import replace
from math import inf, log, sqrt
from typing import NamedTuple

import numpy as np

from ..flowlines import Flowline
from ..units import SECONDS_PER_DAY, TO_SI, Units
from . import tuning
from .evidence import Array, significant
from .tracking import Estimate

_DEVIATIONS = np.linspace(-2.5, 2.5, 11)


class LineFlow(NamedTuple):
    time: float
    inlet: float
    outlet: float
    oil: float
    water: float
    gas: float


class LineFit(NamedTuple):
    """For each weight tried: its resistance, which is 1 / theta or the factor on a table, and its log chance."""

    last: LineFlow
    resistances: list[Estimate]
    logs: list[float]


def _weights(line: Flowline, units: Units) -> Array:
    if line.table:
        return np.zeros(1)
    if line.theta < inf or line.liquid_weight:
        return line.liquid_weight * np.exp(tuning.WRITTEN_WEIGHT_SPREAD * _DEVIATIONS)
    usual = tuning.LIQUID_WEIGHT * TO_SI[units]["liquid"] / TO_SI[units]["gas"]
    return usual * np.exp(tuning.WEIGHT_SPREAD * _DEVIATIONS)


def _drop_and_loads(line: Flowline, seen: LineFlow, units: Units) -> tuple[float, float, Array]:
    """The measured drop, its error, and what it would be for each weight at a resistance of one."""
    error = tuning.GAUGE_ERROR * sqrt(seen.inlet**2 + seen.outlet**2)
    if line.table:
        return (
            seen.inlet - seen.outlet,
            error,
            np.array([line.inlet_pressure(*seen[2:], units) - seen.outlet]),
        )
    loads = (seen.gas + _weights(line, units) * (seen.oil + seen.water)) ** 2
    return seen.inlet**2 - seen.outlet**2, 2 * seen.inlet * error, loads


def learn_line(
    line: Flowline, fit: LineFit | None, seen: LineFlow, units: Units, unsettled: float = 0.0
) -> LineFit | None:
    """`line` is as written. `unsettled` is the share by which the flow may still differ from `seen`'s."""
    drop, error, loads = _drop_and_loads(line, seen, units)
    if not (loads > 0).all() or drop < -tuning.PLAUSIBLE * error:
        return fit  # nothing flows, or a gauge has the inlet below the outlet
    readings = max(drop, 0.0) / loads
    noises = (error / loads) ** 2 + readings**2 * (tuning.LOAD_ERROR**2 + (2 * unsettled) ** 2)
    if fit is None:
        logs = -0.5 * _DEVIATIONS**2 if len(loads) > 1 else np.zeros(1)
        return LineFit(
            seen,
            [Estimate(*pair) for pair in zip(readings.tolist(), noises.tolist(), strict=True)],
            logs.tolist(),
        )

    before = fit.last
    changes = [
        log((new + 1e-9) / (old + 1e-9))
        for new, old in ((seen.oil + seen.water, before.oil + before.water), (seen.gas, before.gas))
    ]
    wander = tuning.LINE_WANDER**2 * abs(seen.time - before.time) / SECONDS_PER_DAY
    wander += min((tuning.MOVE_ERROR * changes[0]) ** 2 + (tuning.MOVE_ERROR * changes[1] / 2) ** 2, 1.0)
    carried = [each.after(wander * each.mean**2) for each in fit.resistances]
    logs = np.array(fit.logs)
    if abs(changes[0] - changes[1]) > tuning.MIX_CHANGED:
        means, variances, _ = np.array(carried).T
        spreads = (variances + noises) * loads**2
        # Student's t, so that one sample caught in a transient does not decide it.
        logs = logs - 2.5 * np.log1p((drop - means * loads) ** 2 / spreads / 4) - 0.5 * np.log(spreads)
    resistances = [
        each.given(*pair) for each, *pair in zip(carried, readings.tolist(), noises.tolist(), strict=True)
    ]
    return LineFit(seen, resistances, (logs - logs.max()).tolist())


def learned_line(line: Flowline, fit: LineFit, units: Units) -> Flowline:
    if line.table:
        return replace(line, table=line.table.scaled(significant(fit.resistances[0].mean)))
    chances, weights = np.exp(fit.logs) / np.exp(fit.logs).sum(), _weights(line, units)
    drop = chances @ (_drop_and_loads(line, fit.last, units)[2] * [each.mean for each in fit.resistances])
    weight = significant(np.prod(weights**chances))
    load = (fit.last.gas + weight * (fit.last.oil + fit.last.water)) ** 2
    return replace(
        line, theta=significant(load / drop) if drop > 1e-9 * fit.last.inlet**2 else inf, liquid_weight=weight
    )
