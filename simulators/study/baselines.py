"""Other ways to share out lift gas. Each gives every well's rate, with NaN for a well that it shuts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...optimizer import Field, Plan, PressureResponse, Solver, TableCurve, Well
from ..plant.process import Process
from ..plant.wells import Array
from .tuning import STALL_MARGIN

_POINTS = 60
_ORACLE_SHARES = np.linspace(0.1, 1, 36) ** 2


def equal_split(wells: Sequence[Well], budget: float) -> Array:
    """The same gas for all, except that none gets less than its kick-off or more than it can take."""
    low, high = np.array([well.injection_range for well in wells]).T
    order = np.argsort(low)
    started = np.isin(np.arange(len(wells)), order[np.cumsum(low[order]) <= budget])
    levels = np.union1d(low, high)
    level = np.interp(budget, [np.clip(each, low, high)[started].sum() for each in levels], levels)
    return np.where(started, np.clip(level, low, high), np.nan)


def equal_slope(wells: Sequence[Well], budget: float) -> Array:
    """Gas goes where it buys the most oil, until all wells stand at one slope.

    Slopes are those of each curve's concave hull from the origin, so a kick-off is priced correctly.
    """
    steps = []
    for index, well in enumerate(wells):
        if well.curve is None:
            continue
        gas = np.linspace(*well.injection_range, _POINTS)
        if isinstance(well.curve, TableCurve):
            gas = np.union1d(gas, [rate for rate, _ in well.curve.points if gas[0] < rate < gas[-1]])
        oil = well.liquid_at(gas) * (1 - (well.water_cut or 0.0))
        at_gas = at_oil = 0.0
        while (ahead := gas > at_gas).any():
            slopes = np.where(ahead, (oil - at_oil) / np.maximum(gas - at_gas, 1e-9), -np.inf)
            best = int(slopes.argmax())
            if slopes[best] <= 0:
                break
            steps.append((-slopes[best], index, at_gas, gas[best]))
            at_gas, at_oil = gas[best], oil[best]
    rates = np.zeros(len(wells))
    for _, index, start, end in sorted(steps):
        if start > 0 and rates[index] > 0:
            end = min(end, rates[index] + budget)
        elif start > 0 or end > budget:
            continue
        budget, rates[index] = budget - (end - rates[index]), end
    return np.where(rates > 0, rates, np.nan)


class Oracle:
    """Solves the plant as it truly is today, linearised in pressure where it runs now."""

    def __init__(self, process: Process, solver: Solver) -> None:
        self._process, self._solver = process, solver
        self._gas = np.outer(_ORACLE_SHARES, process.reservoir.most_gas)
        self._liquid = np.tile(process.well_liquid, (len(_ORACLE_SHARES), 1))
        self._plan: Plan | None = None

    def rates(self) -> Array:
        surface = self._process.surface
        self._plan = plan = self._solver.solve(self._true_field(), self._plan)
        for t, network in enumerate(plan.networks):
            surface.suction[t] = network.suction_pressure or 0.0
            surface.discharge[t] = network.discharge_pressure or 0.0
        return np.array([well.injection if well.on else np.nan for well in plan.wells()])

    def _true_field(self) -> Field:
        process, surface, truth = self._process, self._process.surface, self._process.reservoir
        header = process.separator_pressure[surface.separator]
        # The flowline's loss at each rate comes from the last curves, which converge from call to call.
        rows = zip(self._gas, header + process.flowline * self._liquid**2, strict=True)
        self._liquid = liquid = np.array([process.steady_liquid(gas, outlet) for gas, outlet in rows])
        flows = process.flows(liquid / STALL_MARGIN, process.flowing)
        at = np.where(process.flowing, process.injection, 0.5 * truth.most_gas)
        base = np.maximum(process.steady_liquid(at), 1e-9)
        outlet = process.steady_liquid(at, process.outlet + 0.1) / base - 1
        supply = process.steady_liquid(at, supply=process.supply + 1) / base - 1
        wells = {}
        for i, well in enumerate(process.field.wells()):
            points = zip(self._gas[flows[:, i], i].tolist(), liquid[flows[:, i], i].tolist(), strict=True)
            response = PressureResponse(
                outlet_reference=float(header[i]),
                outlet_slope=float(np.clip(10 * outlet[i], -0.08, 0)),
                supply_reference=float(process.supply[i]),
                supply_slope=float(np.clip(supply[i], 0, 0.005)),
            )
            wells[well.id] = replace(
                well,
                curve=TableCurve(tuple(points) or ((float(truth.most_gas[i]), 0.0),)),
                kickoff=None,
                max_injection=None,
                water_cut=float(truth.water_cut[i]),
                gor=float(truth.gor[i]),
                pressure_response=response,
            )
        field = process.field.with_wells(wells)
        limits = zip(field.networks, surface.lift_gas_limit.tolist(), strict=True)
        return replace(field, networks=tuple(replace(each, lift_gas_limit=limit) for each, limit in limits))
