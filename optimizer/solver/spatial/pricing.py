"""The prices of the shared rows, by Dantzig and Wolfe's decomposition.

At any prices, the clusters' bounds add up to a bound for the field. The master problem blends the solutions that the
clusters have offered so far, and its duals are the next prices. They may move only a stride from the best so far.
"""

import time
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

import numpy as np

from .. import tuning
from ..budget import Budget
from ..hulls.entry import hull_kernel
from ..hulls.records import Points
from ..kernel.records import Floats
from .clusters import Partition
from .leaves import Leaves, Mixture, blend, clip, plant, price, prune


class Blend(NamedTuple):
    """The master problem's solution: shares of each cluster's solutions, and the loose variables' levels."""

    value: float
    shares: list[list[tuple[float, Mixture]]]
    levels: Floats


@dataclass
class Part:
    """A part of the search's range: what is left of each cluster, and the best prices known for it."""

    partition: Partition
    trees: list[Leaves]
    offers: list[list[Mixture]]
    prices: Floats
    error: float = inf  # what each cluster's solution is refined to
    stride: float = tuning.FIRST_STRIDE
    bound: float = inf
    slow: bool = False
    _last: float = inf  # the bound at the prices that the trees stand at

    @classmethod
    def of(cls, partition: Partition, box: Floats, prices: Floats) -> "Part":
        """`prices` is a start for all the model's rows."""
        trees = [
            plant(c, np.ascontiguousarray(box[:, c.coordinates]), prices[c.own]) for c in partition.clusters
        ]
        return cls(partition, trees, [[] for _ in trees], prices[partition.shared])

    def halves(self, c: int, split: tuple[int, float, float]) -> Iterator["Part"]:
        j, below, above = split
        for low, high in ((-inf, below), (above, inf)):
            trees, offers = list(self.trees), list(self.offers)
            trees[c] = clip(trees[c], j, low, high)
            offers[c] = [its for its in offers[c] if low <= its.box[0, j] and its.box[1, j] <= high]
            yield replace(self, trees=trees, offers=offers)

    def halves_beside(self, centres: Sequence[Floats], pressures: Container[int]) -> Iterator["Part"]:
        """Split off a well's other modes, or else other values of one of these pressures. Nothing if all are fixed."""
        for c, (cluster, tree) in enumerate(zip(self.partition.clusters, self.trees, strict=True)):
            boxes = np.array([leaf.box for leaf in tree.heap])
            low, high = boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)
            for j in np.flatnonzero(self.partition.modes[cluster.coordinates] & (low < high)).tolist():
                below = min(float(np.floor(centres[c][j])), high[j] - 1)
                return self.halves(c, (j, below, below + 1))
            for j in (j for j, its in enumerate(cluster.coordinates.tolist()) if its in pressures):
                at, step = float(centres[c][j]), tuning.BESIDE * float(centres[c][j])
                for cut in (at - step, at + step):
                    if low[j] + step / 2 < cut < high[j] - step / 2:
                        return self.halves(c, (j, cut, cut))
        return iter(())

    def _lagrangian(
        self, prices: Floats, budget: Budget, accuracy: float, floor: float, hurry: bool
    ) -> float:
        clusters, started = self.partition.clusters, time.perf_counter()
        alone = len(clusters) == 1
        rest = self.error, accuracy / len(clusters), floor if alone else -inf, budget.deadline, hurry
        jobs = [(cluster, self.trees[c], prices[cluster.shared], *rest) for c, cluster in enumerate(clusters)]
        self.trees = budget.workers.map(price, jobs) if self.slow else [price(*job) for job in jobs]
        self.slow = time.perf_counter() - started > tuning.SLOW_CLUSTER * len(jobs)
        bound = 0.0 if alone else self.partition.own_profit(prices)
        for c, tree in enumerate(self.trees):
            bound += tree.bound
            budget.nodes += tree.solved
            if tree.failures:
                budget.fallbacks.add("node-failed")
            if tree.heap and (solution := tree.heap[0].solution):
                # An offer whose leaf may have been split stays only if it was nearly real.
                kept = (
                    its
                    for its in self.offers[c]
                    if its is not solution and (its.error <= self.error or not tree.splits)
                )
                self.offers[c] = [solution, *kept]
        self.bound = min(self.bound, bound)
        return bound

    def drop_leaves(self, floor: float) -> None:
        """Those that cannot be part of a plan worth more than `floor`, by the last prices."""
        if len(self.trees) > 1 and floor > -inf:
            margin = self._last - floor
            self.trees = [prune(tree, margin) if tree.heap else tree for tree in self.trees]

    def _master(self) -> tuple[Floats, Blend, bool]:
        partition, counts = self.partition, [len(its) for its in self.offers]
        points = np.concatenate(
            [[its.usage for offers in self.offers for its in offers], partition.loose_points]
        )
        ends = np.cumsum([0, *counts, *[3] * len(partition.loose)])
        low, high = (
            np.maximum(self.prices - self.stride, partition.rows.least_price),
            self.prices + self.stride,
        )
        prices, weights = self.prices.copy(), np.zeros(len(points))
        arguments = (
            partition.rows,
            partition.master_gains,
            Points(points, ends[:-1], ends[1:]),
            low,
            high,
            prices,
            weights,
        )
        value, missed = hull_kernel().master(arguments)
        listed, shares = iter(weights.tolist()), []
        for c, offers in enumerate(self.offers):
            weighed = [(next(listed), its) for its in offers]
            shares.append([pair for pair in weighed if pair[0] > 1e-12])
            if len(offers) > (room := tuning.IDLE_COLUMNS + len(partition.clusters[c].shared)):
                self.offers[c] = [its for _, its in shares[-1]] + [
                    its for weight, its in weighed if weight <= 1e-12
                ][:room]
        levels = (weights[sum(counts) :].reshape(-1, 3) * np.reshape(partition.levels, (-1, 3))).sum(axis=1)
        return prices, Blend(value, shares, levels), missed <= tuning.FEASIBLE

    def settle(
        self, budget: Budget, goal: float, floor: float, enough: Callable[[float], float], hurry: bool
    ) -> Blend | None:
        """Find prices whose bound is within `enough(value)` of a blend that meets the rows.

        None if the bound fell to `goal`, no blend was found, or in a `hurry` if the budget ran out.
        """
        accuracy = 0.2 * enough(self.bound)
        best = self._last = self._lagrangian(self.prices, budget, accuracy, floor, hurry)
        for _ in range(tuning.MASTER_ROUNDS):
            if self.bound <= goal or (hurry and budget.spent) or self.stride > tuning.LAST_REACH:
                break
            if len(self.trees) == 1:
                return Blend(best, [[(1.0, self.offers[0][0])]], np.zeros(0))
            prices, found, feasible = self._master()
            close = best - found.value <= enough(found.value) or budget.spent
            if close and feasible:
                self.stride = min(self.stride, tuning.FIRST_STRIDE)
                return found
            accuracy, solved = min(accuracy, 0.2 * enough(found.value)), budget.nodes
            self._last = self._lagrangian(prices, budget, accuracy, floor, hurry)
            if feasible and budget.nodes == solved:  # no cluster has anything new to offer
                return found
            gained = best - self._last
            if not feasible and (close or gained > 0.5 * (best - found.value)):
                self.stride *= 2.5
            if gained > 0:
                best, self.prices = self._last, prices
        self.stride = min(self.stride, tuning.FIRST_STRIDE)
        return None

    def read(self, found: Blend) -> tuple[list[Mixture], Floats, Floats]:
        """Each cluster's blend as one solution; the centre of all coordinates; and the prices of all rows."""
        partition, mixtures = self.partition, []
        centre, prices = partition.box[[0, 0]], np.zeros(partition.row_count)
        for cluster, shares in zip(partition.clusters, found.shares, strict=True):
            mixtures.append(its := blend(cluster, shares, self.prices[cluster.shared]))
            centre[:, cluster.coordinates], prices[cluster.own] = its.centre, its.duals
        centre[0, partition.loose_coordinates], prices[partition.shared] = found.levels, self.prices
        return mixtures, centre, prices
