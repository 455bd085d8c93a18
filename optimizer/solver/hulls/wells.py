"""A well's true liquid, and points whose convex hull holds all that it can do within a box."""

import numpy as np

from ..kernel.arcs import best_rate, curve
from ..kernel.records import Floats, Records, compiled
from .records import (
    COST,
    GRID,
    HEAD,
    HELD,
    LIQUID,
    MODE,
    MOVED,
    MOVES,
    ON,
    OUTLET,
    OUTPUTS,
    PIECE_INDEX,
    RATE,
    SUPPLY,
    Shape,
)


@compiled
def cell(numbers: Floats, start: int, size: int, value: float) -> tuple[int, float]:
    """The interval of the axis at `start` that holds the value, and the share of the way. It may pass 0 or 1."""
    if size == 1:
        return 0, 0.0
    i = 0
    while i < size - 2 and value > numbers[start + i + 1]:
        i += 1
    return i, (value - numbers[start + i]) / (numbers[start + i + 1] - numbers[start + i])


@compiled
def _between(numbers: Floats, at: int, stride: int, share: float) -> float:
    value: float = numbers[at]
    return value if share <= 0.0 else value + (numbers[at + stride] - value) * min(share, 1.0)


@compiled
def kickoff(well: Records, numbers: Floats, head: float) -> float:
    row, share = cell(numbers, well.numbers + well.n0, well.n1, head)
    return _between(numbers, well.numbers + well.n0 + well.n1 + row, 1, share)


@compiled
def top_head(well: Records, numbers: Floats) -> float:
    top: float = numbers[well.numbers + well.n0 + well.n1 - 1]
    return top


@compiled
def _grid(well: Records, numbers: Floats, rate: float, head: float) -> float:
    column, along = cell(numbers, well.numbers, well.n0, rate)
    row, up = cell(numbers, well.numbers + well.n0, well.n1, head)
    at = well.numbers + well.n0 + 2 * well.n1 + row * well.n0 + column
    below = _between(numbers, at, 1, along)
    return below if up <= 0.0 else below + (_between(numbers, at + well.n0, 1, along) - below) * min(up, 1.0)


@compiled
def response(well: Records, head: float, supply: float) -> float:
    factor: float = well.factor + well.outlet_slope * max(head, well.least_head) + well.supply_slope * supply
    return factor


@compiled
def true_liquid(
    well: Records, piece: Records, numbers: Floats, rate: float, head: float, supply: float
) -> float:
    if not piece.on:
        return 0.0
    if well.kind == GRID:
        # A grid's piece has the well's greatest rate in `c0`. Only a held well can be past it.
        return _grid(well, numbers, min(rate, piece.c0), max(head, well.least_head)) * response(
            well, head, supply
        )
    return curve(piece, rate) * response(well, head, supply)


@compiled
def next_knot(numbers: Floats, start: int, size: int, after: float, end: float) -> float:
    """The axis's first value past `after`, but no more than `end`."""
    for i in range(start, start + size):
        if numbers[i] > after:
            return min(float(numbers[i]), end)
    return end


@compiled
def next_head(well: Records, numbers: Floats, after: float, end: float, most_outlet: float) -> float:
    """Liquid is linear in the head from `after` to here, and so is the highest outlet pressure under a choke."""
    for kink in (well.least_head, most_outlet):
        if after < kink < end:
            end = kink
    return next_knot(numbers, well.numbers + well.n0, well.n1, after, end)


@compiled
def _grid_points(
    well: Records, piece: Records, numbers: Floats, held: bool, ends: Floats, out: Floats, n: int
) -> int:
    """The corners of the grid's cells, as (rate, head, liquid), cut to `ends` and to the kick-off.

    Along the kick-off's edge the liquid is a parabola, which lies inside the triangle of its ends and its
    tangents' crossing.
    """
    low, high, head, last, most_outlet = ends[0], ends[1], ends[2], ends[3], ends[4]
    before, kick_before = head, 0.0
    while True:
        at = max(head, well.least_head)
        kick = -np.inf if held else kickoff(well, numbers, at)
        rate = max(low, kick)
        while rate <= high + 1e-12:
            out[n, RATE], out[n, HEAD], out[n, LIQUID] = (
                rate,
                head,
                _grid(well, numbers, min(rate, piece.c0), at),
            )
            n += 1
            rate = next_knot(numbers, well.numbers, well.n0, rate, high) if rate < high else np.inf
        if head > before and kick != kick_before:
            rate, end = max(low, min(kick, kick_before)), min(high, max(kick, kick_before))
            rise, start = (head - before) / (kick - kick_before), n
            while rate <= end:
                its = before + rise * (rate - kick_before)
                out[n, RATE], out[n, HEAD], out[n, LIQUID] = rate, its, _grid(well, numbers, rate, its)
                n += 1
                rate = next_knot(numbers, well.numbers, well.n0, rate, end) if rate < end else np.inf
            for j in range(start, n - 1):
                rate, its = 0.5 * (out[j, RATE] + out[j + 1, RATE]), 0.5 * (out[j, HEAD] + out[j + 1, HEAD])
                crossing = 2.0 * _grid(well, numbers, rate, its) - 0.5 * (out[j, LIQUID] + out[j + 1, LIQUID])
                out[n, RATE], out[n, HEAD], out[n, LIQUID] = rate, its, crossing
                n += 1
        if head >= last:
            return n
        before, kick_before, head = head, kick, next_head(well, numbers, head, last, most_outlet)


