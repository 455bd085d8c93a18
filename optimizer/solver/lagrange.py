"""The Lagrangian bound of section 3.3, and branching on transfers to close the gap that it leaves.

A bound is always a sum of the subproblems' own bounds, never of their best patterns. Where no single gas
price proves the plan, some network jumps between two exports at the best price. Its range is split between
them, and each side gets a price of its own.
"""

import heapq
from dataclasses import dataclass, replace
from itertools import count
from math import inf

import numpy as np

from .market import Market
from .node import Ask
from .records import Floats
from .run import Run
from .transfer import settle, settle_or_keep, transfer_resolve
from .tree import MOST_LEAVES, Column, Searched, Tree, search

FIRST_BUDGET = 150
_LARGEST_BUDGET = 4_000
_MOST_COLUMNS = 12
_MOST_PRICES = 25
_MANY_NETWORKS = 6


@dataclass
class Region:
    """A range of net export for every network, with a tree and some feasible patterns for each."""

    least: Floats
    most: Floats
    trees: list[Tree]
    columns: list[list[Column]]
    price: float
    bound: float = inf

    def known(self, run: Run, network: int) -> Column | None:
        columns = [*self.columns[network], *([run.best.columns[network]] if run.best else [])]
        low, high = self.least[network] - 1e-9, self.most[network] + 1e-9
        inside = [column for column in columns if low <= column.solution.export <= high]
        return max(inside, key=lambda column: column.value(self.price), default=None)


def sweep(run: Run, region: Region, slack: float, budget: int) -> list[Searched]:
    """Problem (17b) for every network, at the region's price."""
    jobs = [
        (
            block,
            region.trees[t],
            Ask(region.price, least, most),
            slack,
            region.known(run, t),
            budget,
            run.deadline,
        )
        for t, (block, least, most) in enumerate(
            zip(run.blocks, region.least.tolist(), region.most.tolist(), strict=True)
        )
    ]
    results = run.workers.map(search, jobs, run.check_ahead if region.bound == inf else None)
    run.nodes += sum(result.nodes for result in results)
    region.trees = [result.tree for result in results]
    region.columns = [
        [*columns[1 - _MOST_COLUMNS :], result.best] if result.best else columns
        for columns, result in zip(region.columns, results, strict=True)
    ]
    bounds = [result.bound for result in results]
    region.bound = -inf if -inf in bounds else min(region.bound, sum(bounds) + run.sale.profit(region.price))
    return results


@dataclass
class _Prover:
    run: Run
    size: float
    """About the field's value, which sets tolerances until there is a plan."""
    elsewhere: float = -inf
    """The highest bound of the other regions."""

    def _finished(self, region: Region) -> bool:
        self.run.prove(max(region.bound, self.elsewhere))
        return region.bound <= self.run.goal or self.run.spent

    def _value_at_price(self, region: Region) -> tuple[float, list[Column]]:
        """Sweep until the price has proved the goal or plainly cannot. Returns the patterns' Lagrangian."""
        run, networks = self.run, len(region.trees)
        allowance = run.allowance(run.best.score if run.best else self.size)
        # A search ends about half its slack above its best pattern, and among many networks that averages out.
        slack, budget = (1.5 if networks >= _MANY_NETWORKS else 1.0) * allowance / networks, FIRST_BUDGET
        while True:
            results = sweep(run, region, slack, budget)
            columns = [result.best for result in results if result.best]
            value = sum(column.value(region.price) for column in columns) + run.sale.profit(region.price)
            if len(columns) == networks and not (self._finished(region) and run.best):
                exports = np.array([column.solution.export for column in columns])
                surplus = float(exports.sum())
                if abs(surplus - run.sale.volume(region.price, surplus)) < 1e-6:
                    settle_or_keep(run, columns, exports, region.price, value - 0.2 * allowance)
                else:
                    settle(run, columns, region.price)
            if self._finished(region):
                return value, []
            spread = sum(result.bound for result in results) + run.sale.profit(region.price) - value
            room = run.goal - value
            if all(result.finished for result in results):
                if len(columns) < networks or room < 0.05 * allowance or slack * networks <= room:
                    return value, columns if len(columns) == networks else []
                slack = max(0.9 * room / networks, slack * min(0.7 * room / spread, 0.7))
            elif len(columns) == networks and run.best and spread < -0.3 * room:
                return value, columns
            elif max(map(len, region.trees)) > MOST_LEAVES or sum(map(len, region.trees)) > 3 * MOST_LEAVES:
                return value, []
            else:
                budget = min(2 * budget, _LARGEST_BUDGET)

    def tighten(self, region: Region) -> Market | None:
        """Search the price. Returns the market if the region needs splitting."""
        run, market = self.run, Market(self.run.sale)
        floor = -sum(block.most_value for block in run.blocks) - abs(run.sale.price) * run.sale.limit
        for _ in range(_MOST_PRICES):
            value, columns = self._value_at_price(region)
            if region.bound < floor:
                region.bound = -inf
            if not columns or region.bound == -inf:
                return None
            solutions = [column.solution for column in columns]
            exports, slopes = np.array([(solution.export, solution.export_slope) for solution in solutions]).T
            if market.last is None and not slopes.any() and run.best:
                slopes = np.array([column.solution.export_slope for column in run.best.priced])
            market.record(region.price, value, exports, slopes)
            price = market.next_price()
            if market.short and market.long:
                lowest = min(market.short.value, market.long.value)
                distance = lowest - run.goal if run.best else 0.01 * abs(self.size)
                if price is None or market.uncertainty <= max(
                    0.3 * distance, 0.01 * run.allowance(self.size)
                ):
                    break
            if price is None:
                return None
            region.price = price
        return market if market.short and market.long else None

    def split(self, region: Region, market: Market) -> list[Region]:
        run = self.run
        assert market.short and market.long
        exports, low, high = market.blend(), market.short.exports, market.long.exports
        slack = run.allowance(self.size) / len(exports)
        transfer_resolve(run, region.trees, exports, region.price, slack, FIRST_BUDGET)
        smooth = np.minimum(market.short.slopes, market.long.slopes) * (
            market.long.price - market.short.price
        )
        network = int((high - low - np.minimum(smooth, 0.9 * (high - low))).argmax())
        margin = 0.1 * (high[network] - low[network])
        if margin < 1e-9:
            return []
        at = min(max(exports[network], low[network] + margin), high[network] - margin)
        below, above = region.most.copy(), region.least.copy()
        below[network] = above[network] = at
        ranges = run.narrow(region.least, below), run.narrow(above, region.most)
        return [
            replace(region, least=least, most=most) for least, most in ranges if (least <= most + 1e-12).all()
        ]


def close_gap(run: Run, whole: Region, size: float) -> None:
    """Work on the bound and the plan until they meet, time is up, or nothing is left to try.

    `whole` is left holding the trees for the full ranges, for a later solve to start from.
    """
    prover, order = _Prover(run, size), count()
    heap = [(-whole.bound, next(order), whole)]
    closed = -inf
    while heap and not run.done:
        region = heapq.heappop(heap)[2]
        prover.elsewhere = max(closed, -heap[0][0] if heap else -inf)
        market = prover.tighten(region) if region.bound > run.goal else None
        children = prover.split(region, market) if market else []
        for child in children:
            heapq.heappush(heap, (-child.bound, next(order), child))
        if not children:
            closed = max(closed, region.bound)
        run.prove(max(closed, -heap[0][0] if heap else -inf))
        if run.spent:
            return
