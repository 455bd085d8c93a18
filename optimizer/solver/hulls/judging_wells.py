"""How far a well's mixture of points is from a real setting."""

import numpy as np

from .. import tuning
from ..kernel.arcs import curve
from ..kernel.records import LAST_MODE, Floats, Records, compiled
from .blame import lay_blame, loss_from, mean_of, split_point, spread_of
from .records import (
    COST,
    GRID,
    HEAD,
    HELD,
    LIQUID,
    MODE,
    MOVED,
    ON,
    OUTLET,
    PIECE_INDEX,
    RATE,
    SUPPLY,
    WEIGHT,
    Shape,
)
from .wells import kickoff, next_head, response, top_head, true_liquid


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
def judge_well(
    shape: Shape, b: int, box: Floats, mix: Floats, earns: Floats, centre: Floats, blame: Floats
) -> tuple[float, float]:
    well, at, numbers, pieces = shape.relations[b], shape.at[b], shape.numbers, shape.pieces
    mode, lowest, mass = _round_mode(pieces, mix)
    outlet, supply, promised = centre[0, at[OUTLET]], centre[0, at[SUPPLY]], mean_of(mix, LIQUID)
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
        away = abs(liquid - promised) + 0.3 * abs(rate - mean_of(mix, RATE)) + 1e-3 * (1.0 - mass)
        undecided = tuning.UNDECIDED_LOSS * (
            away + min(abs(cost - mean_of(mix, COST) - 0.1 * mean_of(mix, MOVED)), 1.0)
        )
        below = mode - (other_mode < 0.0 or mode >= box[1, at[MODE]])
        lay_blame(blame, at[MODE], undecided, below, below + 1)
        excess, short, by_rate = promised - levelled, 0.0, 0.0
    else:
        excess, short = promised - true_liquid(well, piece, numbers, rate, head, supply), 0.0
        if well.kind == GRID and piece.on and not held:
            short = max(kickoff(well, numbers, head) - rate, head - top_head(well, numbers), 0.0)
        short += max(-response(well, head, supply), 0.0) * piece.on
    loss = loss_from(earns[LIQUID], excess) + short
    if loss > 1e-14:
        output, heads = OUTLET, numbers[well.numbers + well.n0 : well.numbers + well.n0 + well.n1]
        spread = spread_of(mix, OUTLET, box, at[OUTLET], outlet)
        own = spread_of(mix, HEAD, box, at[HEAD], head)
        if choked and own > 1.5 * spread:
            output, spread = HEAD, own
        spread *= 0.3 if well.kind == GRID else abs(well.outlet_slope)
        own = abs(well.supply_slope) * spread_of(mix, SUPPLY, box, at[SUPPLY], supply)
        if own > spread:
            output, spread, heads = SUPPLY, own, heads[:0]
        if (by_rate * excess > 0.5 * excess * excess > 0.5 * short * short or spread == 0.0) and spread_of(
            mix, RATE, box, at[RATE], rate
        ) > 0.0:
            output, spread, heads = RATE, 1.0, numbers[well.numbers : well.numbers + well.n0]
        if spread > 0.0:
            point = split_point(mix, output, box, at[output], centre[0, at[output]], heads)
            lay_blame(blame, at[output], loss, point, point)
    return loss + undecided, max(abs(excess), short, 1.0 - mass)
