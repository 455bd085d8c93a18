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

from .. import tuning
from ..budget import Budget
from ..incumbent import Candidate, Incumbent
from ..kernel.records import Floats, Subproblem
from ..model.decomposition import Decomposition
from ..search.separators import search_network
from ..search.tree import Column, Searched, Tree
from .market import Market
from .transfer import TransferResolve


@dataclass
class Region:
    """A range of net export for every network, with a tree and some feasible patterns for each."""

    least: Floats
    most: Floats
    trees: list[Tree]
    columns: list[list[Column]]
    price: float
    bound: float = inf

    def known(self, network: int, best: Candidate | None) -> Column | None:
        columns = [*self.columns[network], *([best.columns[network]] if best else [])]
        low, high = self.least[network] - 1e-9, self.most[network] + 1e-9
        inside = [column for column in columns if low <= column.solution.export <= high]
        return max(inside, key=lambda column: column.value(self.price), default=None)


@dataclass
class Prover:
    networks: Decomposition
    incumbent: Incumbent
    budget: Budget
    resolver: TransferResolve
    size: float  # about the field's value, which sets tolerances until there is a plan
    elsewhere: float = -inf  # the highest bound of the other regions

    def close_gap(self, whole: Region) -> None:
        """Work on the bound and the plan until they meet, time is up, or nothing is left to try.

        `whole` is left holding the trees for the full ranges, for a later solve to start from.
        """
        incumbent, order, closed = self.incumbent, count(), -inf
        heap = [(-whole.bound, next(order), whole)]
        # However late it is, one sweep is made if there is no bound yet.
        while heap and not (incumbent.done and incumbent.bound < inf):
            region = heapq.heappop(heap)[2]
            self.elsewhere = max(closed, -heap[0][0] if heap else -inf)
            market = self._search_price(region) if region.bound > incumbent.goal else None
            children = self._split(region, market) if market else []
            for child in children:
                heapq.heappush(heap, (-child.bound, next(order), child))
            if not children:
                closed = max(closed, region.bound)
            incumbent.prove(max(closed, -heap[0][0] if heap else -inf))
            if incumbent.spent:
                return

    def _sweep(self, region: Region, slack: float, nodes: int) -> list[Searched]:
        """Problem (17b) for every network, at the region's price."""
        budget, best, price = self.budget, self.incumbent.best, region.price
        subs = [
            Subproblem(price, *ends) for ends in zip(region.least.tolist(), region.most.tolist(), strict=True)
        ]
        nodes = int(min(nodes, max(budget.node_limit - budget.nodes, tuning.DIVE_NODES)))
        jobs = [
            (block, region.trees[t], subs[t], slack, region.known(t, best), nodes, budget.deadline)
            for t, block in enumerate(self.networks.blocks)
        ]
        results = budget.workers.map(
            search_network, jobs, self.incumbent.check_ahead if region.bound == inf else None
        )
        budget.nodes += sum(result.nodes for result in results)
        if any(result.failures for result in results):
            budget.fallbacks.add("node-failed")
        region.trees = [result.tree for result in results]
        region.columns = [
            [*columns[1 - tuning.MOST_COLUMNS :], result.best] if result.best else columns
            for columns, result in zip(region.columns, results, strict=True)
        ]
        bounds = [result.bound for result in results]
        region.bound = (
            -inf if -inf in bounds else min(region.bound, sum(bounds) + self.networks.sale.profit(price))
        )
        return results

    def _finished(self, region: Region) -> bool:
        self.incumbent.prove(max(region.bound, self.elsewhere))
        return region.bound <= self.incumbent.goal or self.incumbent.spent

    def _value_at_price(self, region: Region) -> tuple[float, list[Column]]:
        """Sweep until the price has proved the goal or plainly cannot. Returns the patterns' Lagrangian."""
        incumbent, sale, price, networks = self.incumbent, self.networks.sale, region.price, len(region.trees)
        allowance = self.budget.allowance(incumbent.best.score if incumbent.best else self.size)
        # A search ends about half its slack above its best pattern, and among many networks that averages out.
        slack, nodes = (
            (1.5 if networks >= tuning.MANY_NETWORKS else 1.0) * allowance / networks,
            tuning.FIRST_NODES,
        )
        while True:
            results = self._sweep(region, slack, nodes)
            columns = [result.best for result in results if result.best]
            value = sum(column.value(price) for column in columns) + sale.profit(price)
            if len(columns) == networks and not (self._finished(region) and incumbent.best):
                exports = np.array([column.solution.export for column in columns])
                surplus = float(exports.sum())
                if abs(surplus - sale.volume(price, surplus)) < 1e-6:
                    self.resolver.settle_or_keep(columns, exports, price, value - 0.2 * allowance)
                else:
                    self.resolver.settle(columns, price)
            if self._finished(region):
                return value, []
            spread = sum(result.bound for result in results) + sale.profit(price) - value
            room, leaves = incumbent.goal - value, [len(tree) for tree in region.trees]
            if all(result.finished for result in results):
                if len(columns) < networks or room < 0.05 * allowance or slack * networks <= room:
                    return value, columns if len(columns) == networks else []
                slack = max(0.9 * room / networks, slack * min(0.7 * room / spread, 0.7))
            elif len(columns) == networks and incumbent.best and spread < -0.3 * room:
                return value, columns
            elif max(leaves) > tuning.MOST_LEAVES or sum(leaves) > 3 * tuning.MOST_LEAVES:
                return value, []
            else:
                nodes = min(2 * nodes, tuning.MOST_NODES)

    def _search_price(self, region: Region) -> Market | None:
        """Returns the market if the region needs splitting."""
        incumbent, market = self.incumbent, Market(self.networks.sale)
        for _ in range(tuning.BOUND_PRICES):
            value, columns = self._value_at_price(region)
            if region.bound < self.networks.floor:
                region.bound = -inf
            if not columns or region.bound == -inf:
                return None
            exports, slopes = np.array([(c.solution.export, c.solution.export_slope) for c in columns]).T
            if market.last is None and not slopes.any() and incumbent.best:
                slopes = np.array([column.solution.export_slope for column in incumbent.best.priced])
            market.record(region.price, value, exports, slopes)
            price = market.next_price()
            if market.short and market.long:
                lowest = min(market.short.value, market.long.value)
                distance = lowest - incumbent.goal if incumbent.best else 0.01 * abs(self.size)
                enough = max(0.3 * distance, 0.01 * self.budget.allowance(self.size))
                if price is None or market.uncertainty <= enough:
                    break
            if price is None:
                return None
            region.price = price
        return market if market.short and market.long else None

    def _split(self, region: Region, market: Market) -> list[Region]:
        assert market.short and market.long
        exports, low, high = market.blend(), market.short.exports, market.long.exports
        self.resolver.repeat(
            region.trees, exports, region.price, self.budget.allowance(self.size) / len(exports)
        )
        smooth = np.minimum(market.short.slopes, market.long.slopes) * (
            market.long.price - market.short.price
        )
        network = int((high - low - np.minimum(smooth, 0.9 * (high - low))).argmax())
        margin = 0.1 * (high[network] - low[network])
        if margin < 1e-9:
            return []
        below, above = region.most.copy(), region.least.copy()
        below[network] = above[network] = min(
            max(exports[network], low[network] + margin), high[network] - margin
        )
        ranges = self.networks.narrow(region.least, below), self.networks.narrow(above, region.most)
        return [
            replace(region, least=least, most=most) for least, most in ranges if (least <= most + 1e-12).all()
        ]
