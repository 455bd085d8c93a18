"""Loops over a block's wells before and after a solve. NumPy would need many calls for each."""

import math

import numpy as np

from .. import tuning
from .records import Floats, Records, compiled


@compiled
def extent(wells: Records, pieces: Records) -> tuple[float, float]:
    """Ceilings on the wells' gas and value. Outlet pressures count up to twice the highest suction."""
    gas = value = 1.0
    for well in wells:
        liquid, rate, cost = -np.inf, 0.0, 0.0
        for piece in pieces[well.first : well.end]:
            peak = piece.c0 + max(piece.c1 * piece.high, piece.c1 * piece.low) + abs(piece.c2) * piece.high**2
            if piece.c3 != 0.0:
                peak += abs(piece.c3) * math.log1p(piece.stretch * piece.high)
            liquid, rate, cost = max(liquid, peak), max(rate, piece.high), max(cost, abs(piece.cost))
        liquid *= abs(well.factor) + 2.0 * abs(well.outlet_slope) + abs(well.supply_slope)
        gas += liquid * well.gas_ratio + 2.0 * rate
        value += liquid * abs(well.worth) + rate * abs(well.lift_cost) + cost
    return gas, value


@compiled
def nearest_pieces(wells: Records, pieces: Records, on: Floats, settings: Records) -> None:
    """Average each setting's rate over its uptime, and give it the nearest piece that is on or off as it is."""
    for i in range(len(wells)):
        settings[i].rate *= wells[i].uptime
        least, rate = np.inf, settings[i].rate
        for index in range(wells[i].first, wells[i].end):
            piece = pieces[index]
            distance = max(piece.low - rate, rate - piece.high, 1e-9)
            distance += 1e3 * (piece.on != on[i]) + 1e-12 * piece.cost
            if distance < least:
                least, settings[i].piece = distance, index


@compiled
def hold_modes(pieces: Records, settings: Records, narrow: bool, splits: Records) -> None:
    for i in range(len(settings)):
        piece, split = pieces[settings[i].piece], splits[i]
        split.well, split.first_mode, split.last_mode = i, piece.mode, piece.mode
        split.low, split.high = (piece.low, piece.high) if narrow else (piece.concave_low, piece.concave_high)


@compiled
def read_settings(wells: Records, pieces: Records, settings: Records, gas: float, out: Floats) -> float:
    """Fill in each well's being on, and under it its injection in units of which `gas` make one. Returns their cost.

    An interior-point method stops just short of the bounds and round numbers that it converges to.
    """
    total, digits = 0.0, 7 - int(math.log10(gas))
    up, down = 10.0 ** max(digits, 0), 10.0 ** max(-digits, 0)
    for i in range(len(wells)):
        piece, rate, noise = pieces[settings[i].piece], settings[i].rate, 3e-10
        if min(rate - piece.low, piece.high - rate) < tuning.SNAP:
            rate, noise = piece.low if rate - piece.low < tuning.SNAP else piece.high, 1e-14
        rate *= gas / wells[i].uptime
        rounded = np.rint(rate * up / down) * down / up
        out[1, i] = rounded if abs(rounded - rate) < noise * gas else rate
        # A well that takes nothing and gives nothing is off, where it is allowed to be.
        first = pieces[wells[i].first]
        if out[1, i] == 0.0 and piece.c0 == 0.0 and not first.on and first.cost <= piece.cost:
            piece = first
        out[0, i], total = piece.on, total + piece.cost
    return total


@compiled
def read_prices(wells: Records, point: Floats, out: Floats) -> None:
    """K2 without the pressure response: each well's liquid's worth, and under it its lift gas's cost."""
    for i in range(len(wells)):
        well, gas_price = wells[i], point[wells[i].gas_price]
        out[0, i] = well.worth - well.gas_ratio * gas_price - point[well.liquid_price]
        out[0, i] -= well.water_cut * point[well.water_price]
        out[1, i] = well.lift_cost + point[well.lift_price] + well.recovery * gas_price
