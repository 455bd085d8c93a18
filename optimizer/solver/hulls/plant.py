"""Pipes, flowline tables and fuel: their true values, and points whose convex hull holds them within a box."""

import math

import numpy as np

from .. import tuning
from ..kernel.records import ISOTHERMAL, LOG_MEAN, POLYTROPIC, Floats, Records, compiled
from .records import (
    DISCHARGE,
    DRY,
    GAS_RATIO,
    INLET,
    LINE_GAS,
    LINE_LIQUID,
    LINE_OIL,
    OUTLET,
    PIECE_INDEX,
    RATE,
    SUCTION,
    WATER_RATIO,
)
from .wells import cell, next_knot


@compiled
def put(out: Floats, n: int, first: float, second: float, third: float, fifth: float) -> int:
    for k in range(PIECE_INDEX + 1):
        out[n, k] = 0.0
    out[n, 0], out[n, 1], out[n, 2], out[n, 4] = first, second, third, fifth
    return n + 1


@compiled
def narrow(box: Floats, j: int, low: float, high: float) -> None:
    """Cut a range to what an equation allows. Rounding errors must not empty it."""
    least, most = box[0, j], box[1, j]
    if low > most + tuning.BOX_PLAY or high < least - tuning.BOX_PLAY:
        box[0, j], box[1, j] = 1.0, -1.0
    else:
        box[0, j], box[1, j] = min(max(least, low), most), max(min(most, high), least)


@compiled
def _leg(long: float, other: float) -> float:
    return math.sqrt(max((long - other) * (long + other), 0.0))


@compiled
def narrow_pipe(box: Floats, load: int, outlet: int, inlet: int) -> None:
    """A pipe is inlet² = outlet² + load², so each of the three ranges limits the others."""
    narrow(box, inlet, math.hypot(box[0, load], box[0, outlet]), math.hypot(box[1, load], box[1, outlet]))
    for one, other in ((load, outlet), (outlet, load)):
        low = _leg(box[0, inlet] - tuning.BOX_PLAY, box[1, other])
        narrow(box, one, low, _leg(box[1, inlet] + tuning.BOX_PLAY, box[0, other]))


@compiled
def pipe_points(box: Floats, load: int, outlet: int, earns: Floats, priced: bool, out: Floats, n: int) -> int:
    """The box's corners, or with `priced` the best point of each edge. The surface is a cone: none inside is better."""
    if priced and earns[INLET] >= 0.0:
        return n
    for own, other, output in ((load, outlet, RATE), (outlet, load, OUTLET)):
        for side in range(2 if box[1, other] > box[0, other] else 1):
            fixed, free = box[side, other], box[side if output == RATE else 1 - side, own]
            if priced:
                pull = earns[output] / -earns[INLET]
                free = fixed * pull / math.sqrt(1.0 - pull * pull) if abs(pull) < 1.0 else pull * np.inf
                free = min(max(free, box[0, own]), box[1, own])
            rate, down = (free, fixed) if output == RATE else (fixed, free)
            n = put(out, n, rate, down, 0.0, math.hypot(rate, down))
    return n


@compiled
def table_inlet(
    line: Records, numbers: Floats, rate: float, outlet: float, water: float, gas: float
) -> float:
    start = line.numbers
    i, a = cell(numbers, start, line.n0, rate)
    j, b = cell(numbers, start + line.n0, line.n1, outlet)
    k, c = cell(numbers, start + line.n0 + line.n1, line.n2, water)
    m, d = cell(numbers, start + line.n0 + line.n1 + line.n2, line.n3, gas)
    start += line.n0 + line.n1 + line.n2 + line.n3
    inlet = 0.0
    for corner in range(8):
        up_i, up_j, up_k = corner & 1, corner >> 1 & 1, corner >> 2
        weight = (a if up_i else 1.0 - a) * (b if up_j else 1.0 - b) * (c if up_k else 1.0 - c)
        if weight != 0.0:
            at = start + (((i + up_i) * line.n1 + j + up_j) * line.n2 + k + up_k) * line.n3 + m
            inlet += weight * (numbers[at] + (d * (numbers[at + 1] - numbers[at]) if d != 0.0 else 0.0))
    return inlet


@compiled
def other_phase(line: Records, water: float) -> float:
    """Oil per unit of a table's liquid rate, or liquid per unit of its oil rate."""
    linear = 1.0 + water if line.per_oil else 1.0 - water
    return linear if line.by_oil == line.per_oil else 1.0 / linear


@compiled
def table_flows(line: Records, rate: float, other: float, gas_ratio: float) -> tuple[float, float, float]:
    """Liquid, oil and gas. `other` is from `other_phase`."""
    liquid, oil = (rate * other, rate) if line.by_oil else (rate, rate * other)
    return liquid, oil, gas_ratio * (liquid if line.per_liquid else oil)


@compiled
def table_ratios(line: Records, liquid: float, oil: float, gas: float) -> tuple[float, float, float]:
    """The table's rate, water ratio and gas ratio."""
    water = (liquid - oil) / (oil if line.per_oil else liquid)
    return oil if line.by_oil else liquid, water, gas / (liquid if line.per_liquid else oil)


@compiled
def _knots(numbers: Floats, start: int, size: int, low: float, high: float) -> Floats:
    knots, count = np.empty(size + 2), 1
    knots[0] = low
    while knots[count - 1] < high:
        knots[count] = next_knot(numbers, start, size, knots[count - 1], high)
        count += 1
    return knots[:count]


