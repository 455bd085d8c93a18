"""Wells at given prices and pressures, where each decides alone.

A well spreads a weight of one over its options, which relaxes it to the convex hull of its curve and its
off point: equation (6f') of the paper, for any curve. An option without weight still tracks its own best
rate, so an off well is priced at that rate. K1 to K7 are the equations of docs/kernel.md.
"""

import math

import numpy as np

from .. import tuning
from .arcs import best_rate, curve
from .records import CHOICE, LAST_MODE, OPTION, Arrays, Floats, Records, Sums, compiled


@compiled
def _goes_on(pieces: Records, index: int, high: float) -> bool:
    return bool(pieces[index + 1].mode == pieces[index].mode and pieces[index + 1].low <= high)


@compiled
def _add_closed(options: Records, first: int, count: int) -> int:
    """A closed choke gives no liquid, at either end of the mode that was listed last."""
    last, low, high = options[count - 1], np.inf, -np.inf
    for k in range(first, count):
        if options[k].mode == last.mode:
            low, high = min(low, options[k].low), max(high, options[k].high)
    for k in range(count, count + 1 + (high > low)):
        option, rate = options[k], high if k > count else low
        option.piece, option.mode, option.cost, option.on = last.piece, last.mode, last.cost, last.on
        option.low, option.high, option.rate, option.liquid = rate, rate, rate, 0.0
    return count + 1 + (high > low)


@compiled
def list_options(
    wells: Records, pieces: Records, splits: Records, hull: bool
) -> tuple[Records, Records, bool]:
    """The options that the splits leave to each well, and whether every well has one.

    With `hull` an arc's two ends are options too. They matter only at prices that make the arc convex.
    """
    box = np.empty((len(wells), 4))
    for i in range(len(wells)):
        box[i, 0], box[i, 1], box[i, 2], box[i, 3] = 0.0, LAST_MODE, -np.inf, np.inf
    for split in splits:
        i = split.well
        if i >= 0:
            box[i, 0], box[i, 1] = max(box[i, 0], split.first_mode), min(box[i, 1], split.last_mode)
            box[i, 2], box[i, 3] = max(box[i, 2], split.low), min(box[i, 3], split.high)
    choices, options = np.empty(len(wells), CHOICE), np.empty(5 * len(pieces), OPTION)
    count, complete = 0, True
    for i in range(len(wells)):
        first = count
        for index in range(wells[i].first, wells[i].end):
            piece = pieces[index]
            low, high = max(piece.low, box[i, 2]), min(piece.high, box[i, 3])
            if low > high or not box[i, 0] <= piece.mode <= box[i, 1]:
                continue
            straight = (piece.c2 == 0.0 and piece.c3 == 0.0) or high - low < 1e-9
            for place in range(3):
                arc, rate, last = place == 1, high if place == 2 else low, options[max(count - 1, 0)]
                repeated = count > first and last.mode == piece.mode and last.low == rate
                if straight if arc else repeated or not (straight or hull):
                    continue
                option = options[count]
                option.piece, option.mode, option.cost = index, piece.mode, piece.cost
                option.on = piece.on
                option.low, option.high, option.rate = rate, high if arc else rate, rate
                option.liquid = 0.0 if arc else curve(piece, rate)
                count += 1
            if (
                wells[i].choke
                and piece.on
                and (index + 1 == wells[i].end or not _goes_on(pieces, index, box[i, 3]))
            ):
                count = _add_closed(options, first, count)
        choices[i].first, choices[i].end = first, count
        complete = complete and count > first
    return choices, options, complete


@compiled
def price_wells(wells: Records, choices: Records, point: Floats, tie_break: float) -> None:
    """K2: what a unit of curve is worth to each well, and what a unit of lift gas costs it."""
    for i in range(len(wells)):
        well, choice = wells[i], choices[i]
        gas_price = point[well.gas_price]
        choice.factor = well.factor + well.outlet_slope * point[well.outlet]
        choice.factor += well.supply_slope * point[well.supply]
        choice.liquid_margin = well.worth - well.gas_ratio * gas_price - point[well.liquid_price]
        choice.liquid_margin -= well.water_cut * point[well.water_price]
        choice.liquid_worth, choice.on_cost = choice.liquid_margin * choice.factor, point[well.count_price]
        choice.gas_cost = well.lift_cost + tie_break + point[well.lift_price] + well.recovery * gas_price


