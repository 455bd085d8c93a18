"""A well: its range of injection, and the liquid that its curve gives."""

from bisect import bisect_left
from collections.abc import Sequence
from math import inf, log1p
from typing import assert_never

from ..curves import GridCurve, LogQuadraticCurve, TableCurve
from ..field import Well
from ..operation import WellState
from .audit import Audit
from .tuning import TOLERANCE


def cell(axis: Sequence[float], value: float) -> tuple[int, int, float]:
    """The two neighbours on an axis, and the share of the way from one to the other. It may pass 0 or 1."""
    if len(axis) == 1:
        return 0, 0, 0.0
    after = bisect_left(axis, value, 1, len(axis) - 1)
    return after - 1, after, (value - axis[after - 1]) / (axis[after] - axis[after - 1])


def along(axis: Sequence[float], values: Sequence[float], at: float) -> float:
    """Linear between the points, and level beyond them."""
    before, after, share = cell(axis, at)
    return values[before] + (values[after] - values[before]) * min(max(share, 0.0), 1.0)


def gas_range(well: Well, state: WellState | None) -> tuple[float, float]:
    """A well that already flows may go down to its minimum stable rate."""
    curve, low, high = well.curve, well.kickoff, well.max_injection
    if state and state.on and well.min_stable_injection is not None:
        low = well.min_stable_injection
    if low is not None and high is not None:
        return low, high
    first, last = 0.0, inf
    if isinstance(curve, TableCurve):
        first, last = curve.points[0][0], curve.points[-1][0]
    elif isinstance(curve, GridCurve):
        first, last = curve.gas[0], curve.gas[-1]
    return first if low is None else low, last if high is None else high


def _is_held(well: Well, gas: float, state: WellState | None) -> bool:
    if not (state and state.on and (state.held or well.curve is None)):
        return False
    return abs(gas - state.injection) <= TOLERANCE * gas


def curve_liquid(well: Well, gas: float, state: WellState | None, audit: Audit) -> float | list[float]:
    """The curve's liquid at this rate; for a grid, in each row. Only a held well may be out of its range."""
    curve, low, high = well.curve, well.kickoff, well.max_injection
    if low is None or high is None or not low <= gas <= high:
        low, high = gas_range(well, state)
        if not low <= gas <= high:
            if not _is_held(well, gas, state):
                audit.within(well.id, "kickoff" if gas < low else "max_injection", gas, low, high)
            if not (gas >= low * (1 - TOLERANCE) or isinstance(curve, GridCurve)):
                return 0.0
            gas = min(gas, high)
    if isinstance(curve, LogQuadraticCurve):
        c0, c1, c2, c3 = curve.coefficients
        x = gas / curve.scale
        return c0 + (c1 + c2 * x) * x + c3 * log1p(x)
    if isinstance(curve, TableCurve):
        points = curve.points
        after = bisect_left(points, (gas,))
        if not 0 < after < len(points):
            return points[-1 if after else 0][1]
        (start, first), (end, second) = points[after - 1], points[after]
        return first + (second - first) * (gas - start) / (end - start)
    if isinstance(curve, GridCurve):
        before, after, share = cell(curve.gas, gas)
        share = min(max(share, 0.0), 1.0)
        return [row[before] + (row[after] - row[before]) * share for row in curve.rows]
    if curve is None:
        return 0.0
    assert_never(curve)


def check_grid(
    well: Well, grid: GridCurve, gas: float, outlet: float, state: WellState | None, audit: Audit
) -> None:
    """A grid's kick-off moves with the pressure, and above its last row the well cannot flow."""
    if _is_held(well, gas, state):
        return
    audit.within(well.id, "outlet pressure", outlet, 0, grid.outlet_pressure[-1])
    before, after, share = cell(grid.outlet_pressure, outlet)
    first, second = (
        next(
            (rate for rate, liquid in zip(grid.gas, grid.rows[row], strict=True) if liquid > 0), grid.gas[-1]
        )
        for row in (before, after)
    )
    kickoff = first + (second - first) * min(max(share, 0.0), 1.0)
    audit.within(well.id, "kickoff", gas, kickoff, inf, grid.gas[-1])