@compiled
def table_points(line: Records, numbers: Floats, at: Records, box: Floats, out: Floats, n: int) -> int:
    """The corners of the table's cells within the box, which it narrows to them.

    In a cell the inlet pressure and the flows are linear in each coordinate, so the corners span the hull. Where
    `other_phase` is a hyperbola, the crossing of its tangents is a corner too.
    """
    first, start, curved = n, line.numbers, line.by_oil != line.per_oil
    least = np.inf
    for side in range(2):
        least = min(
            least, table_flows(line, box[0, at[RATE]], other_phase(line, box[side, at[WATER_RATIO]]), 1.0)[2]
        )
    if least > 0.0:
        narrow(box, at[GAS_RATIO], 0.0, line.most_gas / least)
    if box[0, at[GAS_RATIO]] > box[1, at[GAS_RATIO]]:
        return n
    rates = _knots(numbers, start, line.n0, max(box[0, at[RATE]], 0.0), box[1, at[RATE]])
    rates = rates[: len(rates) * (box[1, at[RATE]] >= 0.0)]
    outlets = _knots(numbers, start + line.n0, line.n1, box[0, at[OUTLET]], box[1, at[OUTLET]])
    start += line.n0 + line.n1
    waters = _knots(numbers, start, line.n2, box[0, at[WATER_RATIO]], box[1, at[WATER_RATIO]])
    gases = _knots(numbers, start + line.n2, line.n3, box[0, at[GAS_RATIO]], box[1, at[GAS_RATIO]])
    for k in range(0, 2 * len(waters) - 1, 1 if curved else 2):
        water, other = waters[k // 2], other_phase(line, waters[k // 2])
        if k % 2:
            beyond = other_phase(line, waters[k // 2 + 1])
            water = (water * other + waters[k // 2 + 1] * beyond) / (other + beyond)
            other = 2.0 * other * beyond / (other + beyond)
        for rate in rates:
            for outlet in outlets:
                for gas in gases:
                    put(out, n, rate, outlet, water, table_inlet(line, numbers, rate, outlet, water, gas))
                    out[n, LINE_LIQUID], out[n, LINE_OIL], out[n, LINE_GAS] = table_flows(
                        line, rate, other, gas
                    )
                    out[n, GAS_RATIO] = gas
                    n += 1
    # Without oil there is no drop, whatever else flows. `factor` is the most liquid that can come with no oil.
    if box[0, at[RATE]] <= DRY:
        for corner in range(8):
            liquid, outlet = line.factor * (corner & 1), box[corner >> 1 & 1, at[OUTLET]]
            put(out, n, DRY, outlet, waters[0], outlet)
            out[n, GAS_RATIO], out[n, LINE_LIQUID], out[n, LINE_GAS] = (
                gases[0],
                liquid,
                line.most_gas * (corner >> 2),
            )
            n += 1
    low, high = np.inf, -np.inf
    for j in range(first, n):
        low, high = min(low, out[j, INLET]), max(high, out[j, INLET])
    narrow(box, at[INLET], low, high)
    return n


@compiled
def true_fuel(fuel: Records, numbers: Floats, suction: float, discharge: float) -> float:
    """Per unit of gas compressed."""
    coefficient, exponent, log_ratio = (
        numbers[fuel.numbers],
        numbers[fuel.numbers + 1],
        math.log(discharge / suction),
    )
    if fuel.law == POLYTROPIC:
        return float(coefficient * math.expm1(exponent * log_ratio) / exponent)
    return float(coefficient * log_ratio / (1.0 if fuel.law == ISOTHERMAL else discharge - suction))


@compiled
def fuel_points(fuel: Records, numbers: Floats, at: Records, box: Floats, out: Floats, n: int) -> int:
    """The box's corners, each lowered and raised by the most that the law's curvature can add between them."""
    coefficient, exponent = (
        numbers[fuel.numbers],
        numbers[fuel.numbers + 1] if fuel.law == POLYTROPIC else 0.0,
    )
    suction, discharge = box[0, at[SUCTION]], box[0, at[DISCHARGE]]
    # A function is within width² / 8 times its curvature of its chord. These are that, per relative curvature.
    by_suction = (box[1, at[SUCTION]] / suction - 1.0) ** 2 / 8.0
    by_discharge = (box[1, at[DISCHARGE]] / discharge - 1.0) ** 2 / 8.0
    if fuel.law == LOG_MEAN:
        under, over = 2.0 * true_fuel(fuel, numbers, suction, discharge) * (by_suction + by_discharge), 0.0
    else:
        size = coefficient * (box[1, at[DISCHARGE]] / suction) ** exponent
        under = size * ((1.0 + exponent) * by_suction + max(exponent - 1.0, 0.0) * by_discharge)
        over = size * max(1.0 - exponent, 0.0) * by_discharge
    for corner in range(16):
        rate, suction = box[corner & 1, at[RATE]], box[corner >> 1 & 1, at[SUCTION]]
        discharge, shift = box[corner >> 2 & 1, at[DISCHARGE]], over if corner >> 3 else -under
        n = put(
            out, n, rate, suction, discharge, rate * (true_fuel(fuel, numbers, suction, discharge) + shift)
        )
    return n