@compiled
def _centre_rate(option: Records, piece: Records, worth: float, cost: float, barrier: float) -> None:
    rate, option.value = best_rate(piece, option.low, option.high, worth, cost)
    pull = abs(worth * (piece.c1 + 2.0 * piece.c2 * rate + piece.c3 / (rate + 1.0 / piece.stretch)) - cost)
    margin = min(barrier / max(pull, math.sqrt(barrier)), 0.3 * (option.high - option.low))
    option.rate = min(max(rate, option.low + margin), option.high - margin)
    option.low_dual = barrier / (option.rate - option.low)
    option.high_dual = barrier / (option.high - option.rate)


@compiled
def centre_wells(pieces: Records, choices: Records, options: Records, barrier: float) -> None:
    """Put every well near the central path for its prices, so that prices alone make a warm start."""
    for choice in choices:
        best = -np.inf
        for k in range(choice.first, choice.end):
            option = options[k]
            if option.high > option.low:
                _centre_rate(option, pieces[option.piece], choice.liquid_worth, choice.gas_cost, barrier)
            else:
                option.value = choice.liquid_worth * option.liquid - choice.gas_cost * option.rate
            option.value -= option.cost + choice.on_cost * option.on
            best = max(best, option.value)
        total = 0.0
        for k in range(choice.first, choice.end):
            option = options[k]
            option.slack = best - option.value + barrier
            option.weight = barrier / option.slack
            total += option.weight
        for k in range(choice.first, choice.end):
            option = options[k]
            option.weight /= total
            option.slack = barrier / option.weight if option.weight * total > 0.1 else option.slack


@compiled
def _model_arc(option: Records, piece: Records, worth: float, cost: float, barrier: float) -> float:
    """Prepare the arc's step. Returns what moving its rate alone could still gain.

    K3: d rate = rate_step + stiffness * (slope * d worth - d cost)
    """
    rate = option.rate
    inverse = piece.stretch / (1.0 + piece.stretch * rate)
    option.liquid = curve(piece, rate)
    option.slope = piece.c1 + 2.0 * piece.c2 * rate + piece.c3 * inverse
    bend = max(worth * (piece.c3 * inverse * inverse - 2.0 * piece.c2), tuning.PROXIMITY)
    pull = worth * option.slope - cost
    below, above = rate - option.low, option.high - rate
    to_low, to_high = 1.0 / below, 1.0 / above
    option.stiffness = 1.0 / (bend + option.low_dual * to_low + option.high_dual * to_high)
    option.rate_step = (pull + barrier * (to_low - to_high)) * option.stiffness
    move = min(max(pull / bend, -below), above)
    gain: float = move * (pull - 0.5 * bend * move)
    return gain


