"""How far a mixture of points is from a real setting, and which range to split to bring it nearer."""

import math

import numpy as np

from .. import tuning
from ..kernel.records import Floats, Records, compiled
from .blame import LOWER_END, TOTAL, UPPER_START, lay_blame, loss_from, mean_of, split_point, spread_of
from .judging_wells import judge_well
from .plant import other_phase, table_flows, table_inlet, table_ratios, true_fuel
from .records import (
    ABOVE,
    BELOW,
    BURNT,
    COORDINATE,
    COUNT,
    DISCHARGE,
    DRY,
    ERROR,
    EXPORTED,
    FUEL,
    GAS_RATIO,
    GRID,
    IMPORTED,
    INLET,
    LINE_GAS,
    LINE_LIQUID,
    LINE_OIL,
    OUTLET,
    OWNER,
    PIPE,
    RATE,
    SUCTION,
    TABLE,
    TRANSFER,
    VIOLATION,
    WATER_RATIO,
    WEIGHT,
    Shape,
    Verdict,
    whole,
)


@compiled
def _judge_table(line: Records, numbers: Floats, mix: Floats, place: Floats, scores: Floats) -> float:
    """Returns the false part of the inlet pressure. Each coordinate scores what changes if it alone is not mixed."""
    liquid, oil, gas = mean_of(mix, LINE_LIQUID), mean_of(mix, LINE_OIL), mean_of(mix, LINE_GAS)
    scores[RATE] = 1.0
    if oil < 1e-11:
        # The pressure in a line that carries nothing matters to no well.
        return mean_of(mix, INLET) - place[OUTLET] if liquid + gas > 1e-9 else 0.0
    place[RATE], place[WATER_RATIO], place[GAS_RATIO] = table_ratios(line, liquid, oil, gas)
    excess = mean_of(mix, INLET) - table_inlet(line, numbers, place[0], place[1], place[2], place[3])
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
        place[k] = mean_of(mix, k)
    if part.kind == PIPE:
        excess = mean_of(mix, INLET) - math.hypot(place[RATE], place[OUTLET])
        scores[RATE], scores[OUTLET] = 1.0, 1.0
    elif part.kind == FUEL:
        excess = mean_of(mix, BURNT) - place[RATE] * true_fuel(
            part, numbers, place[SUCTION], place[DISCHARGE]
        )
        scores[RATE], scores[SUCTION], scores[DISCHARGE] = 0.3, 1.0, 1.0
    else:
        excess = _judge_table(part, numbers, mix, place, scores)
    output, most, start, first, size = whole(-1), 0.0, part.numbers, 0, 0
    for k, knots in enumerate((part.n0, part.n1, part.n2, part.n3)):
        if k != OUTLET and at[k] > 0 and not (k == DISCHARGE and part.kind == FUEL):
            centre[0, at[k]] = min(max(place[k], box[0, at[k]]), box[1, at[k]])
        spread = spread_of(mix, k, box, at[k], place[k])
        if part.kind == FUEL and k != RATE:
            spread = max(spread, 0.3 * (box[1, at[k]] - box[0, at[k]]))
        relative = spread * place[1 - k] if part.kind == PIPE and k < 2 else spread / (abs(place[k]) + 0.3)
        score = (scores[k] + 1e-3) * (relative + 1e-3 * spread)
        if score > most:
            output, most, first, size = k, score, start, knots
        start += knots
    loss = loss_from(earns[INLET], excess)
    if part.kind == TABLE and box[0, at[RATE]] < 0.0:
        dry = 0.0
        for i in range(len(mix)):
            dry += mix[i, WEIGHT] * (mix[i, RATE] == DRY)
        if dry > 0.0:
            centre[0, at[RATE]] = DRY if dry > 0.5 else max(place[RATE], 0.0)
            lay_blame(blame, at[RATE], loss, DRY, 0.0)
            return loss, abs(excess)
    if output >= 0:
        point = split_point(mix, output, box, at[output], place[output], numbers[first : first + size])
        lay_blame(blame, at[output], loss, point, point)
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
                level = centre[0, j] = mean_of(mix, RATE)
                both, away = min(mean_of(mix, IMPORTED), mean_of(mix, EXPORTED)), abs(level - round(level))
                if kind == TRANSFER and both > 1e-12:
                    loss, violation = tuning.UNDECIDED_LOSS * both, both
                    lay_blame(blame, j, loss, 0.0, 0.0)
                elif kind == COUNT and away > 1e-6:
                    lay_blame(blame, j, tuning.COUNT_LOSS * away, math.floor(level), math.floor(level) + 1)
            elif kind <= GRID:
                loss, violation = judge_well(shape, b, box, mix, earns[b], centre, blame)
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
