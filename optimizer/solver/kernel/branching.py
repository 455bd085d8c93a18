"""Reading a solved node: its exact dual value, each well's setting, and where to branch."""

import math

import numpy as np

from .. import tuning
from .arcs import best_rate, curve
from .plant import fuel_rate
from .records import (
    BY_COUNT,
    BY_DIRECTION,
    BY_MODE,
    BY_PRESSURE,
    BY_RATE,
    DISORDER,
    DOWN,
    NO_FUEL,
    NO_SPLIT,
    NOTHING,
    REGRET,
    SPLIT_AT,
    SPLIT_INDEX,
    SPLIT_KIND,
    UP,
    Answer,
    Arrays,
    Floats,
    Records,
    compiled,
)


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
            value -= option.cost + choice.on_cost * option.on
            option.value_step = value - option.value
            best = max(best, value)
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
            inner = below > 0.0 and k + 1 < choice.end and options[k + 1].mode == mode
            if inner and options[k - 1].rate < option.rate < options[k + 1].rate:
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
    rate, liquid, low, high = 0.0, 0.0, np.inf, -np.inf
    for k in range(choice.first, choice.end):
        if options[k].mode == mode:
            low, high = min(low, options[k].low), max(high, options[k].high)
            rate += options[k].weight / heaviest * options[k].rate
            liquid += options[k].weight / heaviest * options[k].liquid
    setting.rate = rate
    for index in range(well.first, well.end):
        if pieces[index].mode == mode:
            setting.piece = index
            if rate <= pieces[index].high:
                break
    piece = pieces[setting.piece]
    if well.choke and liquid < curve(piece, rate):
        setting.choked = 1.0 - liquid / curve(piece, rate)
        return 0.0, np.nan
    if choice.end - choice.first < 3:
        return 0.0, np.nan
    if piece.c2 != 0.0 or piece.c3 != 0.0:
        margin = tuning.SPLIT_MARGIN * (high - low)
        at = min(max(rate, low + margin), high - margin) if margin > 1e-8 else np.nan
        return abs(curve(piece, rate) - liquid), at
    return abs(curve(piece, rate) - liquid), _rate_split(choice, options, mode, heaviest, rate)


@compiled
def _is_undecided(pieces: Records, choice: Records, options: Records) -> bool:
    """Whether the well has real weight in two modes, or in two concave stretches of one."""
    first = -1
    for k in range(choice.first, choice.end):
        if options[k].weight > 0.01:
            first = k if first < 0 else first
            apart = options[k].rate > pieces[options[first].piece].concave_high + tuning.SNAP
            if apart or options[k].mode != options[first].mode:
                return True
    return False


@compiled
def round_with_care(block: Arrays, choices: Records, options: Records, settings: Records) -> int:
    """Round each undecided well to as much liquid as its separator has room for, and return how many there are.

    A well that is rounded down leaves room for the next. Going manifold by manifold keeps their shares too.
    """
    wells, room, count = block.wells, np.zeros(len(block.unknowns)), 0
    order = np.empty(len(wells), np.int64)
    for i in range(len(wells)):
        settings[i].cautious = settings[i].piece
        if _is_undecided(block.pieces, choices[i], options):
            place, count = count, count + 1
            while place and wells[order[place - 1]].lift_price > wells[i].lift_price:
                order[place], place = order[place - 1], place - 1
            order[place] = i
    for i in order[:count]:
        choice, separator, taken = choices[i], wells[i].count_price, -1
        for k in range(choice.first, choice.end):
            room[separator] += options[k].weight * options[k].liquid
        for k in range(choice.first, choice.end):
            fits = (
                options[k].liquid > options[max(taken, 0)].liquid
                and room[separator] >= 0.98 * options[k].liquid
            )
            if options[k].weight > 0.01 and (taken < 0 or fits):
                taken = k
        settings[i].cautious = options[taken].piece
        room[separator] -= options[taken].liquid
    return count


@compiled
def _propose(report: Floats, kind: int, index: int, at: float, down: float, up: float) -> None:
    report[SPLIT_KIND], report[SPLIT_INDEX], report[SPLIT_AT] = kind, index, at
    report[DOWN], report[UP] = down, up


