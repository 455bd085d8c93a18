"""Branch and price. The clusters' bounds add up; where their blend is no real plan, the range is split."""

import heapq
import logging
from functools import cache, partial
from itertools import count
from math import inf

from ...plan import Plan
from .. import tuning
from ..budget import Budget
from ..model.scale import Scale
from ..problem import Problem, Result
from .building import build
from .clusters import Partition
from .finding import Finder
from .plans import Plans
from .pricing import Part
from .reading import first_prices, limits_at_least_gas
from .values import marginal_values

log = logging.getLogger(__name__)


class SpatialSearch:
    def __init__(self, problem: Problem, scale: Scale, budget: Budget, cap: int | None = None) -> None:
        """`cap` is the most wells that may move. The problem's modes must then set staying apart from moving."""
        self.problem, self.budget, self.model = problem, budget, build(problem, scale, cap)
        self.partition = Partition(self.model, whole=False)
        self.plans = Plans(problem, self.model, self.partition, budget)
        self._finder = Finder(self.plans)
        most = [part.most for part in self.model.parts]
        self.bound = self._weak_bound = float((self.partition.gains.clip(0.0) * most).sum())

    def result(self) -> Result:
        problem, scale, best = self.problem, self.model.scale, self.plans.best
        weak, bound = self._weak_bound * scale.value, max(self.bound, self.plans.score) * scale.value
        values, stuck = (
            cache(partial(marginal_values, self.plans, best)),
            partial(limits_at_least_gas, problem),
        )
        checked = best.checked if best else None
        return Result(problem, scale, checked, weak, bound, "global", "tr", self.budget, values, stuck)

    def search(self, previous: Plan | None) -> None:
        """Until the gap is closed, the budget is spent, or nothing is left to split."""
        plans, budget, partition = self.plans, self.budget, self.partition
        root = Part.of(partition, partition.box, first_prices(self.model, self.problem.field, previous))
        root.error, order, closed = tuning.FIRST_ERROR, count(), -inf
        patience = tuning.NODES_WITHOUT_PLAN * (tuning.LEAVES_PER_NODE + len(partition.clusters))
        heap = [(-inf, next(order), root)]
        while heap and -heap[0][0] > plans.goal:
            part = heapq.heappop(heap)[2]
            children = self._work(part)
            for child in children:
                heapq.heappush(heap, (-child.bound, -next(order), child))
            closed = max(closed, -inf if children else part.bound)
            self.bound = min(self.bound, max(closed, -heap[0][0] if heap else -inf))
            log.debug("a better bound", extra={"progress": {"bound": self.bound * self.model.scale.value}})
            leaves = len(heap) + max(len(tree.heap) for tree in part.trees)
            if (
                budget.spent
                or leaves > tuning.MOST_LEAVES
                or (plans.best is None and budget.nodes > patience)
            ):
                break
        if plans.best and not budget.spent:
            plans.prefer_less_gas(plans.best)
        elif plans.best is None and self.bound > plans.floor:
            self._finder.try_lowest()

    def _enough(self, value: float) -> float:
        """How far the bound may stay above the blend: nearer would not change what is done next."""
        rough = tuning.ROUGH * self.plans.size
        if value == inf or self.plans.best is None:
            return rough
        return max(0.05 * self.budget.allowance(value), min(0.2 * (value - self.plans.goal), rough))

    def _work(self, part: Part) -> list[Part]:
        """Price the part, and perhaps look for a plan in it. Returns it refined, its halves, or nothing."""
        plans, budget, solved = self.plans, self.budget, self.budget.nodes
        budget.iterations += 1
        if (
            found := part.settle(budget, plans.goal, plans.score, self._enough, plans.best is not None)
        ) is None:
            return []
        if budget.iterations == 1:
            self.bound = min(self.bound, part.bound)
        (mixtures, centre, prices), idle = part.read(found), budget.nodes == solved
        # The clusters' own errors shrink as their leaves are split. What blending adds takes a split of the part.
        inner = sum(share * its.error for shares in found.shares for share, its in shares)
        total = sum(its.error for its in mixtures)
        worst = max(range(len(mixtures)), key=lambda c: mixtures[c].error if mixtures[c].split else -1.0)
        split = mixtures[worst].split if total > tuning.NO_ERROR else None
        if self._finder.is_due(centre, found.value, total) or split is None:
            self._finder.find(mixtures, centre, prices, 0.2 * self._enough(plans.score))
        if part.bound <= plans.goal:
            return []
        part.drop_leaves(plans.score)
        for c, its in enumerate(mixtures):
            if its.split and self.partition.clusters[c].is_count:
                return list(part.halves(c, its.split))
        refined = inner < tuning.REFINED * min(total, part.bound - plans.goal)
        if split and (idle or (refined and len(found.shares[worst]) > 1)):
            return list(part.halves(worst, split))
        if split is None and part.error == 0.0:
            # Its best is exact and yet no plan, as an unstable balance is. The rest of it may still hold one.
            refused = found.value > plans.goal + tuning.NLP_MARGIN * plans.size
            lines = {j for (_, what), j in self.model.names.items() if what == "line pressure"}
            return list(part.halves_beside([its.centre[0] for its in mixtures], lines)) if refused else []
        # With nothing left to split, only old offers can be in the way.
        part.error = tuning.ERROR_SHRINK * inner / len(mixtures) if split else 0.0
        part.offers = [[its for its in offers if its.error < part.error] for offers in part.offers]
        return [part]
