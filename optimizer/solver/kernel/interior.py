"""The relaxation of one node, by a primal-dual interior-point method made for this structure.

Each Newton step eliminates the wells one by one, and leaves a small system in the plant variables and
prices. Every limit is elastic at a very high price, so a node always has a solution (section 3.2.1).
K1 to K7 are the equations of docs/kernel.md.
"""

import math

import numpy as np

from .. import tuning
from .branching import choose_count, choose_plant, choose_well, dual_value, round_with_care
from .clock import is_past
from .elimination import Layout, lay_out, solve_arrow
from .plant import add_plant
from .records import (
    BOUND,
    EXPORT,
    EXPORT_SLOPE,
    FAILED,
    INFEASIBLE,
    LIFT_GAS,
    MARGINAL,
    SHORTFALL,
    SOLVED,
    STATUS,
    STEPS,
    UNDECIDED,
    VALUE,
    Answer,
    Arrays,
    Effort,
    Floats,
    Records,
    Subproblem,
    Sums,
    compiled,
)
from .wells import add_wells, aim_wells, centre_wells, list_options, move_wells, price_wells, step_dual

# The rows of the table that holds the unknowns' state.
LOW, HIGH, GAIN, LOW_DUAL, HIGH_DUAL, GRADIENT, SHIFT, STEP, DIAGONAL, SIDE, SECOND_SIDE = range(11)


@compiled
def _ranges(unknowns: Records, plants: Records, splits: Records, sub: Subproblem, local: bool) -> Floats:
    """Each unknown's range and gain, given the splits, the gas price and the range of the net export."""
    state, price, least, most = np.zeros((11, len(unknowns))), sub.price, sub.least, sub.most
    for j in range(len(unknowns)):
        state[LOW, j], state[HIGH, j], state[GAIN, j] = unknowns[j].low, unknowns[j].high, unknowns[j].gain
    for plant in plants:
        for j, sign in ((plant.exported, 1.0), (plant.imported, -1.0)):
            state[LOW, j] = max(min(sign * least, sign * most), 0.0)
            state[HIGH, j] = min(max(sign * least, sign * most, 0.0), state[HIGH, j])
            state[GAIN, j] += sign * price
        state[HIGH, plant.flare] = min(state[HIGH, plant.flare], plant.most_gas + state[HIGH, plant.imported])
    for split in splits:
        if split.well < 0:
            j = split.unknown
            state[LOW, j], state[HIGH, j] = max(state[LOW, j], split.low), min(state[HIGH, j], split.high)
    for j in range(len(unknowns) - 1, 0, -1):
        guard = unknowns[j].guard
        if guard and (
            local
            or (state[HIGH, guard] - state[LOW, guard] == np.inf and state[LOW, guard] == -state[HIGH, guard])
        ):
            state[LOW, j] = state[HIGH, j] = 0.0
        if abs(state[HIGH, j] - state[LOW, j]) < 1e-11:
            state[HIGH, j] = state[LOW, j]
    return state


@compiled
def _step_inside(unknowns: Records, state: Floats, point: Floats, pulls: Floats, barrier: float) -> None:
    """Move the start off its bounds, less far where the last solve pressed it against them."""
    for j in range(len(point)):
        low, high = state[LOW, j], state[HIGH, j]
        if unknowns[j].sense < 0.0:
            point[j] = min(max(point[j], -0.1 * tuning.SUSPICIOUS), 0.1 * tuning.SUSPICIOUS)
        pull, room = unknowns[j].sense * pulls[j], 0.3 * (high - low)
        point[j] = max(point[j], low + min(barrier / max(-pull, math.sqrt(barrier)), room))
        point[j] = min(point[j], high - min(barrier / max(pull, math.sqrt(barrier)), room))
        if high > low:
            # Wells tell a count's price that is asleep by its being exactly zero.
            point[j] += 1e-30
            state[LOW_DUAL, j], state[HIGH_DUAL, j] = barrier / (point[j] - low), barrier / (high - point[j])


@compiled
def _regrets(unknowns: Records, state: Floats, point: Floats) -> tuple[float, float, float]:
    """What the plant variables could still gain, what the prices could, and the highest price."""
    variables = prices = highest = 0.0
    for j in range(len(point)):
        pull = unknowns[j].sense * state[GRADIENT, j]
        room = state[HIGH, j] - point[j] if pull > 0.0 else point[j] - state[LOW, j]
        if unknowns[j].sense > 0.0:
            variables += abs(pull) * min(room, unknowns[j].reach)
        else:
            prices += abs(pull) * min(room, unknowns[j].reach + abs(point[j]))
            highest = max(highest, abs(point[j]))
    return variables, prices, highest


