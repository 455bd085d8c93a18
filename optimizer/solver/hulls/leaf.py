"""One leaf: the best mixture of each relation's points that meets the rows, and a bound that holds regardless."""

import numpy as np

from .. import tuning
from ..kernel.records import Floats, Records, compiled
from .judging import judge
from .plant import fuel_points, narrow_pipe, pipe_points, put, table_points
from .records import (
    CEILING,
    CUT_OFF,
    GRID,
    INLET,
    OPTIMAL,
    OUTCOME,
    OUTLET,
    OUTPUTS,
    OWNER,
    PIECE_INDEX,
    PIPE,
    PIVOTS,
    POINTS_USED,
    RATE,
    TABLE,
    TRANSFER,
    UNFINISHED,
    WEIGHT,
    Points,
    Shape,
    Verdict,
    whole,
)
from .simplex import Basis, best_point, optimise, output_prices, shortfall, start_basis
from .wells import well_points


@compiled
def _list_points(shape: Shape, box: Floats, out: Floats) -> tuple[Points, bool]:
    """Narrow the box, and list each relation's points with room for more. False if the box holds nothing."""
    relations, at, count = shape.relations, shape.at, len(shape.relations)
    points = Points(out, np.zeros(count, np.int64), np.zeros(count, np.int64))
    n, nothing = whole(0), np.zeros(OUTPUTS)
    # Lines are listed from the separators up, and supply pipes from the compressor down.
    for step in range(3 * count):
        b = step % count if step // count != 1 else 2 * count - 1 - step
        if relations[b].kind == PIPE:
            narrow_pipe(box, at[b, RATE], at[b, OUTLET], at[b, INLET])
        elif relations[b].kind == TABLE and step < count:
            points.first[b] = n
            points.end[b] = n = table_points(relations[b], shape.numbers, at[b], box, out, n)
        if relations[b].kind >= PIPE or step < count:
            for k in range(5):
                if box[0, at[b, k]] > box[1, at[b, k]]:
                    return points, False
    for b in range(count):
        kind, low, high = relations[b].kind, box[0, at[b, RATE]], box[1, at[b, RATE]]
        if kind == TABLE:
            continue
        points.first[b] = n
        if kind <= TRANSFER:
            for level in (low, high, min(max(0.0, low), high)):
                n = put(out, n, level, max(-level, 0.0), max(level, 0.0), 0.0)
        elif kind <= GRID:
            n = well_points(shape, b, box, nothing, count < 0, out, n)
        elif kind == PIPE:
            n = pipe_points(box, at[b, RATE], at[b, OUTLET], nothing, count < 0, out, n)
        else:
            n = fuel_points(relations[b], shape.numbers, at[b], box, out, n)
        if n == points.first[b]:
            return points, False
        points.end[b] = n
        n += tuning.SPARE_POINTS * relations[b].arcs
    return points, True


@compiled
def _keep_point(points: Points, b: int, listed: int, basic: Records, j: int, earns: Floats) -> int:
    """Add point j to block b, after its `listed` points, or in place of a worse one that is not `basic`."""
    values, place = points.values, points.end[b]
    if place < listed + tuning.SPARE_POINTS:
        points.end[b] += 1
    else:
        place, worst = -1, best_point(values, j, j + 1, earns)[1]
        for old in range(listed, points.end[b]):
            value = best_point(values, old, old + 1, earns)[1]
            if value < worst and not basic[old]:
                place, worst = old, value
    for k in range(PIECE_INDEX + 1 if place >= 0 else 0):
        values[place, k] = values[j, k]
    return int(place >= 0)


@compiled
def _lagrangian(
    shape: Shape, box: Floats, gains: Floats, points: Points, listed: Records, basic: Records, prices: Floats
) -> tuple[float, int]:
    """The bound at these prices, for which each relation takes its very best point.

    On a curved relation that may be a new one, which is kept. Also returns how many were.
    """
    values, earns, total, added = points.values, np.empty(OUTPUTS), 0.0, 0
    for r in range(len(shape.rows.right)):
        total += prices[r] * shape.rows.right[r]
    spare = len(values) - tuning.NEW_POINTS
    for b in range(len(gains)):
        output_prices(shape.rows, gains, prices, b, earns)
        known = best = best_point(values, points.first[b], points.end[b], earns)[1]
        end = spare
        if shape.relations[b].kind == PIPE:
            end = pipe_points(box, shape.at[b, RATE], shape.at[b, OUTLET], earns, b >= 0, values, spare)
        elif shape.relations[b].arcs:
            end = well_points(shape, b, box, earns, b >= 0, values, spare)
        for j in range(spare, end):
            value = best_point(values, j, j + 1, earns)[1]
            best = max(best, value)
            if value > known + 1e-13 * (1.0 + abs(known)):
                added += _keep_point(points, b, listed[b], basic, j, earns)
        total += best
    return total, added


