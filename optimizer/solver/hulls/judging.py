"""How far a mixture of points is from a real setting, and which range to split to bring it nearer."""

import math

import numpy as np

from .. import tuning
from ..kernel.arcs import curve
from ..kernel.records import LAST_MODE, Floats, Records, compiled
from .plant import other_phase, table_flows, table_inlet, table_ratios, true_fuel
from .records import (
    ABOVE,
    BELOW,
    BURNT,
    COORDINATE,
    COST,
    COUNT,
    DISCHARGE,
    DRY,
    ERROR,
    EXPORTED,
    FUEL,
    GAS_RATIO,
    GRID,
    HEAD,
    HELD,
    IMPORTED,
    INLET,
    LINE_GAS,
    LINE_LIQUID,
    LINE_OIL,
    LIQUID,
    MODE,
    MOVED,
    ON,
    OUTLET,
    OWNER,
    PIECE_INDEX,
    PIPE,
    RATE,
    SUCTION,
    SUPPLY,
    TABLE,
    TRANSFER,
    VIOLATION,
    WATER_RATIO,
    WEIGHT,
    Shape,
    Verdict,
    whole,
)
from .wells import kickoff, next_head, response, top_head, true_liquid

# The rows of the table of blame: what is laid on each coordinate, its largest part, and the split that this asks for.
TOTAL, LARGEST, LOWER_END, UPPER_START = range(4)


@compiled
def _mean(mix: Floats, output: int) -> float:
    total = 0.0
    for i in range(len(mix)):
        total += mix[i, WEIGHT] * mix[i, output]
    return total


@compiled
def _span(mix: Floats, output: int, box: Floats, j: int, centre: float) -> tuple[float, float]:
    low = high = min(max(centre, box[0, j]), box[1, j])
    for i in range(len(mix)):
        low, high = min(low, max(mix[i, output], box[0, j])), max(high, min(mix[i, output], box[1, j]))
    return low, high


@compiled
def _spread(mix: Floats, output: int, box: Floats, j: int, centre: float) -> float:
    """A single point may be off the surface too, so a range that can be split never counts as having no spread."""
    low, high = _span(mix, output, box, j, centre)
    width: float = box[1, j] - box[0, j]
    return max(high - low, 1e-6 * width) if width > tuning.NARROWEST else 0.0


@compiled
def _lay(blame: Floats, j: int, loss: float, lower_end: float, upper_start: float) -> None:
    blame[TOTAL, j] += loss
    if loss > blame[LARGEST, j]:
        blame[LARGEST, j], blame[LOWER_END, j], blame[UPPER_START, j] = loss, lower_end, upper_start


@compiled
def _split_point(mix: Floats, output: int, box: Floats, j: int, centre: float, knots: Floats) -> float:
    """Between the mixed points and near their mean; on a kink, if there is one near."""
    low, high = _span(mix, output, box, j, centre)
    if high - low < 1e-6 * (box[1, j] - box[0, j]) + 0.1 * tuning.NARROWEST:
        low, high = box[0, j], box[1, j]
    centre = min(max(centre, low), high)
    at = centre + min(tuning.TO_MIDDLE * (0.5 * (low + high) - centre), 0.5 * abs(centre) + 0.5)
    best, distance = at, tuning.TO_KINK * (high - low) if output != RATE else np.inf
    for knot in knots:
        if low + tuning.NARROWEST < knot < high - tuning.NARROWEST and abs(knot - at) < min(
            distance, 1.0 + at
        ):
            best, distance = knot, abs(knot - at)
    return best


@compiled
def _loss(earns: float, excess: float) -> float:
    """What a false amount of an output earns. One that earns nothing may still be all that keeps a limit."""
    return max(earns * excess, 0.0) + tuning.IDLE_LOSS * abs(excess)