@compiled
def add_wells(
    block: Arrays, choices: Records, options: Records, barrier: float, sums: Sums
) -> tuple[float, float]:
    """Eliminate the wells from the Newton system. Returns their value, and their regret at these prices.

    `shift` takes the change in gradient that the wells' own steps would make if no unknown moved.
    K5: `ll`, `lr` and `rr` say how the well's liquid and rate answer its prices; with an `o`, its being on.
    """
    gradient, shift, hessian, slots = sums
    wells, pieces, total, regret = block.wells, block.pieces, 0.0, 0.0
    for i in range(len(wells)):
        well, choice = wells[i], choices[i]
        worth, cost = choice.liquid_worth, choice.gas_cost
        liquid = rate = value = liquid_shift = rate_shift = ll = lr = rr = 0.0
        best, lead, on = -np.inf, choice.first, 0.0
        for k in range(choice.first, choice.end):
            option = options[k]
            weight, gain = option.weight, 0.0
            if option.high > option.low:
                gain = _model_arc(option, pieces[option.piece], worth, cost, barrier)
                give = weight * option.stiffness
                ll, lr, rr = ll + give * option.slope**2, lr + give * option.slope, rr + give
                liquid_shift += weight * option.slope * option.rate_step
                rate_shift += weight * option.rate_step
            now = worth * option.liquid - cost * option.rate - option.cost - choice.on_cost * option.on
            on += weight * option.on
            option.value = now + gain
            liquid, rate = liquid + weight * option.liquid, rate + weight * option.rate
            value += weight * now
            best = max(best, option.value)
            if weight > options[lead].weight:
                lead = k
        total += value
        regret += best - value
        gradient[well.count_price] -= on
        on_shift = ol = orate = oo = 0.0

        if choice.end - choice.first > 1:
            # K4: d weight = weight_step + ease * (its rise in value - the mean rise), where ease = weight / slack.
            # Differences from the leading option keep their digits when its weight / slack is huge.
            base_liquid, base_rate, base = options[lead].liquid, options[lead].rate, options[lead].value
            base_on = options[lead].on
            mass = mean_liquid = mean_rate = mean_on = level = 0.0
            for k in range(choice.first, choice.end):
                option = options[k]
                option.slack_step = 1.0 / (option.slack + tuning.PROXIMITY * option.weight)
                ease = option.weight * option.slack_step
                mass += ease
                mean_liquid += ease * (option.liquid - base_liquid)
                mean_rate += ease * (option.rate - base_rate)
                mean_on += ease * (option.on - base_on)
                level += ease * (option.value - base) + barrier * option.slack_step
            share = 1.0 / mass
            mean_liquid, mean_rate, level = mean_liquid * share, mean_rate * share, level * share
            mean_on *= share
            for k in range(choice.first, choice.end):
                option = options[k]
                ease = option.weight * option.slack_step
                lead_by = level - (option.value - base)
                option.weight_step = barrier * option.slack_step - ease * lead_by
                option.slack_step = lead_by - option.slack
                dl, dr = option.liquid - base_liquid, option.rate - base_rate
                liquid_shift += option.weight_step * dl
                rate_shift += option.weight_step * dr
                dl, dr = dl - mean_liquid, dr - mean_rate
                ll, lr, rr = ll + ease * dl * dl, lr + ease * dl * dr, rr + ease * dr * dr
                on_shift += option.weight_step * (option.on - base_on)
                do = option.on - base_on - mean_on
                ol, orate, oo = ol + ease * do * dl, orate + ease * do * dr, oo + ease * do * do
            choice.mean_liquid, choice.mean_rate, choice.mean_on = mean_liquid, mean_rate, mean_on

        # K6: the chain rule from (worth, cost) to the six unknowns that the well sees.
        factor, margin = choice.factor, choice.liquid_margin
        at = (well.lift_price, well.gas_price, well.liquid_price, well.outlet, well.supply, well.water_price)
        to = (slots[at[0]], slots[at[1]], slots[at[2]], slots[at[3]], slots[at[4]], slots[at[5]])
        uses = (0.0, well.gas_ratio, 1.0, 0.0, 0.0, well.water_cut)
        feels = (0.0, 0.0, 0.0, well.outlet_slope, well.supply_slope, 0.0)
        burns = (1.0, well.recovery, 0.0, 0.0, 0.0, 0.0)
        for a in range(6):
            worth_a = margin * feels[a] - factor * uses[a]
            gradient[at[a]] += liquid * worth_a - rate * burns[a]
            shift[at[a]] += liquid_shift * worth_a - rate_shift * burns[a]
            by_worth, by_cost = ll * worth_a - lr * burns[a], rr * burns[a] - lr * worth_a
            by_use = by_worth * factor + liquid * feels[a]
            by_feel = by_worth * margin - liquid * uses[a]
            row = np.uint64(at[a])
            hessian[row, to[0]] += by_cost
            hessian[row, to[1]] += by_cost * well.recovery - by_use * well.gas_ratio
            hessian[row, to[2]] -= by_use
            hessian[row, to[3]] += by_feel * well.outlet_slope
            hessian[row, to[4]] += by_feel * well.supply_slope
            hessian[row, to[5]] -= by_use * well.water_cut
            if choice.on_cost != 0.0:
                hessian[row, slots[well.count_price]] += orate * burns[a] - ol * worth_a
                hessian[well.count_price, to[a]] += orate * burns[a] - ol * worth_a
        shift[well.count_price] -= on_shift
        hessian[well.count_price, slots[well.count_price]] += oo
    return total, regret