@compiled
def choose_well(
    block: Arrays, choices: Records, options: Records, pseudo_costs: Floats, answer: Answer
) -> float:
    """Fill in the settings, and propose the split with the greatest product of expected losses (section 3.1)."""
    wells, pieces, settings, report = block.wells, block.pieces, answer.settings, answer.report
    best, disorder, report[REGRET] = 0.0, 0.0, 0.0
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
            report[REGRET] = max(report[REGRET], regret)
            if option.high - option.low > 1e-7 and regret > max(off_curve, 1e-7):
                margin = tuning.SPLIT_MARGIN * (option.high - option.low)
                off_curve, at = regret, min(max(option.rate, option.low + margin), option.high - margin)
        score = off_curve * min(off_curve, 0.1) * pseudo_costs[i, 0] * pseudo_costs[i, 1]
        if score > best and off_curve > 1e-12 and not math.isnan(at):
            best = score
            _propose(report, BY_RATE, i, at, off_curve, off_curve)
    report[DISORDER] = disorder
    return best


@compiled
def choose_count(
    wells: Records, choices: Records, options: Records, pseudo_costs: Floats, best: float, answer: Answer
) -> None:
    """Propose a split of the number of wells flowing into a separator, if it promises more than `best`.

    Among near-identical wells, stopping one only starts its twin. Limiting their number does not.
    """
    point, report = answer.start[0], answer.report
    for well in wells:
        point[well.count_price - 1] = 0.0
    for i in range(len(wells)):
        for k in range(choices[i].first, choices[i].end):
            point[wells[i].count_price - 1] += options[k].weight * options[k].on
    for well in wells:
        j = well.count_price - 1
        down = point[j] - math.floor(point[j])
        score = down * (1.0 - down) * pseudo_costs[j, 0] * pseudo_costs[j, 1]
        if score > best and min(down, 1.0 - down) > 0.02 and report[DISORDER] > 0.01:
            best = score
            _propose(report, BY_COUNT, j, math.floor(point[j]), down, 1.0 - down)


@compiled
def _other_end_tempts(plant: Records, terms: Records, point: Floats, j: int, other: float) -> bool:
    """Whether the far end of a compressor pressure's range may be a second optimum.

    Fuel is concave in discharge pressure, so where its cost rivals the wells' gain from supply pressure, both
    ends can be local optima. Suction is at risk only if gas has a negative price or wells gain from
    back-pressure. This compares the two ends at fixed flows and prices, with a margin.
    """
    suction, discharge = point[plant.suction], point[plant.discharge]
    wells = fuel = 0.0
    for term in terms:
        if term.variable == j:
            wells += 2.0 * point[term.price] * term.coefficient * point[j] * (other - point[j])
    if plant.fuel_law != NO_FUEL:
        there = (other, discharge) if j == plant.suction else (suction, other)
        burnt = fuel_rate(plant, complex(there[0]), complex(there[1])) - fuel_rate(
            plant, complex(suction), complex(discharge)
        )
        fuel = -point[plant.intake_price] * (point[plant.lift] + point[plant.exported]) * burnt.real
    if j == plant.suction and point[plant.intake_price] >= 0.0 and wells * (other - suction) <= 0.0:
        return False
    return bool(fuel * wells < -1e-12 and max(fuel, wells) > -tuning.RIVAL_SHARE * min(fuel, wells))


@compiled
def choose_plant(
    block: Arrays, point: Floats, low: Floats, high: Floats, barrier: float, local: bool, report: Floats
) -> None:
    """Propose a split of a compressor's range, which comes before any well's.

    With few wells, each moves the pressures far and local optima are common. Both pressure ranges are then
    always halved, so that the search starts from four sides.
    """
    unknowns, terms, plants = block.unknowns, block.terms, block.plants
    for t in range(len(plants)):
        plant = plants[t]
        if plant.suction == NOTHING:
            continue
        if min(point[plant.imported], point[plant.exported]) > 30.0 * math.sqrt(barrier):
            _propose(report, BY_DIRECTION, t, 0.0, 1.0, 1.0)
            report[DISORDER] = max(report[DISORDER], 1.0)
    for plant in plants[: 0 if local else len(plants)]:
        for j in (plant.discharge, plant.suction):
            if low[j] == unknowns[j].low < unknowns[j].high == high[j]:
                other = low[j] if point[j] - low[j] > high[j] - point[j] else high[j]
                if len(block.wells) <= tuning.FEW_WELLS or _other_end_tempts(plant, terms, point, j, other):
                    _propose(report, BY_PRESSURE, j, 0.5 * (low[j] + high[j]), 1.0, 1.0)
                    return
