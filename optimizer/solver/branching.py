"""Reading a solved node: its exact dual value, each well's setting, and where to branch."""

import math

import numpy as np

from .plant import fuel_rate
from .records import (
    BY_DIRECTION,
    BY_DISCHARGE,
    BY_MODE,
    BY_RATE,
    DISORDER,
    DOWN,
    NO_FUEL,
    NO_SPLIT,
    NOTHING,
    SPLIT_AT,
    SPLIT_INDEX,
    SPLIT_KIND,
    UP,
    Floats,
    Records,
    compiled,
)
from .wells import best_rate, curve


@compiled
def dual_value(pieces: Records, choices: Records, options: Records) -> float:
    """The most the wells can make at their prices, each by its global maximum. Marks each arc's regret."""
    total = 0.0
    for choice in choices:
        best = -np.inf
        for k in range(choice.first, choice.end):
            option = options[k]
            value = choice.liquid_worth * option.liquid - choice.gas_cost * option.rate
            if option.high > option.low:
                piece = pieces[option.piece]
                value = best_rate(piece, option.low, option.high, choice.liquid_worth, choice.gas_cost)[1]
            option.value_step = value - option.cost - option.value
            best = max(best, value - option.cost)
        total += best
    return total


@compiled
def _mode_split(choice: Records, options: Records) -> tuple[int, float, float]:
    """The most even cut between modes: the last mode below it, and how far each child moves the well."""
    cut, best_share = -1, 0.0
    share = 0.0
    for k in range(choice.first, choice.end - 1):
        share += options[k].weight
        if options[k].mode != options[k + 1].mode and share * (1.0 - share) > best_share:
            cut, best_share = k, share * (1.0 - share)
    if cut < 0:
        return -1, 0.0, 0.0
    below = above = 0.0
    for k in range(choice.first, choice.end):
        if k <= cut:
            below += options[k].weight
        else:
            above += options[k].weight
    liquid = rate = cost = 0.0
    for k in range(choice.first, choice.end):
        option = options[k]
        weight = -option.weight / below if k <= cut else option.weight / above
        liquid, rate = liquid + weight * option.liquid, rate + weight * option.rate
        cost += weight * option.cost
    size = abs(liquid) + 0.3 * abs(rate) + min(abs(cost), 1.0)
    return options[cut].mode, above * size, below * size


@compiled
def _rate_split(choice: Records, options: Records, mode: int, mass: float, mean: float) -> float:
    """The table point that divides the mode's weight most evenly, or NaN if it has no inner point."""
    at, best, below = np.nan, -np.inf, 0.0
    for k in range(choice.first, choice.end):
        option = options[k]
        if option.mode == mode:
            if below > 0.0 and k + 1 < choice.end and options[k + 1].mode == mode:
                score = min(below, mass - below - option.weight) / (1.0 + abs(option.rate - mean))
                if score > best:
                    at, best = option.rate, score
            below += option.weight
    return at


@compiled
def _settle(
    well: Records, pieces: Records, choice: Records, options: Records, setting: Records
) -> tuple[float, float]:
    """Round the well to its heaviest mode. Returns how far that is from its curve, and a rate to split at."""
    mode, heaviest, mass = -1, 0.0, 0.0
    for k in range(choice.first, choice.end):
        fresh = k == choice.first or options[k].mode != options[k - 1].mode
        mass = options[k].weight + (0.0 if fresh else mass)
        if mass > heaviest:
            mode, heaviest = options[k].mode, mass
    rate = liquid = 0.0
    for k in range(choice.first, choice.end):
        if options[k].mode == mode:
            rate += options[k].weight / heaviest * options[k].rate
            liquid += options[k].weight / heaviest * options[k].liquid
    setting.rate = rate
    for index in range(well.first, well.end):
        if pieces[index].mode == mode:
            setting.piece = index
            if rate <= pieces[index].high:
                break
    piece = pieces[setting.piece]
    if piece.c2 != 0.0 or piece.c3 != 0.0 or choice.end - choice.first < 3:
        return 0.0, np.nan
    return abs(curve(piece, rate) - liquid), _rate_split(choice, options, mode, heaviest, rate)


