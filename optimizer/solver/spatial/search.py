"""Branch and price: the bound by pricing the clusters, and plans by shrinking a box around the blend."""

import heapq
import logging
from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property, partial
from itertools import count
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from ...plan import Plan
from .. import tuning
from ..budget import Budget
from ..hulls.records import RATE
from ..kernel.records import PIECE, Floats
from ..model.scale import Scale
from ..problem import Checked, Problem, Result, Values
from .building import build
from .clusters import Partition
from .pricing import Part
from .reading import centre_of, checked_plan, first_prices, limits_at_least_gas, read_marginals

log = logging.getLogger(__name__)


class Found(NamedTuple):
    """A checked plan. `score` is its scaled value less the cost of its moves."""

    score: float
    checked: Checked
    centre: Floats
    prices: Floats


class SpatialSearch:
    def __init__(self, problem: Problem, scale: Scale, budget: Budget, cap: int | None = None) -> None:
        """`cap` is the most wells that may move. The problem's modes must then set staying apart from moving."""
        self.problem, self.scale, self.budget = problem, scale, budget
        self.model = model = build(problem, scale, cap)
        self.wells = sum(len(network.wells) for network in problem.field.networks)
        self.partition = Partition(model, self.wells <= tuning.ONE_CLUSTER)
        self.sizes = np.array([size for _, _, size in model.ranges])
        most = np.array([part.most for part in model.parts])
        self.size = float(abs(self.partition.gains * most).sum())
        costs = (abs(np.frombuffer(part.pieces, PIECE)["cost"]).max() for part in model.parts if part.pieces)
        self.floor = -1.0 - self.size - (sum(costs) if problem.modes else 0.0)
        self._rates = [part.at[RATE] for part in model.parts if part.pieces]
        self.best: Found | None = None
        self.bound = float(
            (self.partition.gains.clip(0.0) * most).sum()
        )  # every well at its best, for nothing
        self.listener: Callable[[], None] | None = None
        self._polishing = 0.0  # the work spent on plans, counted as leaves of a cluster
        self._tried: dict[bytes, float] = {}

    @cached_property
    def _joint(self) -> Partition:
        small = len(self.partition.clusters) > 1 and self.wells <= tuning.JOINT_POLISH
        return (Partition(self.model, True) if small else self.partition).nudged(tuning.TIE_BREAK, 0.0)

    @property
    def score(self) -> float:
        return self.best.score if self.best else self.floor

    @property
    def goal(self) -> float:
        return self.score + self.budget.allowance(self.score) if self.best else self.floor

    @property
    def _spent(self) -> bool:
        patience = tuning.NODES_WITHOUT_PLAN * (tuning.LEAVES_PER_NODE + len(self.partition.clusters))
        return self.budget.spent or (self.best is None and self.budget.nodes > patience)

    def result(self) -> Result:
        bound = max(self.bound, self.score) * self.scale.value
        checked, stuck = self.best.checked if self.best else None, partial(limits_at_least_gas, self.problem)
        values = cache(partial(self._values, self.best))
        return Result(self.problem, self.scale, checked, bound, "global", "tr", self.budget, values, stuck)

    def adopt(self, plan: Plan, checked: Checked | None = None) -> None:
        """Start from a plan's settings. With `checked` it is known to be sound on this very problem."""
        field = self.problem.field
        centre, prices = centre_of(self.model, field, plan), first_prices(self.model, field, plan)
        if checked:
            self.best = Found(
                checked.evaluation.value / self.scale.value - checked.move_cost, checked, centre, prices
            )
        else:
            self._polish(centre, prices, tuning.WIDE_RADIUS)

    def search(self, previous: Plan | None) -> None:
        """Until the gap is closed, the budget is spent, or nothing is left to split."""
        root = Part.of(
            self.partition, self.partition.box, first_prices(self.model, self.problem.field, previous)
        )
        root.error = tuning.FIRST_ERROR
        order, closed = count(), -inf
        heap = [(-inf, next(order), root)]
        while heap and -heap[0][0] > self.goal:
            part = heapq.heappop(heap)[2]
            children = self._work(part)
            for child in children:
                heapq.heappush(heap, (-child.bound, -next(order), child))
            closed = max(closed, -inf if children else part.bound)
            self.bound = min(self.bound, max(closed, -heap[0][0] if heap else -inf))
            log.debug(
                "bound after %d leaves",
                self.budget.nodes,
                extra={"progress": {"bound": self.bound * self.scale.value}},
            )
            if self._spent or len(heap) + max(len(tree.heap) for tree in part.trees) > tuning.MOST_LEAVES:
                break
        if self.best and not self.budget.spent:
            # Where lift gas is free, the blend that the plan came from may have used more than it needed.
            earns = self.partition.earnings(self.best.prices)[
                [bool(part.pieces) for part in self.model.parts]
            ]
            if ((earns[:, RATE] > -10 * tuning.TIE_BREAK) & (self.best.centre[self._rates] > 0)).any():
                self._polish(self.best.centre, self.best.prices, 1.0)
        elif self.best is None and self.bound > self.floor:
            lowest = np.where(self.sizes < 0, 0.0, np.nan)
            self._polish(lowest, first_prices(self.model, self.problem.field, None), inf)

    def _enough(self, value: float) -> float:
        """How far the bound may stay above the blend: nearer would not change what is done next."""
        if value == inf or self.best is None:
            return tuning.ROUGH * self.size
        return max(
            0.05 * self.budget.allowance(value), min(0.2 * (value - self.goal), tuning.ROUGH * self.size)
        )

    def _work(self, part: Part) -> list[Part]:
        """Price the part, and perhaps look for a plan in it. Returns it refined, its halves, or nothing."""
        self.budget.iterations += 1
        found = part.settle(self.budget, self.goal, self.score, self._enough, self.best is not None)
        if found is None:
            return []
        mixtures, centre, prices = part.read(found)
        inner = sum(share * its.error for shares in found.shares for share, its in shares)
        total = sum(its.error for its in mixtures)
        worst = max(range(len(mixtures)), key=lambda c: mixtures[c].error if mixtures[c].split else -1.0)
        split = mixtures[worst].split
        self.bound = min(self.bound, part.bound) if self.budget.iterations == 1 else self.bound
        self._consider(centre, prices, found.value - self.score, total, last=split is None or total < 1e-11)
        if part.bound <= self.goal:
            return []
        part.drop_leaves(self.score)
        if (
            split
            and len(found.shares[worst]) > 1
            and inner < min(0.3 * total, 0.3 * (part.bound - self.goal))
        ):
            return list(part.halves(worst, split))
        if split is None or total < 1e-11:
            # Nothing is left to split, so only old offers or loose prices can be in the way.
            if part.error == 0.0:
                return []
            part.error, part.offers = 0.0, [[] for _ in part.offers]
        else:
            part.error = tuning.ERROR_SHRINK * inner / len(mixtures)
        return [part]

    def _consider(self, centre: Floats, prices: Floats, promise: float, error: float, last: bool) -> None:
        """Polish a blend if it promises more than its error, or if little has been spent on plans."""
        modes = centre[0, self.sizes < 0].tobytes()
        fresh = error < 0.3 * self._tried.get(modes, inf)
        share = self._polishing / max(self.budget.nodes + self._polishing, 1)
        if not (
            last
            or self.best is None
            or (fresh and error < promise and share < 0.5)
            or share < tuning.POLISH_SHARE
        ):
            return
        self._tried[modes] = error
        radius = min(tuning.WIDE_RADIUS, max(3 * sqrt(error / self.wells if self.wells else 0.0), 1e-4))
        undecided = (centre[0] != centre[1])[self.sizes < 0].any()
        if (
            not self._polish(centre[0], prices, tuning.WIDE_RADIUS if undecided else radius)
            and self.best is None
        ):
            self._polish(np.where(self.sizes < 0, centre[1], np.nan), prices, inf)

    def _around(self, centre: Floats, radius: float, known: bool) -> Floats:
        """The modes fixed, and the other coordinates within a share of their size. `known` ones need have no size."""
        box, sizes = self.partition.box, np.where(self.sizes == inf, 0.0, self.sizes) if known else self.sizes
        middle = centre.clip(box[0], box[1])
        reach = np.where(sizes < 0, 0.0, min(radius, 1e9) * (sizes + abs(middle)))
        low, high = np.fmax(box[0], middle - reach), np.fmin(box[1], middle + reach)
        # A network keeps to importing or to exporting, and a line with oil in it to having some.
        return np.array(
            [np.where(middle > 0, low.clip(0.0), low), np.where(middle < 0, high.clip(None, 0.0), high)]
        )

    def _polish(self, centre: Floats, prices: Floats, radius: float) -> bool:
        """Shrink a box around the blend until its hulls are the true relations. Returns whether it found a plan."""
        started, accuracy, best = self.budget.nodes, 0.02 * self.budget.allowance(0.5 * self.size), self.best
        retreats, advances, before, known = 0, 0, inf, bool(np.isnan(centre).any())
        for _ in range(tuning.POLISH_STEPS):
            part = Part.of(self._joint, self._around(centre, radius, known), prices)
            found = part.settle(self.budget, self.floor, self.floor, lambda _: accuracy, best is not None)
            if found is None:
                if radius > 1 or (retreats := retreats + 1) > 2 or (best and self.budget.spent):
                    break
                radius *= 4
                continue
            mixtures, centres, prices = part.read(found)
            centre, violation, known = centres[0], max(its.violation for its in mixtures), False
            if best and part.bound < self._merit(best) - accuracy:
                break
            # A step that gains more than it is wrong by was held back by its box.
            error = sum(its.error for its in mixtures)
            gained, before = found.value - before, found.value
            if gained > max(3 * error, accuracy) and (advances := advances + 1) <= tuning.POLISH_ADVANCES:
                continue
            if violation < tuning.EXACT and (checked := checked_plan(self.model, self.problem, centre)):
                self._keep(
                    Found(
                        checked.evaluation.value / self.scale.value - checked.move_cost,
                        checked,
                        centre,
                        prices,
                    )
                )
                break
            radius = max(
                min(radius, 2.0) * tuning.RADIUS_SHRINK, min(violation, 0.3 * radius, tuning.WIDE_RADIUS)
            )
        clusters = len(self.partition.clusters) / len(self._joint.clusters)
        self._polishing += (self.budget.nodes - started) * 2 * clusters**1.5
        return self.best is not best

    def _merit(self, found: Found) -> float:
        return found.score - tuning.TIE_BREAK * float(found.centre[self._rates].sum())

    def _keep(self, found: Found) -> None:
        if self.best is None or self._merit(found) > self._merit(self.best) + 1e-12:
            self.best = found
            log.debug("plan", extra={"progress": {"plan": found.checked.evaluation.value}})
            if self.listener:
                self.listener()

    def _values(self, best: Found | None) -> Values:
        """The prices near the plan, with every limit eased a little, so that they are those of one unit more."""
        assert best
        eased, prices = self._joint.nudged(0.0, tuning.NUDGE), best.prices
        part = Part.of(eased, self._around(best.centre, tuning.MARGINAL_RADIUS, False), prices)
        patient = replace(self.budget, deadline=inf, node_limit=inf)
        if found := part.settle(patient, self.floor, self.floor, lambda _: 1e-8 * self.size, False):
            prices = part.read(found)[2]
        return read_marginals(self.model, self.problem.field, best.centre, prices, eased.earnings(prices))
