"""The simplex method for a programme in which each block spreads a weight of one over its points.

One basic point of each block is its *key*, and the others count as differences from it. That takes the sums of
weights out of the basis (Dantzig and Van Slyke's generalised upper bounds), which general solvers do not do.
Every row is elastic: it may be missed at a price that the caller sets, so any choice of keys is a start.
No bound rests on this code. Bounds are Lagrangian values, which hold for any prices.
"""

from typing import NamedTuple

import numpy as np

from .. import tuning
from ..kernel.clock import is_past
from ..kernel.records import Floats, Records, compiled
from .records import Points, Rows, whole


class Basis(NamedTuple):
    """`basic[i]` is a point, or -1 - 2 r for a surplus in row r, or -2 - 2 r for a shortage."""

    key: Records
    key_weight: Floats
    basic: Records
    block: Records
    level: Floats
    inverse: Floats  # transposed: by row, then by place in the basis


@compiled
def output_prices(rows: Rows, gains: Floats, prices: Floats, b: int, out: Floats) -> None:
    """What a unit of each of block b's outputs earns, after paying for the rows that it enters."""
    for k in range(gains.shape[1]):
        out[k] = gains[b, k]
    for e in range(rows.first[b], rows.inner[b]):
        out[rows.entries[e].output] -= rows.entries[e].coefficient * prices[rows.entries[e].row]


@compiled
def best_point(values: Floats, first: int, end: int, earns: Floats) -> tuple[int, float]:
    best, most = first, -np.inf
    for j in range(first, end):
        point, value = np.uint64(j), 0.0  # unsigned, which spares a test for counting from the end
        for k in range(len(earns)):
            value += earns[k] * values[point, k]
        if value > most:
            best, most = j, value
    return best, most


@compiled
def start_basis(rows: Rows, gains: Floats, points: Points, prices: Floats) -> Basis:
    """Each block's best point at these prices, and the elasticity that makes up the rest."""
    size, blocks, earns = len(rows.right), len(gains), np.empty(gains.shape[1])
    key, level, basic = np.empty(blocks, np.int64), rows.right.copy(), np.empty(size, np.int64)
    for b in range(blocks):
        output_prices(rows, gains, prices, b, earns)
        key[b] = best_point(points.values, points.first[b], points.end[b], earns)[0]
        for e in range(rows.first[b], rows.inner[b]):
            level[rows.entries[e].row] -= (
                rows.entries[e].coefficient * points.values[key[b], rows.entries[e].output]
            )
    inverse = np.zeros((size, size))
    for r in range(size):
        inverse[r, r], basic[r] = (1.0, -1 - 2 * r) if level[r] >= 0.0 else (-1.0, -2 - 2 * r)
        level[r] = abs(level[r])
    return Basis(key, np.ones(blocks), basic, np.full(size, -1), level, inverse)


