"""A well's curve or grid, where its straight-line inflow meets its lift table."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...curves import GridCurve, TableCurve
from ...errors import InputError
from ...field import PressureResponse, Well
from ...units import Units, gor_scale
from ..tuning import CURVE_POINTS, GRID_COLUMNS, GRID_REACH, GRID_ROWS
from .vfp import AXES, Array, LiftTable

_SCAN = 400
"""Gas rates tried in looking for the kick-off, and liquid rates in looking for the crossing."""


@dataclass(frozen=True)
class Adjustment:
    """How WVFPDP matches a table to one well's tests."""

    added_pressure: float = 0.0
    loss_factor: float = 1.0
    """On the loss from the bottom of the hole to the tubing head."""

    def applied_to(self, table: LiftTable) -> LiftTable:
        if self == Adjustment():
            return table
        heads = table.axes[0].reshape(-1, 1, 1, 1, 1)
        pressures = heads + self.loss_factor * (table.pressures - heads) + self.added_pressure
        return replace(table, pressures=pressures)


@dataclass(frozen=True)
class Completion:
    """A well's tubing and inflow. The reservoir pressure is at the table's datum depth."""

    table: LiftTable
    reservoir: float
    productivity: float
    cut: float
    gor: float
    units: Units

    def liquid(self, outlet: float, gas: Array, strict: bool = True) -> Array:
        """The highest rate at which the reservoir delivers what the tubing lifts, or 0 if the table has none.

        Unless `strict`, the table is extended in pressure, and a flow beyond it counts as its highest rate.
        """
        table, oil_share = self.table, max(1 - self.cut, 1e-9)
        water = self.cut if table.kinds[1] == "WCT" else self.cut / oil_share
        ratio = self.gor if table.kinds[2] == "GOR" else self.gor * oil_share
        by_lift = table.pressures
        for name, axis, value in zip(AXES[1:4], table.axes, (outlet, water, ratio), strict=False):
            outside = len(axis) > 1 and not axis[0] * (1 - 1e-9) <= value <= axis[-1] * (1 + 1e-9)
            if outside and (strict or name != AXES[1]):
                raise InputError(
                    f"its {name}, {value:g}, is outside the lift table's {axis[0]:g} to {axis[-1]:g}"
                )
            low, high, share = _between(axis, np.array(value))
            by_lift = (1 - share) * by_lift[low] + share * by_lift[high]

        rates = tabled = table.rates if table.kinds[0] == "LIQ" else table.rates / oil_share
        if (
            table.lift != "GRAT"
        ):  # the ratio changes with the rate, so the table is not straight between its rates
            rates = np.union1d(
                tabled, np.interp(np.linspace(0, len(tabled) - 1, _SCAN), range(len(tabled)), tabled)
            )
            by_lift = np.array([np.interp(rates, tabled, row) for row in by_lift])
        lifts, columns = table.axes[3], np.arange(len(rates))
        quantity = self._lift_quantity(gas[:, None], rates[None, :])
        low, high, share = _between(lifts, quantity.clip(lifts[0], lifts[-1]))
        needed = (1 - share) * by_lift[low, columns] + share * by_lift[high, columns]
        surplus = self.reservoir - rates / self.productivity - needed
        beyond = surplus[:, -1] > 0
        if strict and beyond.any():
            raise InputError(f"it flows beyond the lift table's highest rate, {table.rates[-1]:g}")
        last = (len(rates) - 1 - (surplus[:, ::-1] > 0).argmax(axis=1)).clip(max=len(rates) - 2)
        over, under = np.take_along_axis(surplus, np.column_stack([last, last + 1]), axis=1).T
        flows = (over > 0) & ~beyond
        crossing = rates[last] + (rates[last + 1] - rates[last]) * over / np.where(flows, over - under, 1)
        liquid = np.where(beyond, rates[-1], flows * crossing)
        reached = self._lift_quantity(gas, liquid)
        return np.where((reached >= lifts[0] * (1 - 1e-9)) & (reached <= lifts[-1] * (1 + 1e-9)), liquid, 0.0)

    def _lift_quantity(self, gas: Array, liquid: Array) -> Array:
        if self.table.lift == "GRAT":
            return gas + 0 * liquid
        injected = gas / gor_scale(self.units) / np.maximum(liquid, 1e-9)
        return injected + self.gor * (1 - self.cut) * (self.table.lift == "TGLR")

    def most_gas(self, outlet: float, written: float | None) -> float:
        """A table by ratio has no last gas rate. Without a written one, the curve ends at its peak."""
        top = float(self.table.axes[3][-1])
        if self.table.lift == "GRAT":
            return top if written is None else min(written, top)
        if written is not None:
            return written
        trials = (
            top * gor_scale(self.units) * self.reservoir * self.productivity * np.geomspace(1e-5, 1, _SCAN)
        )
        return float(f"{trials[self.liquid(outlet, trials, strict=False).argmax()]:.4g}")