@compiled
def _choke(
    well: Records, piece: Records, numbers: Floats, rate: float, outlet: float, supply: float, wanted: float
) -> float:
    """The lowest head at which the well flows and comes nearest to the wanted liquid."""
    if well.kind != GRID:
        open_liquid, slope = (
            true_liquid(well, piece, numbers, rate, outlet, supply),
            curve(piece, rate) * well.outlet_slope,
        )
        return outlet + max((max(wanted, 0.0) - open_liquid) / slope, 0.0) if slope < 0.0 else outlet
    best, miss, start, top = outlet, np.inf, outlet, top_head(well, numbers)
    while start < top:
        low = start
        high = start = next_head(well, numbers, low, top, top)
        at_low, at_high = kickoff(well, numbers, low) - rate, kickoff(well, numbers, high) - rate
        if min(at_low, at_high) > 1e-9:
            continue
        if max(at_low, at_high) > 1e-9:
            edge = min(max(low + (high - low) * at_low / (at_low - at_high), low), high)
            low, high = (edge, high) if at_low > at_high else (low, edge)
        at_low = true_liquid(well, piece, numbers, rate, low, supply) - wanted
        at_high = true_liquid(well, piece, numbers, rate, high, supply) - wanted
        share = min(max(at_low / (at_low - at_high), 0.0), 1.0) if abs(at_low - at_high) > 1e-12 else 0.0
        its = abs(at_low + share * (at_high - at_low))
        if its < miss - 1e-10:
            best, miss = low + share * (high - low), its
    return best


@compiled
def _round_mode(pieces: Records, mix: Floats) -> tuple[int, int, float]:
    """The heaviest mode, the lowest with any real weight, and the weight of the first."""
    heaviest, lowest, most = 0, LAST_MODE, 0.0
    for i in range(len(mix)):
        mode, mass = pieces[int(mix[i, PIECE_INDEX])].mode, 0.0
        for other in range(len(mix)):
            mass += mix[other, WEIGHT] * (pieces[int(mix[other, PIECE_INDEX])].mode == mode)
        if mass > most:
            heaviest, most = mode, mass
        if mass > 1e-4:
            lowest = min(lowest, mode)
    return heaviest, lowest, most


@compiled
def _judge_well(
    shape: Shape, b: int, box: Floats, mix: Floats, earns: Floats, centre: Floats, blame: Floats
) -> tuple[float, float]:
    well, at, numbers, pieces = shape.relations[b], shape.at[b], shape.numbers, shape.pieces
    mode, lowest, mass = _round_mode(pieces, mix)
    outlet, supply, promised = centre[0, at[OUTLET]], centre[0, at[SUPPLY]], _mean(mix, LIQUID)
    rate = liquid = head = cost = other_mode = flowing = 0.0
    for i in range(len(mix)):
        share, its = mix[i, WEIGHT] / mass, pieces[int(mix[i, PIECE_INDEX])].mode
        flowing, head = flowing + share * mix[i, ON], head + share * mix[i, ON] * mix[i, HEAD]
        if its == mode:
            rate, liquid = rate + share * mix[i, RATE], liquid + share * mix[i, LIQUID]
            cost += share * (mix[i, COST] + 0.1 * mix[i, MOVED])
        else:
            other_mode += mix[i, WEIGHT] * (its - mode)
    index = well.first
    while index + 1 < well.end and (
        pieces[index].mode != mode or (rate > pieces[index].high and pieces[index + 1].mode == mode)
    ):
        index += 1
    piece, held = pieces[index], shape.flags[index] & HELD != 0
    choked = well.choke != 0 and not held and flowing > 0.0
    head = max(head / flowing, outlet) if choked else outlet
    # The same points, all at one pressure. What that changes is the pressures' doing, and the rest is the rate's.
    levelled = 0.0
    for i in range(len(mix)):
        levelled += mix[i, WEIGHT] * true_liquid(
            well, pieces[int(mix[i, PIECE_INDEX])], numbers, mix[i, RATE], head, supply
        )
    by_rate = levelled - true_liquid(well, piece, numbers, rate, head, supply)
    if choked and piece.on:
        head = _choke(well, piece, numbers, rate, outlet, supply, liquid)
        centre[0, at[HEAD]] = head
    centre[0, at[RATE]], centre[0, at[MODE]], centre[1, at[MODE]] = rate, mode, lowest

    undecided = 0.0
    if mass < 1.0 - 1e-10:
        away = abs(liquid - promised) + 0.3 * abs(rate - _mean(mix, RATE)) + 1e-3 * (1.0 - mass)
        undecided = tuning.UNDECIDED_LOSS * (
            away + min(abs(cost - _mean(mix, COST) - 0.1 * _mean(mix, MOVED)), 1.0)
        )
        below = mode - (other_mode < 0.0 or mode >= box[1, at[MODE]])
        _lay(blame, at[MODE], undecided, below, below + 1)
        excess, short, by_rate = promised - levelled, 0.0, 0.0
    else:
        excess, short = promised - true_liquid(well, piece, numbers, rate, head, supply), 0.0
        if well.kind == GRID and piece.on and not held:
            short = max(kickoff(well, numbers, head) - rate, head - top_head(well, numbers), 0.0)
        short += max(-response(well, head, supply), 0.0) * piece.on
    loss = _loss(earns[LIQUID], excess) + short
    if loss > 1e-14:
        output, heads = OUTLET, numbers[well.numbers + well.n0 : well.numbers + well.n0 + well.n1]
        spread = _spread(mix, OUTLET, box, at[OUTLET], outlet)
        own = _spread(mix, HEAD, box, at[HEAD], head)
        if choked and own > 1.5 * spread:
            output, spread = HEAD, own
        spread *= 0.3 if well.kind == GRID else abs(well.outlet_slope)
        own = abs(well.supply_slope) * _spread(mix, SUPPLY, box, at[SUPPLY], supply)
        if own > spread:
            output, spread, heads = SUPPLY, own, heads[:0]
        if (by_rate * excess > 0.5 * excess * excess > 0.5 * short * short or spread == 0.0) and _spread(
            mix, RATE, box, at[RATE], rate
        ) > 0.0:
            output, spread, heads = RATE, 1.0, numbers[well.numbers : well.numbers + well.n0]
        if spread > 0.0:
            point = _split_point(mix, output, box, at[output], centre[0, at[output]], heads)
            _lay(blame, at[output], loss, point, point)
    return loss + undecided, max(abs(excess), short, 1.0 - mass)