@compiled
def aim_wells(
    wells: Records, choices: Records, options: Records, step: Floats, careful: bool
) -> tuple[float, float]:
    """Complete K3 and K4 with the unknowns' step. Returns how far weights and slacks overshoot zero."""
    primal = dual = 0.0
    for i in range(len(wells)):
        well, choice = wells[i], choices[i]
        gas = step[well.gas_price]
        worth = choice.liquid_margin * (
            well.outlet_slope * step[well.outlet] + well.supply_slope * step[well.supply]
        )
        worth -= choice.factor * (
            well.gas_ratio * gas + step[well.liquid_price] + well.water_cut * step[well.water_price]
        )
        cost = step[well.lift_price] + well.recovery * gas
        lead = choice.first
        for k in range(choice.first, choice.end):
            option = options[k]
            if option.weight > options[lead].weight:
                lead = k
            if option.high > option.low:
                option.rate_step += (option.slope * worth - cost) * option.stiffness
                if careful:
                    room = option.high - option.rate if option.rate_step > 0.0 else option.rate - option.low
                    if option.weight > 1e-3:
                        primal = max(primal, abs(option.rate_step) / room)
        if choice.end - choice.first == 1:
            continue
        for k in range(choice.first, choice.end):
            option = options[k]
            rise = worth * (option.liquid - options[lead].liquid - choice.mean_liquid)
            rise -= cost * (option.rate - options[lead].rate - choice.mean_rate)
            rise -= step[well.count_price] * (option.on - options[lead].on - choice.mean_on)
            option.weight_step += option.weight / (option.slack + tuning.PROXIMITY * option.weight) * rise
            option.slack_step += tuning.PROXIMITY * option.weight_step - rise
            if -option.weight_step > primal * option.weight and (careful or option.weight > tuning.LIGHT):
                primal = -option.weight_step / option.weight
            if -option.slack_step > dual * option.slack:
                dual = -option.slack_step / option.slack
    return primal, dual


@compiled
def step_dual(dual: float, distance: float, move: float, barrier: float, length: float) -> float:
    """A bound's multiplier after a damped Newton step in which the distance to it changes by `move`."""
    return max(dual + length * ((barrier - dual * move) / distance - dual), (1.0 - tuning.TO_BOUNDARY) * dual)


@compiled
def move_wells(
    choices: Records, options: Records, primal: float, dual: float, barrier: float
) -> tuple[float, int]:
    """Take the step. A rate stops short of its own bounds without holding back the other wells.

    Returns the sum and count of the complementarity products.
    """
    products, count = 0.0, 0
    for choice in choices:
        several, total = choice.end - choice.first > 1, 0.0
        for k in range(choice.first, choice.end if several else 0):
            options[k].weight = max(
                options[k].weight + primal * options[k].weight_step,
                (1.0 - tuning.TO_BOUNDARY) * options[k].weight,
                min(0.3 * options[k].weight, 0.1 * barrier / options[k].slack),
            )
            total += options[k].weight
        for k in range(choice.first, choice.end):
            option = options[k]
            if several:
                option.weight /= total
                option.slack += dual * option.slack_step
                products += option.weight * option.slack
                count += 1
            if option.high > option.low:
                below, above = option.rate - option.low, option.high - option.rate
                move = option.rate_step
                option.low_dual = step_dual(option.low_dual, below, move, barrier, dual)
                option.high_dual = step_dual(option.high_dual, above, -move, barrier, dual)
                move = min(max(primal * move, -tuning.TO_BOUNDARY * below), tuning.TO_BOUNDARY * above)
                edge = 1e-15 * option.high
                option.rate = min(max(option.rate + move, option.low + edge), option.high - edge)
                products += option.weight * (
                    option.low_dual * (below + move) + option.high_dual * (above - move)
                )
                count += 1
    return products, count