def _between(axis: Array, at: Array) -> tuple[np.ndarray, np.ndarray, Array]:
    """The two places on the axis around each value, and the second one's weight, which may be outside 0 to 1."""
    low = (np.searchsorted(axis, at) - 1).clip(0, max(len(axis) - 2, 0))
    high = np.minimum(low + 1, len(axis) - 1)
    return low, high, np.where(high > low, (at - axis[low]) / np.maximum(axis[high] - axis[low], 1e-300), 0.0)


def _tidy(values: Array) -> tuple[float, ...]:
    return tuple(float(f"{value:.6g}") for value in values)


def with_lift_curve(well: Well, tubing: Completion, as_grid: bool, note: Callable[[str], None]) -> Well:
    """The well with a grid, or else with a curve and a pressure response at its outlet pressure."""
    lifts, heads = tubing.table.axes[3], tubing.table.axes[0]
    if len(lifts) == 1:
        if lifts[0] or tubing.table.lift == "TGLR":
            raise InputError(f"its lift table has no lift axis, only the one lift value {lifts[0]:g}")
        note("its lift table has no lift axis, so it is taken to flow naturally, and is given no lift gas")
        well = replace(well, kickoff=0.0, min_stable_injection=None, max_injection=0.0)
    if len(heads) == 1 and (as_grid or abs((well.outlet_pressure or 0.0) / max(heads[0], 1e-9) - 1) > 0.01):
        raise InputError(f"its lift table has only the one tubing-head pressure, {heads[0]:g}")
    for name, axis in zip(AXES[2:4], tubing.table.axes[1:3], strict=True):
        if len(axis) == 1:
            note(f"its lift table has only the one {name}, {axis[0]:g}, which is used whatever the well's")
    well = _within_table(well, tubing.table, note)
    well = _with_grid(well, tubing) if as_grid else _with_table(well, tubing)
    if not well.liquid_at(
        np.linspace(*well.injection_range, _SCAN), float(heads[0]) if as_grid else None
    ).any():
        note("it does not flow at any gas rate; check its reservoir_pressure and productivity_index")
    return well


def _top_gas(well: Well, tubing: Completion, outlet: float) -> float:
    most = tubing.most_gas(outlet, well.max_injection)
    return max(most, well.kickoff or 0.0) if well.max_injection is None else most


def _within_table(well: Well, table: LiftTable, note: Callable[[str], None]) -> Well:
    """The well with its range of lift gas moved onto the table's, where a deck or a list has put it outside."""
    if table.lift != "GRAT":
        return well
    lowest, highest = float(table.axes[3][0]), float(table.axes[3][-1])
    if well.max_injection is not None and well.max_injection < lowest:
        raise InputError(
            f"it may have {well.max_injection:g} of lift gas at most, and its lift table starts at {lowest:g}"
        )
    if well.kickoff is None:
        return well
    if well.kickoff > highest:
        note(f"its least lift gas, {well.kickoff:g}, is lowered to its lift table's highest, {highest:g}")
    return replace(well, kickoff=min(max(well.kickoff, lowest), highest))