@compiled
def _judge_table(line: Records, numbers: Floats, mix: Floats, place: Floats, scores: Floats) -> float:
    """Returns the false part of the inlet pressure. Each coordinate scores what changes if it alone is not mixed."""
    liquid, oil, gas = _mean(mix, LINE_LIQUID), _mean(mix, LINE_OIL), _mean(mix, LINE_GAS)
    scores[RATE] = 1.0
    if oil < 1e-11:
        # The pressure in a line that carries nothing matters to no well.
        return _mean(mix, INLET) - place[OUTLET] if liquid + gas > 1e-9 else 0.0
    place[RATE], place[WATER_RATIO], place[GAS_RATIO] = table_ratios(line, liquid, oil, gas)
    excess = _mean(mix, INLET) - table_inlet(line, numbers, place[0], place[1], place[2], place[3])
    still = False
    for i in range(len(mix)):
        still = still or mix[i, LINE_OIL] <= 0.0
    point = np.empty(4)
    for j in range(4 if abs(excess) > 1e-13 and not still else 0):
        liquid = oil = gas = inlet = outlet = 0.0
        for i in range(len(mix)):
            for k in range(4):
                point[k] = place[k] if k == j else mix[i, k]
            flows, weight = table_flows(line, point[0], other_phase(line, point[2]), point[3]), mix[i, WEIGHT]
            liquid, oil, gas = liquid + weight * flows[0], oil + weight * flows[1], gas + weight * flows[2]
            inlet += weight * table_inlet(line, numbers, point[0], point[1], point[2], point[3])
            outlet += weight * point[1]
        rate, water, ratio = table_ratios(line, liquid, oil, gas)
        left = inlet - table_inlet(line, numbers, rate, outlet, water, ratio)
        scores[j] = min(max(1.0 - left / excess, 0.02), 1.0)
    return excess


