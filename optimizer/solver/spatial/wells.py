"""A well as a relation: its pieces, its grid, and the streams that it adds to."""

from collections.abc import Iterable, Sequence
from math import inf, log1p
from typing import Any, NamedTuple

import numpy as np

from ...curves import GridCurve
from ...errors import InputError
from ...field import Network, PressureResponse, Well
from ...modes import Mode, free_modes
from ...plan import NetworkPlan
from ...rules import counts_as_move
from ..hulls.records import CURVE, GRID, HELD, LIQUID, MOVED, MOVES, ON, RATE
from ..kernel.records import PIECE, packer
from ..model.pieces import packed_pieces
from ..model.scale import Scale
from ..problem import Problem
from .relations import Home, Relations, Sum


class Pressure(NamedTuple):
    """A coordinate, with the variable that sets it, or None if it is fixed."""

    coordinate: int
    variable: int | None = None


NO_PRESSURE = Pressure(0)
_pack_piece = packer(PIECE)


class Producer(NamedTuple):
    """A well's relation, and its scaled flows per unit of that relation's outputs."""

    part: int
    uptime: float
    cut: float
    gor: float
    recovery: float
    top: float  # the highest outlet pressure at which it can be on


def stream(wells: Iterable[Producer], phase: str) -> Sum:
    if phase == "lift_gas":
        return [(w.part, RATE, w.uptime) for w in wells]
    if phase == "gas":
        shares = ((w, w.uptime * (1 - w.cut) * w.gor, w.uptime * w.recovery) for w in wells)
        return [
            term
            for w, formed, returned in shares
            for term in ((w.part, LIQUID, formed), (w.part, RATE, returned))
        ]
    oil, water = phase != "water", phase != "oil"
    return [(w.part, LIQUID, w.uptime * (oil * (1 - w.cut) + water * w.cut)) for w in wells]


def _peak(piece: Sequence[float]) -> float:
    """No less than the curve on a piece: the best of some samples, plus what its curvature can add between them."""
    low, high, c0, c1, c2, c3, stretch = piece[:7]
    step = (high - low) / (8 if c2 or c3 else 1)
    rates = [low + step * i for i in range(9 if c2 or c3 else 2)]
    bend = 2 * abs(c2) + abs(c3) * (stretch / (1 + stretch * low)) ** 2
    return max(c0 + (c1 + c2 * q) * q + c3 * log1p(stretch * q) for q in rates) + bend * step**2 / 8


def _grid_pieces(well: Well, modes: Sequence[Mode], scale: Scale) -> bytes:
    most, gas = well.injection_range[1] / scale.gas, scale.gas
    return b"".join(
        _pack_piece(
            m.low / gas, m.high / gas, most, 0.0, 0.0, 0.0, 1.0, m.cost / scale.value, 0.0, 0.0, number, m.on
        )
        for number, m in enumerate(modes)
    )


def _flags(
    well: Well, pieces: Sequence[Any], modes: Sequence[Mode], problem: Problem, gas: float
) -> list[int]:
    held = [mode.low / gas for mode in modes if mode.on and mode.liquid is not None]
    flags = [HELD * (bool(on) and low == high and low in held) for low, high, *_, on in pieces]
    if (operation := problem.operation) and operation.moves.max_moves is not None:
        for i, (low, high, *_, on) in enumerate(pieces):
            flags[i] += MOVES * counts_as_move(operation, well.id, bool(on), (low + high) / 2 * gas)
    return flags