@compiled
def _set_prices(
    gains: Floats, values: Floats, basis: Basis, low: Floats, high: Floats, prices: Floats
) -> float:
    """The prices at which every basic column breaks even. Returns the solution's value."""
    size, value = len(low), 0.0
    earned = np.zeros(size)
    for i in range(size):
        j, b = basis.basic[i], basis.block[i]
        if j < 0:
            earned[i] = low[(-1 - j) // 2] if j % 2 else -high[(-1 - j) // 2]
        else:
            for k in range(gains.shape[1]):
                earned[i] += gains[b, k] * (values[j, k] - values[basis.key[b], k])
        value += earned[i] * basis.level[i]
    for r in range(size):
        price = 0.0
        for i in range(size):
            price += basis.inverse[r, i] * earned[i]
        prices[r] = price
    for b in range(len(gains)):
        for k in range(gains.shape[1]):
            value += gains[b, k] * values[basis.key[b], k]
    return value


@compiled
def _leaving(basis: Basis, falls: Floats, key_falls: Floats, entering_block: int) -> tuple[int, int, float]:
    """Harris's ratio test. Returns the place or else the block whose key leaves, and the step."""
    level, block, key_weight, size = basis.level, basis.block, basis.key_weight, len(falls)
    largest = 0.0
    for i in range(size):
        largest = max(largest, abs(falls[i]))
    least, reach = tuning.LEAST_PIVOT * largest, np.inf
    for i in range(size + 1):
        b = block[i] if i < size else entering_block
        if i < size and falls[i] > least:
            reach = min(reach, (max(level[i], 0.0) + tuning.SIMPLEX_PLAY) / falls[i])
        if b >= 0 and key_falls[b] > least:
            reach = min(reach, (max(key_weight[b], 0.0) + tuning.SIMPLEX_PLAY) / key_falls[b])
    place, keyed, pivot, step = -1, -1, least, np.inf
    for i in range(size + 1):
        b = block[i] if i < size else entering_block
        if i < size and falls[i] > pivot and level[i] <= reach * falls[i]:
            place, keyed, pivot, step = i, -1, falls[i], max(level[i], 0.0) / falls[i]
        if b >= 0 and key_falls[b] > pivot and key_weight[b] <= reach * key_falls[b]:
            place, keyed, pivot, step = -1, b, key_falls[b], max(key_weight[b], 0.0) / key_falls[b]
    return place, keyed, step


@compiled
def _demote_key(basis: Basis, b: int) -> int:
    """Swap block b's key with another of its basic points. Returns that place, or -1 if there is none."""
    place, inverse = -1, basis.inverse
    for i in range(len(basis.basic)):
        if basis.block[i] == b:
            if place < 0:
                place = i
            for r in range(len(basis.basic)):
                inverse[r, place] = -inverse[r, i] + (0.0 if i == place else inverse[r, place])
    if place >= 0:
        basis.key[b], basis.basic[place] = basis.basic[place], basis.key[b]
        basis.key_weight[b], basis.level[place] = basis.level[place], basis.key_weight[b]
    return place


@compiled
def optimise(
    rows: Rows,
    gains: Floats,
    points: Points,
    basis: Basis,
    low: Floats,
    high: Floats,
    prices: Floats,
    deadline: float,
) -> tuple[float, int]:
    """Pivot to the optimum with each row's price between `low` and `high`, and fill in `prices`.

    Returns the value and the number of pivots, which is negative if it gave up or passed the deadline.
    """
    key, key_weight, basic, block, level, inverse = basis
    entries, first, inner, values = rows.entries, rows.first, rows.inner, points.values
    size, blocks, width = len(low), len(gains), gains.shape[1]
    earns, falls, key_falls = np.empty(width), np.empty(size), np.zeros(blocks)
    _set_prices(gains, values, basis, low, high, prices)
    b, stalled, pivots = 0, 0, -1
    for count in range(tuning.PIVOTS_PER_ROW * (size + blocks + 10)):
        if count % 32 == 0 and is_past(deadline):
            break
        entering, owner, gain, highest = 0, whole(-1), 0.0, 0.0
        for r in range(size):
            highest = max(highest, abs(prices[r]))
            excess = max(low[r] - prices[r], prices[r] - high[r])
            if excess > gain:
                entering, gain = -1 - 2 * r - (prices[r] > high[r]), excess
        noise = tuning.SIMPLEX_GAIN * (1.0 + highest)
        if gain <= noise:
            # The best of the next few blocks. Taking fewer, in turn, also breaks a cycle.
            seen, enough = 0, tuning.PRICED_POINTS if stalled < size + 10 else stalled % 7
            for _ in range(blocks):
                b = b + 1 if b + 1 < blocks else 0
                for k in range(width):
                    earns[k] = gains[b, k]
                for e in range(first[b], inner[b]):
                    earns[entries[e].output] -= entries[e].coefficient * prices[entries[e].row]
                j, most = best_point(values, points.first[b], points.end[b], earns)
                for k in range(width):
                    most -= earns[k] * values[key[b], k]
                if most > gain and j != key[b]:
                    entering, owner, gain = j, b, most
                seen += points.end[b] - points.first[b]
                if gain > noise and seen >= enough:
                    break
        if gain <= noise:
            pivots = count
            break

        # How fast each basic weight falls as the entering one rises.
        for i in range(size):
            falls[i] = (
                0.0 if owner >= 0 else inverse[(-1 - entering) // 2, i] * (1.0 if entering % 2 else -1.0)
            )
        if owner >= 0:
            key_falls[owner] = 1.0
            for e in range(first[owner], inner[owner]):
                output, row = entries[e].output, entries[e].row
                change = entries[e].coefficient * (values[entering, output] - values[key[owner], output])
                if change != 0.0:
                    for i in range(size):
                        falls[i] += change * inverse[row, i]
        for i in range(size):
            if block[i] >= 0:
                key_falls[block[i]] -= falls[i]
        place, keyed, step = _leaving(basis, falls, key_falls, owner)
        if step == np.inf:
            break
        stalled = 0 if step * gain > 1e-15 else stalled + 1
        key_fall = key_falls[max(keyed, 0)]
        for i in range(size + 1):
            if i < size:
                level[i] -= step * falls[i]
            its = block[i] if i < size else owner
            if its >= 0:
                key_weight[its] -= step * key_falls[its]
                key_falls[its] = 0.0
        if keyed >= 0:
            place = _demote_key(basis, keyed)
            if place < 0:
                key[owner], key_weight[owner] = entering, 1.0
                continue
            falls[place] = key_fall
        for r in range(size):
            if inverse[r, place] != 0.0:
                share = inverse[r, place] / falls[place]
                for i in range(size):
                    inverse[r, i] -= share * falls[i]
                inverse[r, place] = share
                prices[r] += gain * share
        basic[place], block[place], level[place] = entering, owner, step
    value = _set_prices(gains, values, basis, low, high, prices)
    for r in range(size):
        prices[r] = min(max(prices[r], low[r]), high[r])
    return value, pivots


@compiled
def shortfall(rows: Rows, basis: Basis, low: Floats) -> float:
    """How much elasticity the solution uses, other than the true slack of a limit."""
    total = 0.0
    for i in range(len(low)):
        j = basis.basic[i]
        if j < 0 and not (j % 2 and low[(-1 - j) // 2] <= rows.least_price[(-1 - j) // 2]):
            total += max(basis.level[i], 0.0)
    return total


@compiled
def solve_master(
    rows: Rows, gains: Floats, points: Points, low: Floats, high: Floats, prices: Floats, weights: Floats
) -> tuple[float, float]:
    """One programme from `prices`, which it replaces. Returns its value and its shortfall."""
    basis = start_basis(rows, gains, points, prices)
    value = optimise(rows, gains, points, basis, low, high, prices, np.inf)[0]
    for b in range(len(gains)):
        weights[basis.key[b]] = basis.key_weight[b]
    for i in range(len(low)):
        if basis.basic[i] >= 0:
            weights[basis.basic[i]] += basis.level[i]
    return value, shortfall(rows, basis, low)