@compiled
def _spread(out: Floats, first: int, end: int, output: int, low: float, high: float, below_head: bool) -> int:
    """Put the points at the low end of an output's range, and copies at its high end."""
    n = end
    for j in range(first, end):
        out[j, output] = low
        top = min(high, out[j, HEAD]) if below_head else high
        if top > low:
            for k in range(OUTPUTS):
                out[n, k] = out[j, k]
            out[n, output] = top
            n += 1
    return n


@compiled
def _curve_corners(
    well: Records, numbers: Floats, ends: Floats, low: float, high: float, out: Floats, n: int
) -> int:
    """The corners of the range of heads and supply pressures in which the pressure response is not negative."""
    head, last, before = ends[2], ends[3], ends[2]
    while True:
        at_low, at_high = response(well, head, low), response(well, head, high)
        for side in range(2 if high > low else 1):
            supply, here = (high, at_high) if side else (low, at_low)
            if here >= 0.0:
                out[n, HEAD], out[n, SUPPLY] = head, supply
                n += 1
            there = response(well, before, supply)
            if here * there < 0.0:
                out[n, HEAD], out[n, SUPPLY] = before + (head - before) * there / (there - here), supply
                n += 1
        if at_low * at_high < 0.0:
            out[n, HEAD], out[n, SUPPLY] = head, low + (high - low) * at_low / (at_low - at_high)
            n += 1
        if head >= last:
            return n
        before, head = head, next_head(well, numbers, head, last, ends[4])


@compiled
def well_points(shape: Shape, b: int, box: Floats, earns: Floats, priced: bool, out: Floats, n: int) -> int:
    """Add well b's points from place n on, and return their end.

    An arc gives its two ends. With `priced`, only arcs give points: their best ones, when outputs earn `earns`.
    """
    well, at, numbers, ends = shape.relations[b], shape.at, shape.numbers, np.empty(5)
    least_outlet, most_outlet = box[0, at[b, OUTLET]], box[1, at[b, OUTLET]]
    least_supply, most_supply = box[0, at[b, SUPPLY]], box[1, at[b, SUPPLY]]
    for index in range(well.first, well.end):
        piece, held, first = shape.pieces[index], shape.flags[index] & HELD != 0, n
        low, high = max(piece.low, box[0, at[b, RATE]]), min(piece.high, box[1, at[b, RATE]])
        if low > high or not box[0, at[b, MODE]] <= piece.mode <= box[1, at[b, MODE]]:
            continue
        if priced and piece.c2 == 0.0 and piece.c3 == 0.0:
            continue
        choked = well.choke != 0 and not held
        ends[0], ends[1], ends[2], ends[3], ends[4] = low, high, least_outlet, most_outlet, most_outlet
        if choked:
            ends[2], ends[3] = max(least_outlet, box[0, at[b, HEAD]]), box[1, at[b, HEAD]]
        if well.kind == GRID and not held:
            ends[3] = min(ends[3], top_head(well, numbers))
        if not piece.on:
            out[n, RATE], out[n, HEAD], out[n, LIQUID] = 0.0, least_outlet, 0.0
            n = _spread(out, first, n + 1, SUPPLY, least_supply, most_supply, False)
        elif ends[2] > ends[3]:
            continue
        elif well.kind == GRID:
            n = _grid_points(well, piece, numbers, held, ends, out, n)
            n = _spread(out, first, n, SUPPLY, least_supply, most_supply, False)
            for j in range(first, n):
                out[j, LIQUID] *= well.factor + well.supply_slope * out[j, SUPPLY]
        else:
            n = _curve_corners(well, numbers, ends, least_supply, most_supply, out, n)
            # A straight piece's low end is the high end of the one before it, if that is in the box.
            joined = index > well.first and shape.pieces[index - 1].mode == piece.mode and low == piece.low
            n = _spread(out, first, n, RATE, high if joined or priced else low, high, False)
            for j in range(first, n):
                factor = response(well, out[j, HEAD], out[j, SUPPLY])
                if priced:
                    out[j, RATE] = best_rate(piece, low, high, earns[LIQUID] * factor, -earns[RATE])[0]
                out[j, LIQUID] = curve(piece, out[j, RATE]) * factor
        if choked or not piece.on:
            n = _spread(out, first, n, OUTLET, least_outlet, most_outlet, piece.on != 0)
        for j in range(first, n):
            if piece.on and not choked:
                out[j, OUTLET] = out[j, HEAD]
            out[j, COST], out[j, MOVED], out[j, ON] = piece.cost, shape.flags[index] & MOVES, piece.on
            out[j, PIECE_INDEX] = index
    return n