def add_well(
    model: Relations,
    problem: Problem,
    well: Well,
    home: Home,
    outlet: Pressure,
    supply: Pressure,
    standing: float,
) -> tuple[int, float]:
    """Returns its relation and its `Producer.top`. A held well's choke stays at the `standing` pressure."""
    scale, unit, grid = model.scale, model.pressure, well.curve if isinstance(well.curve, GridCurve) else None
    own = problem.modes.get(well.id)
    packed = _grid_pieces(well, own or free_modes(well), scale) if grid else packed_pieces(well, own, scale)
    pieces = np.frombuffer(packed, PIECE).tolist()
    flags = _flags(well, pieces, own or (), problem, scale.gas)

    response, chosen = well.pressure_response or PressureResponse(), outlet.variable is not None or well.choke
    factor = response.factor(
        0.0 if outlet.coordinate else None, 0.0 if supply.coordinate else well.supply_pressure
    )
    outlet_slope = response.outlet_slope * unit * bool(outlet.coordinate)
    supply_slope = response.supply_slope * unit * bool(supply.coordinate)
    (least_outlet, most_outlet, _), supplies = (
        model.ranges[outlet.coordinate],
        model.ranges[supply.coordinate][:2],
    )
    if not chosen:
        factor, outlet_slope = max(factor + outlet_slope * least_outlet, 0.0), 0.0
    if well.choke and outlet_slope > 0:
        raise InputError(
            f"{well.id}: with a choke, outlet_slope must not be above 0, or closing it would gain without end"
        )
    best = factor + max(supply_slope * p for p in supplies)
    top = -best / outlet_slope if outlet_slope < 0 else inf
    best += max(outlet_slope * least_outlet, outlet_slope * most_outlet)

    if grid:
        heads, liquids = np.array(grid.outlet_pressure) / unit, np.array(grid.rows).ravel() / scale.liquid
        numbers = np.concatenate(
            [np.array(grid.gas) / scale.gas, heads, np.array(grid.kickoffs) / scale.gas, liquids]
        )
        top, peak, knots, rows = float(heads[-1]), float(liquids.max()), len(grid.gas), len(heads)
        points = 12 * len(pieces) * (rows + 4) * (knots + 2)
    else:
        numbers = np.array([piece[1] for piece in pieces])
        peak, knots, rows, points = max(map(_peak, pieces)), len(pieces), 0, 80 * len(pieces)
    most_rate, choke = max(piece[1] for piece in pieces), well.choke and top < inf
    at = [
        model.coordinate((well.id, "injection"), 0.0, most_rate, 0.5),
        outlet.coordinate,
        supply.coordinate,
        model.coordinate((well.id, "head"), 0.0, max(top, 0.0), 0.0) if choke else 0,
        model.coordinate((well.id, "mode"), 0.0, max(piece[-2] for piece in pieces), -1.0),
    ]
    all_held = all(flag & HELD for flag in flags)
    part = model.relation(
        home,
        at,
        {RATE: most_rate, LIQUID: peak * max(best, 0.0), MOVED: 1.0, ON: 1.0},
        points,
        numbers,
        packed,
        flags,
        kind=GRID if grid else CURVE,
        end=len(pieces),
        factor=factor,
        outlet_slope=outlet_slope,
        supply_slope=supply_slope,
        least_head=standing / unit if choke and all_held else 0.0,
        choke=choke,
        arcs=any(piece[4] or piece[5] for piece in pieces),
        n0=knots,
        n1=rows,
    )
    return part, inf if any(flag & HELD for flag in flags) else top


def held_chokes(network: Network, planned: NetworkPlan) -> dict[str, float]:
    """The plan's wellhead pressures that a choke holds above the line's or the separator's."""
    behind = {unit.id: unit.pressure or 0.0 for unit in planned.separators}
    behind |= {line.id: line.pressure for line in planned.flowlines}
    heads = {well.id: well.outlet_pressure or 0.0 for well in planned.wells}
    return {
        well.id: heads[well.id]
        for well in network.wells
        if well.choke
        and heads.get(well.id, 0.0) > behind.get(well.flowline or network.separator_of(well), 0.0)
    }


def link(model: Relations, expression: Sum, pressure: Pressure) -> None:
    """Tie a relation's copy of a pressure to its variable."""
    if pressure.variable is not None:
        model.equal(("", "one pressure"), expression, [(pressure.variable, RATE, 1.0)])