@compiled
def _newton_step(
    block: Arrays,
    layout: Layout,
    state: Floats,
    point: Floats,
    hessian: Floats,
    barrier: float,
    damping: float,
) -> tuple[float, float]:
    """Solve K7 for the unknowns that are free. Returns the damping it took, or -1, and d export / d price.

        (hessian - sense * hold) step = -gradient - shift - sense * push

    A wrong sign of the determinant shows a direction in which the plant is not concave. Damping the plant
    variables until the sign is right keeps the step from heading for a minimum.
    """
    unknowns, plant, trial = block.unknowns, block.plants[0], 0.0
    state[SECOND_SIDE, plant.exported], state[SECOND_SIDE, plant.imported] = -1.0, 1.0
    for attempt in range(tuning.DAMPING_TRIES):
        wanted = 1
        for j in range(len(point)):
            if state[HIGH, j] <= state[LOW, j]:
                continue
            sense = unknowns[j].sense
            to_low, to_high = 1.0 / (point[j] - state[LOW, j]), 1.0 / (state[HIGH, j] - point[j])
            push = barrier * (to_low - to_high)
            hold = state[LOW_DUAL, j] * to_low + state[HIGH_DUAL, j] * to_high
            if sense > 0.0:
                hold, wanted = hold + trial + tuning.PROXIMITY, -wanted
            else:
                # Where a limit leaves no interior, the barrier alone would drive its price to the ceiling.
                push -= barrier * point[j] / (1.0 + abs(point[j]))
                hold += barrier / (1.0 + abs(point[j])) + (
                    1e-14 * abs(hessian[j, layout.slots[j]]) if attempt else 0.0
                )
            state[DIAGONAL, j], state[SIDE, j] = (
                -sense * hold,
                -state[GRADIENT, j] - state[SHIFT, j] - sense * push,
            )
        if solve_arrow(layout, hessian, state[DIAGONAL], state[SIDE:], state[STEP]) == wanted:
            slope = 0.0
            for row in range(len(layout.border)):
                slope -= layout.system[row, len(layout.border) + 1] * state[SECOND_SIDE, layout.border[row]]
            return trial, slope
        if attempt:
            trial = 8.0 * trial if trial else max(0.3 * damping, 1e-4)
    return -1.0, 0.0


@compiled
def _overshoots(unknowns: Records, state: Floats, point: Floats, barrier: float) -> tuple[float, float]:
    """By what factor the full step passes a bound: on the primal side, and on the dual side."""
    primal = dual = 0.0
    for j in range(len(point)):
        if state[HIGH, j] > state[LOW, j]:
            own = other = 0.0
            for bound, row, sign in ((LOW, LOW_DUAL, 1.0), (HIGH, HIGH_DUAL, -1.0)):
                distance, move = sign * (point[j] - state[bound, j]), sign * state[STEP, j]
                if distance < np.inf:
                    own = max(own, -move / distance)
                    other = max(other, 1.0 + (move - barrier / state[row, j]) / distance)
            if unknowns[j].sense > 0.0:
                primal, dual = max(primal, own), max(dual, other)
            else:
                # A price grows tenfold a step at most, so that only a lasting shortfall makes it prohibitive.
                growth = abs(state[STEP, j]) / (10.0 * (10.0 + abs(point[j])))
                primal, dual = max(primal, other), max(dual, own, growth)
    return primal, dual


@compiled
def _move(
    unknowns: Records, state: Floats, point: Floats, primal: float, dual: float, barrier: float
) -> tuple[float, int]:
    products, count = 0.0, 0
    for j in range(len(point)):
        if state[HIGH, j] > state[LOW, j]:
            own, other = (primal, dual) if unknowns[j].sense > 0.0 else (dual, primal)
            for bound, row, sign in ((LOW, LOW_DUAL, 1.0), (HIGH, HIGH_DUAL, -1.0)):
                distance, move = sign * (point[j] - state[bound, j]), sign * state[STEP, j]
                if distance < np.inf:
                    state[row, j] = step_dual(state[row, j], distance, move, barrier, other)
                    products += state[row, j] * (distance + own * move)
                    count += 1
            edge = 4e-16 * abs(point[j])
            point[j] = min(max(point[j] + own * state[STEP, j], state[LOW, j] + edge), state[HIGH, j] - edge)
    return products, count


@compiled
def _report_point(block: Arrays, state: Floats, price: float, answer: Answer) -> None:
    point, report, plant = answer.start[0], answer.report, block.plants[0]
    for j in range(len(point)):
        answer.start[1, j] = state[GRADIENT, j]
        if block.unknowns[j].sense < 0.0 and abs(point[j]) > 0.99 * block.unknowns[j].high:
            report[SHORTFALL] = max(report[SHORTFALL], abs(state[GRADIENT, j]))
    report[EXPORT], report[LIFT_GAS] = point[plant.exported] - point[plant.imported], point[plant.lift]
    pull = state[GRADIENT, plant.exported] if report[EXPORT] > 0.0 else -state[GRADIENT, plant.imported]
    report[MARGINAL] = price - pull