@compiled
def _propose(report: Floats, kind: int, index: int, at: float, down: float, up: float) -> None:
    report[SPLIT_KIND], report[SPLIT_INDEX], report[SPLIT_AT] = kind, index, at
    report[DOWN], report[UP] = down, up


@compiled
def choose_well(
    wells: Records,
    pieces: Records,
    choices: Records,
    options: Records,
    pseudo_costs: Floats,
    settings: Records,
    report: Floats,
) -> None:
    """Fill in the settings, and propose the split with the greatest product of expected losses (section 3.1)."""
    best, disorder = 0.0, 0.0
    _propose(report, NO_SPLIT, 0, 0.0, 0.0, 0.0)
    for i in range(len(wells)):
        choice = choices[i]
        off_curve, at = _settle(wells[i], pieces, choice, options, settings[i])
        mode, down, up = _mode_split(choice, options)
        disorder = max(disorder, min(down, up), off_curve)
        score = down * up * pseudo_costs[i, 0] * pseudo_costs[i, 1]
        if score > best and min(down, up) > 1e-12:
            best = score
            _propose(report, BY_MODE, i, mode, down, up)
        lead = -np.inf
        for k in range(choice.first, choice.end):
            lead = max(lead, options[k].value)
        for k in range(choice.first, choice.end):
            option = options[k]
            # An arc that is not concave at these prices may pay more elsewhere than at its local optimum.
            regret = option.value + option.value_step - lead
            if option.high - option.low > 1e-7 and regret > off_curve:
                margin = 0.2 * (option.high - option.low)
                off_curve, at = regret, min(max(option.rate, option.low + margin), option.high - margin)
        score = off_curve * min(off_curve, 0.1) * pseudo_costs[i, 0] * pseudo_costs[i, 1]
        if score > best and off_curve > 1e-12 and not math.isnan(at):
            best = score
            _propose(report, BY_RATE, i, at, off_curve, off_curve)
    report[DISORDER] = disorder


@compiled
def _other_discharge_tempts(plant: Records, terms: Records, point: Floats, low: float, high: float) -> bool:
    """Whether the far end of the discharge range may be a second optimum.

    Fuel is concave in discharge pressure, so where its cost rivals the wells' gain from supply pressure,
    both ends can be local optima. This compares the two at fixed flows and prices, with a margin.
    """
    now, suction = point[plant.discharge], complex(point[plant.suction])
    other = low if now - low > high - now else high
    burnt = fuel_rate(plant, suction, complex(other)).real - fuel_rate(plant, suction, complex(now)).real
    fuel = -point[plant.intake_price] * (point[plant.lift] + point[plant.exported]) * burnt
    supply = 0.0
    for term in terms:
        if term.variable == plant.discharge:
            supply += 2.0 * point[term.price] * term.coefficient * now * (other - now)
    return bool(fuel * supply < 0.0 and max(fuel, supply) > -0.6 * min(fuel, supply))


@compiled
def choose_plant(
    unknowns: Records,
    terms: Records,
    plants: Records,
    point: Floats,
    low: Floats,
    high: Floats,
    barrier: float,
    report: Floats,
) -> None:
    """Propose a split of a compressor's range, which comes before any well's."""
    for t in range(len(plants)):
        plant = plants[t]
        if plant.suction == NOTHING:
            continue
        circulating = min(point[plant.imported], point[plant.exported])
        if circulating > 30.0 * math.sqrt(barrier):
            _propose(report, BY_DIRECTION, t, point[plant.exported] - point[plant.imported], 1.0, 1.0)
            report[DISORDER] = max(report[DISORDER], 1.0)
            return
        d = plant.discharge
        whole = low[d] == unknowns[d].low < unknowns[d].high == high[d]
        if (
            whole
            and plant.fuel_law != NO_FUEL
            and _other_discharge_tempts(plant, terms, point, low[d], high[d])
        ):
            _propose(report, BY_DISCHARGE, t, 0.5 * (low[d] + high[d]), 1.0, 1.0)
            return