def _with_grid(well: Well, tubing: Completion) -> Well:
    table = tubing.table
    heads, lifts = table.axes[0], table.axes[3]
    finer = np.interp(
        np.arange(0, len(heads) - 0.9, 0.5 if len(heads) < GRID_ROWS else 1), range(len(heads)), heads
    )
    rows = np.union1d(finer, np.linspace(heads[0], heads[-1], GRID_ROWS)) if len(finer) < GRID_ROWS else finer
    pressures = _tidy(np.append(rows, heads[-1] * np.array([(1 + GRID_REACH) / 2, GRID_REACH])))
    first, own = (float(lifts[0]), lifts) if table.lift == "GRAT" else (0.0, lifts[:0])
    top = _top_gas(well, tubing, float(np.median(heads)))
    # Columns crowd at low rates, where the curves bend most.
    steps = first + (top - first) * np.linspace(0, 1, GRID_COLUMNS) ** 2
    apart = (abs(steps[:, None] - own) > 0.1 * own).all(axis=1)
    # The ends are not rounded, since they may be a well's limits.
    low, high, *inner = _tidy(np.concatenate([[first, top], steps[apart], own]))
    gas = np.unique([first, *(rate for rate in inner if low < rate < high), top])
    liquid = [_tidy(tubing.liquid(pressure, gas, strict=False)) for pressure in pressures]
    if len(gas) == 1:
        gas, liquid = np.append(gas, gas[0] + 1), [row * 2 for row in liquid]
    response = well.pressure_response and replace(
        well.pressure_response, outlet_reference=None, outlet_slope=0.0
    )
    curve = GridCurve(tuple(gas.tolist()), pressures, tuple(liquid))
    return replace(well, curve=curve, pressure_response=response, max_injection=top)


def _with_table(well: Well, tubing: Completion) -> Well:
    if (outlet := well.outlet_pressure) is None:
        raise InputError("a curve from a lift table needs the well's outlet_pressure")
    heads, lifts, by_rate = tubing.table.axes[0], tubing.table.axes[3], tubing.table.lift == "GRAT"
    scan = np.linspace(lifts[0] * by_rate, _top_gas(well, tubing, outlet), _SCAN)
    flowing = scan[tubing.liquid(outlet, scan) > 0]
    if len(flowing) < 2:
        return replace(well, curve=TableCurve(((0.0, 0.0), (max(float(scan[-1]), 1.0), 0.0))))
    first = min(rate for rate in (flowing[0], well.kickoff, well.min_stable_injection) if rate is not None)
    # Points crowd near the kick-off, where the curve bends most, and include the table's own.
    steps = flowing[0] + (flowing[-1] - flowing[0]) * np.linspace(0, 1, CURVE_POINTS) ** 2
    own = lifts[(lifts > first) & (lifts < flowing[-1]) & by_rate]
    # Below the rate at which it starts to flow, the curve must stay at 0, and not slope up to that rate.
    dead = scan[(scan > first) & (scan < flowing[0])][-1:]
    ends = [first, flowing[0], flowing[-1], well.kickoff or first]
    rates = np.unique(np.concatenate([ends, dead, steps[1:-1].round(3), own]))
    response, middle = well.pressure_response, flowing[len(flowing) // 2 :][:1]
    low, high = max(0.9 * outlet, heads[0]), min(1.1 * outlet, heads[-1])
    if high > low:
        rise = tubing.liquid(high, middle, strict=False) - tubing.liquid(low, middle, strict=False)
        slope = float(rise[0] / (high - low) / tubing.liquid(outlet, middle)[0])
        response = replace(
            response or PressureResponse(), outlet_reference=outlet, outlet_slope=float(f"{slope:.4g}")
        )
    points = tuple(zip(rates.tolist(), _tidy(tubing.liquid(outlet, rates)), strict=True))
    curve = TableCurve(points if len(points) > 1 else (*points, (points[0][0] + 1, points[0][1])))
    return replace(well, curve=curve, pressure_response=response, max_injection=points[-1][0])