@compiled
def _judge_plant(
    shape: Shape, b: int, box: Floats, mix: Floats, earns: Floats, centre: Floats, blame: Floats
) -> tuple[float, float]:
    """A pipe, a table or fuel."""
    part, at, numbers, place, scores = (
        shape.relations[b],
        shape.at[b],
        shape.numbers,
        np.empty(4),
        np.zeros(4),
    )
    for k in range(4):
        place[k] = _mean(mix, k)
    if part.kind == PIPE:
        excess = _mean(mix, INLET) - math.hypot(place[RATE], place[OUTLET])
        scores[RATE], scores[OUTLET] = 1.0, 1.0
    elif part.kind == FUEL:
        excess = _mean(mix, BURNT) - place[RATE] * true_fuel(part, numbers, place[SUCTION], place[DISCHARGE])
        scores[RATE], scores[SUCTION], scores[DISCHARGE] = 0.3, 1.0, 1.0
    else:
        excess = _judge_table(part, numbers, mix, place, scores)
    output, most, start, first, size = whole(-1), 0.0, part.numbers, 0, 0
    for k, knots in enumerate((part.n0, part.n1, part.n2, part.n3)):
        if k != OUTLET and at[k] > 0 and not (k == DISCHARGE and part.kind == FUEL):
            centre[0, at[k]] = min(max(place[k], box[0, at[k]]), box[1, at[k]])
        spread = _spread(mix, k, box, at[k], place[k])
        if part.kind == FUEL and k != RATE:
            spread = max(spread, 0.3 * (box[1, at[k]] - box[0, at[k]]))
        relative = spread * place[1 - k] if part.kind == PIPE and k < 2 else spread / (abs(place[k]) + 0.3)
        score = (scores[k] + 1e-3) * (relative + 1e-3 * spread)
        if score > most:
            output, most, first, size = k, score, start, knots
        start += knots
    loss = _loss(earns[INLET], excess)
    if part.kind == TABLE and box[0, at[RATE]] < 0.0:
        dry = 0.0
        for i in range(len(mix)):
            dry += mix[i, WEIGHT] * (mix[i, RATE] == DRY)
        if dry > 0.0:
            centre[0, at[RATE]] = DRY if dry > 0.5 else max(place[RATE], 0.0)
            _lay(blame, at[RATE], loss, DRY, 0.0)
            return loss, abs(excess)
    if output >= 0:
        point = _split_point(mix, output, box, at[output], place[output], numbers[first : first + size])
        _lay(blame, at[output], loss, point, point)
    return loss, abs(excess)


@compiled
def judge(shape: Shape, box: Floats, earns: Floats, support: Floats, verdict: Verdict) -> None:
    """Fill in the centre, the error, the worst violation and the split. `support` is in the relations' order."""
    centre, report, blame = verdict.centre, verdict.report, np.zeros((4, box.shape[1]))
    for j in range(box.shape[1]):
        centre[0, j] = centre[1, j] = box[0, j]
    report[ERROR] = report[VIOLATION] = 0.0
    for variables in (True, False):
        first = 0
        for end in range(1, len(support) + 1):
            if end < len(support) and support[end, OWNER] == support[first, OWNER]:
                continue
            mix, b, first = support[first:end], int(support[first, OWNER]), end
            kind, j, loss, violation = shape.relations[b].kind, shape.at[b, RATE], 0.0, 0.0
            if variables != (kind <= TRANSFER):
                continue
            if variables:
                level = centre[0, j] = _mean(mix, RATE)
                both, away = min(_mean(mix, IMPORTED), _mean(mix, EXPORTED)), abs(level - round(level))
                if kind == TRANSFER and both > 1e-12:
                    loss, violation = tuning.UNDECIDED_LOSS * both, both
                    _lay(blame, j, loss, 0.0, 0.0)
                elif kind == COUNT and away > 1e-6:
                    _lay(blame, j, tuning.COUNT_LOSS * away, math.floor(level), math.floor(level) + 1)
            elif kind <= GRID:
                loss, violation = _judge_well(shape, b, box, mix, earns[b], centre, blame)
            else:
                loss, violation = _judge_plant(shape, b, box, mix, earns[b], centre, blame)
            report[ERROR] += loss
            report[VIOLATION] = max(report[VIOLATION], violation)
    report[COORDINATE], most = -1, 0.0
    for j in range(box.shape[1]):
        # A narrow range cannot be the cause of a large error, whatever the relations make of it.
        laid = min(blame[TOTAL, j], tuning.STEEPEST_LOSS * (box[1, j] - box[0, j]))
        if laid > most and blame[LOWER_END, j] < box[1, j] and blame[UPPER_START, j] > box[0, j]:
            report[COORDINATE], report[BELOW], report[ABOVE] = j, blame[LOWER_END, j], blame[UPPER_START, j]
            most = laid