@compiled
def solve_node(
    block: Arrays, splits: Records, pseudo_costs: Floats, sub: Subproblem, effort: Effort, answer: Answer
) -> None:
    """Find the saddle point of K1 within the splits, and propose the next split."""
    wells, pieces, unknowns, terms, plants = block
    barrier, tolerance, cutoff, floor, careful, hull, local, deadline = effort
    size, point, report = len(unknowns), answer.start[0], answer.report
    state = _ranges(unknowns, plants, splits, sub, local)
    choices, options, possible = list_options(wells, pieces, splits, hull)
    for j in range(size):
        possible = possible and state[LOW, j] <= state[HIGH, j]
    report[STATUS], report[BOUND], report[STEPS] = INFEASIBLE, -np.inf, 0
    if not possible:
        return
    _step_inside(unknowns, state, point, answer.start[1], barrier)
    price_wells(wells, choices, point, sub.tie_break)
    centre_wells(pieces, choices, options, barrier)
    layout, products, damping, slope = lay_out(unknowns, state[LOW], state[HIGH]), barrier, 0.0, 0.0
    hessian = np.empty((size, int(layout.slots.max()) + 1))
    sums = Sums(state[GRADIENT], state[SHIFT], hessian, layout.slots)
    barrier *= 1.0 if careful else 0.3
    for steps in range(tuning.CAREFUL_STEPS if careful else tuning.QUICK_STEPS):
        value = 0.0
        for j in range(size):
            state[GRADIENT, j], state[SHIFT, j] = state[GAIN, j], 0.0
            value += state[GAIN, j] * point[j]
            for k in range(hessian.shape[1]):
                hessian[j, k] = 0.0
        value += add_plant(terms, plants, point, sums)
        of_wells, regret = add_wells(block, choices, options, barrier, sums)
        of_variables, of_prices, highest = _regrets(unknowns, state, point)
        error, estimate = regret + of_variables + of_prices, value + of_wells + regret + of_variables
        report[STEPS] = steps
        if not error < np.inf:
            break
        done = steps > 0 and error <= max(tolerance + 1e-14 * highest * size, 0.2 * (cutoff - estimate))
        if done or highest > tuning.PROHIBITIVE or (highest > tuning.SUSPICIOUS and estimate < floor):
            report[STATUS], report[EXPORT_SLOPE] = SOLVED if done else INFEASIBLE, slope
            report[BOUND] = value + of_variables + dual_value(pieces, choices, options)
            report[VALUE] = value + of_wells
            _report_point(block, state, sub.price, answer)
            best = choose_well(block, choices, options, pseudo_costs, answer)
            report[UNDECIDED] = round_with_care(block, choices, options, answer.settings)
            choose_count(wells, choices, options, pseudo_costs[len(wells) :], best, answer)
            choose_plant(block, point, state[LOW], state[HIGH], products, local, report)
            return

        damping, slope = _newton_step(block, layout, state, point, hessian, barrier, damping)
        if damping < 0.0 or is_past(deadline):
            break
        primal, dual = aim_wells(wells, choices, options, state[STEP], careful)
        plant_primal, plant_dual = _overshoots(unknowns, state, point, barrier)
        primal = min(1.0, tuning.TO_BOUNDARY / max(primal, plant_primal, 1e-9))
        dual = min(1.0, tuning.TO_BOUNDARY / max(dual, plant_dual, 1e-9))
        if careful:
            primal = dual = min(primal, dual) * (1.0 if min(primal, dual) == 1.0 else 0.9)
        total, count = move_wells(choices, options, primal, dual, barrier)
        plant_total, plant_count = _move(unknowns, state, point, primal, dual, barrier)
        price_wells(wells, choices, point, sub.tie_break)
        count += plant_count
        products, left = (total + plant_total) / count, 1.0 - 0.5 * (primal + dual)
        shrink = max(left, tuning.CAREFUL_SHRINK) if careful else max(left**2, tuning.QUICK_SHRINK)
        # The barrier must not run far ahead of the residuals, nor needlessly far past the tolerance.
        barrier = max(shrink * products, min(0.5 * products, 1e-3 * error / count))
        enough = 0.05 * tolerance / (count + highest)
        barrier = max(barrier, min(enough, 0.2 * products), 1e-3 * enough)
    report[STATUS] = FAILED