@compiled
def _read_support(shape: Shape, points: Points, basis: Basis, verdict: Verdict) -> int:
    rows, support, n = shape.rows, verdict.support, 0
    for b in range(len(basis.key)):
        first, total = n, 0.0
        for i in range(-1, len(basis.basic)):
            if i < 0 or basis.block[i] == b:
                j, weight = (basis.key[b], basis.key_weight[b]) if i < 0 else (basis.basic[i], basis.level[i])
                if weight > 1e-13:
                    for k in range(PIECE_INDEX + 1):
                        support[n, k] = points.values[j, k]
                    support[n, OWNER], support[n, WEIGHT], total, n = b, weight, total + weight, n + 1
        for i in range(first, n):
            support[i, WEIGHT] /= total
            for k in range(OUTPUTS):
                verdict.usage[0] += support[i, WEIGHT] * shape.gains[b, k] * support[i, k]
            for e in range(rows.inner[b], rows.first[b + 1]):
                entry = rows.entries[e]
                used = support[i, WEIGHT] * entry.coefficient * support[i, entry.output]
                verdict.usage[1 + entry.row - len(rows.right)] += used
    return n


@compiled
def _solve(
    shape: Shape,
    box: Floats,
    gains: Floats,
    prices: Floats,
    cutoff: float,
    tolerance: float,
    deadline: float,
    out: Floats,
    verdict: Verdict,
) -> int:
    """Returns the number of points with weight, or 0 if the bound fell to the cutoff."""
    rows, report, size = shape.rows, verdict.report, len(shape.rows.right)
    report[OUTCOME], report[CEILING] = CUT_OFF, -np.inf
    points, possible = _list_points(shape, box, out)
    if not possible:
        return 0
    listed, basic = points.end.copy(), np.zeros(points.end.max() + tuning.SPARE_POINTS, np.bool_)
    report[CEILING] = _lagrangian(shape, box, gains, points, listed, basic, prices)[0]
    if report[CEILING] <= cutoff:
        return 0
    basis = start_basis(rows, gains, points, prices)
    # The prices stay within `reach` of their start, which widens until no row needs its elasticity.
    start, low, high, reach, outcome = (
        prices.copy(),
        np.empty(size),
        np.empty(size),
        tuning.FIRST_REACH,
        UNFINISHED,
    )
    for _ in range(tuning.LEAF_ROUNDS):
        for r in range(size):
            low[r], high[r] = max(start[r] - reach, rows.least_price[r]), start[r] + reach
        value, pivots = optimise(rows, gains, points, basis, low, high, prices, deadline)
        report[PIVOTS] += abs(pivots)
        basic.fill(False)
        for j in basis.key:
            basic[j] = True
        for j in basis.basic:
            if j >= 0:
                basic[j] = True
        bound, added = _lagrangian(shape, box, gains, points, listed, basic, prices)
        report[CEILING] = min(report[CEILING], bound)
        if report[CEILING] <= cutoff:
            return 0
        missed = shortfall(rows, basis, low)
        if pivots < 0 or not abs(value) < np.inf:
            break
        if added and bound - value > max(tolerance, 0.3 * missed * reach):
            continue
        if missed <= tuning.FEASIBLE or reach > tuning.LAST_REACH:
            outcome = OPTIMAL
            break
        # Prices at which even worthless outputs cannot pay for the rows are a proof that nothing meets them.
        if (
            reach > 1.0
            and _lagrangian(shape, box, 0.0 * gains, points, listed, basic, prices)[0] < -1e-11 * reach
        ):
            report[CEILING] = -np.inf
            return 0
        reach *= tuning.REACH_GROWTH
    report[OUTCOME] = outcome
    return _read_support(shape, points, basis, verdict)


@compiled
def solve_leaf(
    shape: Shape,
    box: Floats,
    prices: Floats,
    cutoff: float,
    tolerance: float,
    deadline: float,
    out: Floats,
    verdict: Verdict,
) -> None:
    """`prices` has a start for the cluster's own rows, which it replaces, and then the shared rows' prices.

    It narrows `box`, and works in `out`. If the verdict comes with a support, that is only judged.
    """
    rows, gains, used = shape.rows, shape.gains.copy(), int(verdict.report[POINTS_USED])
    for b in range(len(gains)):
        for e in range(rows.inner[b], rows.first[b + 1]):
            gains[b, rows.entries[e].output] -= rows.entries[e].coefficient * prices[rows.entries[e].row]
    if not used:
        verdict.report[POINTS_USED] = used = _solve(
            shape, box, gains, prices, cutoff, tolerance, deadline, out, verdict
        )
    if used:
        for b in range(len(gains)):
            output_prices(rows, gains, prices, b, gains[b])
        judge(shape, box, gains, verdict.support[:used], verdict)
    for r in range(len(rows.right)):
        prices[r] = min(max(prices[r], -tuning.HIGHEST_START), tuning.HIGHEST_START)
