"""Branch and price: the bound by pricing the clusters, and plans by shrinking a box around the blend."""

import heapq
import logging
import time
from collections.abc import Callable, Container, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from itertools import count
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from ...plan import Plan
from .. import tuning
from ..budget import Budget
from ..hulls.records import MODE, RATE
from ..kernel.records import PIECE, Floats
from ..model.block import Name
from ..model.scale import Scale
from ..problem import Checked, Problem, Result, Values
from .building import build
from .clusters import Partition
from .leaves import Mixture, dive
from .pricing import Part
from .reading import (
    TRANSFER_LIMITS,
    centre_of,
    checked_plan,
    first_prices,
    limits_at_least_gas,
    read_marginals,
)

log = logging.getLogger(__name__)


class Found(NamedTuple):
    """A checked plan. `score` is its scaled value less the cost of its moves."""

    score: float
    checked: Checked
    centre: Floats
    prices: Floats


def _constant(accuracy: float, _: float) -> float:
    return accuracy


class SpatialSearch:
    def __init__(self, problem: Problem, scale: Scale, budget: Budget, cap: int | None = None) -> None:
        """`cap` is the most wells that may move. The problem's modes must then set staying apart from moving."""
        self.problem, self.scale, self.budget = problem, scale, budget
        self.model = model = build(problem, scale, cap)
        self.wells = sum(len(network.wells) for network in problem.field.networks)
        self.partition = Partition(model, whole=False)
        self.sizes = np.array([size for _, _, size in model.ranges])
        most = np.array([part.most for part in model.parts])
        self.size = float(abs(self.partition.gains * most).sum())
        costs = (abs(np.frombuffer(part.pieces, PIECE)["cost"]).max() for part in model.parts if part.pieces)
        self.floor = -1.0 - self.size - (sum(costs) if problem.modes else 0.0)
        # Pressures follow from the flows, but of an earlier plan it is the pressures that are known.
        self._derived = np.zeros(len(self.sizes), bool)
        self._derived[[j for (_, what), j in model.names.items() if what.endswith("pressure")]] = True
        self._rates = [part.at[RATE] for part in model.parts if part.pieces]
        self.best: Found | None = None
        self.bound = self._weak = float(
            (self.partition.gains.clip(0.0) * most).sum()
        )  # every well at its best, for nothing
        self.listener: Callable[[], None] | None = None
        self._polishing = 0.0  # the work spent on plans, counted as leaves of a cluster
        self._tried: dict[bytes, float] = {}

    @cached_property
    def _joint(self) -> Partition:
        small = len(self.partition.clusters) > 1 and self.wells <= tuning.JOINT_POLISH
        return (Partition(self.model, whole=True) if small else self.partition).nudged(
            tuning.TIE_BREAK, np.zeros(len(self.model.rows))
        )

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
        return Result(
            self.problem,
            self.scale,
            checked,
            self._weak * self.scale.value,
            bound,
            "global",
            "tr",
            self.budget,
            values,
            stuck,
        )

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
            lowest = np.full(len(self.sizes), np.nan)
            for part in (part for part in self.model.parts if part.pieces):
                pieces = np.frombuffer(part.pieces, PIECE)
                lowest[part.at[MODE]] = pieces["mode"][np.lexsort((pieces["low"], pieces["on"]))[0]]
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
        solved = self.budget.nodes
        found = part.settle(self.budget, self.goal, self.score, self._enough, self.best is not None)
        if found is None:
            return []
        mixtures, centre, prices = part.read(found)
        # The clusters' own errors shrink as their leaves are split. What blending adds takes a split of the part.
        inner = sum(share * its.error for shares in found.shares for share, its in shares)
        total = sum(its.error for its in mixtures)
        worst = max(range(len(mixtures)), key=lambda c: mixtures[c].error if mixtures[c].split else -1.0)
        split = mixtures[worst].split if total > tuning.NO_ERROR else None
        idle = self.budget.nodes == solved
        if self.budget.iterations == 1:
            self.bound = min(self.bound, part.bound)
        if self._is_due(centre, found.value - self.score, total) or split is None:
            self._find_plan(mixtures, centre, prices)
        if part.bound <= self.goal:
            return []
        part.drop_leaves(self.score)
        for c, its in enumerate(mixtures):
            if its.split and self.partition.clusters[c].is_count:
                return list(part.halves(c, its.split))
        if split and (
            idle or (len(found.shares[worst]) > 1 and inner < 0.3 * min(total, part.bound - self.goal))
        ):
            return list(part.halves(worst, split))
        if split is None and part.error == 0.0:
            return []
        # With nothing left to split, only old offers can be in the way.
        part.error = tuning.ERROR_SHRINK * inner / len(mixtures) if split else 0.0
        part.offers = [[its for its in offers if its.error < part.error] for offers in part.offers]
        return [part]

    def _is_due(self, centre: Floats, promise: float, error: float) -> bool:
        """A blend is worth a plan if it promises more than its error, or if little has been spent on plans."""
        modes = centre[0, self.sizes < 0].tobytes()
        promising = error < min(promise, 0.3 * self._tried.get(modes, inf))
        share = self._polishing / max(self.budget.nodes + self._polishing, 1)
        if due := self.best is None or share < (0.5 if promising else tuning.POLISH_SHARE):
            self._tried[modes] = error
        return due

    def _find_plan(self, mixtures: Sequence[Mixture], centre: Floats, prices: Floats) -> None:
        """Round the blend. If that fails, dive from it; and if there is no plan at all, round down."""
        started, error = self.budget.nodes, sum(its.error for its in mixtures)
        radius = min(tuning.WIDE_RADIUS, max(3 * sqrt(error / max(self.wells, 1)), tuning.NARROW_RADIUS))
        undecided = (centre[0] != centre[1])[self.sizes < 0].any()
        improved = self._polish(centre[0], prices, tuning.WIDE_RADIUS if undecided else radius)
        if not improved and len(self._joint.clusters) == 1 and not (self.best and self.budget.spent):
            (whole,), box = self._joint.clusters, self.partition.box.copy()
            for cluster, its in zip(self.partition.clusters, mixtures, strict=True):
                box[:, cluster.coordinates] = its.box
            box, accuracy = np.ascontiguousarray(box[:, whole.coordinates]), 0.2 * self._enough(self.score)
            deep, solved = dive(whole, box, prices[whole.own], self.goal, accuracy, self.budget.deadline)
            self.budget.nodes += solved
            if deep:
                point, duals = self.partition.box[0].copy(), prices.copy()
                point[whole.coordinates], duals[whole.own] = deep.centre[0], deep.duals
                self._polish(point, duals, 10 * tuning.DIVED)
        if self.best is None:
            self._polish(np.where(self.sizes < 0, centre[1], np.nan), prices, inf)
        # A leaf of all clusters together costs more than one of each.
        self._polishing += (self.budget.nodes - started) * (
            len(self.partition.clusters) / len(self._joint.clusters)
        ) ** 1.5

    def _around(self, centre: Floats, radius: float, known: bool) -> Floats:
        """The modes fixed, and the other coordinates within a share of their size. `known` ones need have no size."""
        box, sizes = self.partition.box, np.where(self._derived, 0.0, self.sizes) if known else self.sizes
        middle = centre.clip(box[0], box[1])
        reach = np.where(sizes < 0, 0.0, min(radius, 1e9) * (sizes + abs(middle)))
        low, high = np.fmax(box[0], middle - reach), np.fmin(box[1], middle + reach)
        # A network keeps to importing or to exporting, and a line with oil in it to having some.
        return np.array(
            [np.where(middle > 0, low.clip(0.0), low), np.where(middle < 0, high.clip(None, 0.0), high)]
        )

    def _polish(self, centre: Floats, prices: Floats, radius: float) -> bool:
        """Shrink a box around the blend until its hulls are the true relations. Returns whether it found a plan."""
        accuracy, best = 0.02 * self.budget.allowance(0.5 * self.size), self.best
        retreats, advances, before, known = 0, 0, inf, bool(np.isnan(centre).any())
        for _ in range(tuning.POLISH_STEPS):
            if self.budget.spent:  # any plan will do now
                accuracy, advances = tuning.ROUGH * self.size, tuning.POLISH_ADVANCES
            part = Part.of(self._joint, self._around(centre, radius, known), prices)
            found = part.settle(
                self.budget, self.floor, self.floor, partial(_constant, accuracy), best is not None
            )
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
                score = checked.evaluation.value / self.scale.value - checked.move_cost
                self._keep(Found(score, checked, centre, prices))
                break
            if (
                violation < tuning.NO_ERROR
            ):  # the check has refused the exact solution, as for an unstable balance
                break
            radius = max(
                min(radius, 2.0) * tuning.RADIUS_SHRINK, min(violation, 0.3 * radius, tuning.WIDE_RADIUS)
            )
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
        """The prices near the plan with its limits eased a little, which makes them those of one unit more."""
        assert best
        model, field, patient = (
            self.model,
            self.problem.field,
            replace(self.budget, deadline=inf, node_limit=inf),
        )
        accuracy = (
            tuning.MARGINAL_ERROR if self.wells <= tuning.SMALL_FIELD else tuning.ROUGH**2
        ) * self.size
        near = self._around(best.centre, tuning.MARGINAL_RADIUS, bool(np.isnan(best.centre).any()))

        def with_room(eased: Container[Name]) -> Values:
            box, prices = near.copy(), best.prices
            if self.wells > tuning.JOINT_POLISH and time.time() > self.budget.deadline:
                # The prices that the plan was found at are good enough to save a late solve a round of work.
                return read_marginals(model, field, best.centre, prices, self.partition.earnings(prices))
            for network in field.networks:
                for limit, quantity, side in TRANSFER_LIMITS:
                    j = model.names[network.id, quantity]
                    if (network.id, limit) in eased and box[side, j] == self.partition.box[side, j]:
                        box[side, j] += tuning.NUDGE * (2 * side - 1)
            partition = self._joint.nudged(
                0.0, tuning.NUDGE * np.array([row.name in eased for row in model.rows])
            )
            part = Part.of(partition, box, prices)
            if found := part.settle(patient, self.floor, self.floor, partial(_constant, accuracy), False):
                prices = part.read(found)[2]
            return read_marginals(model, field, best.centre, prices, partition.earnings(prices))

        plans, groups = best.checked.evaluation.networks, best.checked.evaluation.groups
        binding = [(use.unit, use.limit) for its in plans for use in its.limits if use.binding]
        binding += [
            (use.unit, f"{use.limit} of group") for its in groups for use in its.limits if use.binding
        ]
        values = with_room(set(binding))
        if len(binding) < 2 or self.wells > tuning.SMALL_FIELD:
            return values
        # Where two limits hold the same wells back, easing one alone gains less than its share of easing both.
        limits = dict(values.limits)
        for name in binding:
            if limits.get(name, 0.0) > 0:
                limits[name] = with_room({name}).limits[name]
        return values._replace(limits=limits)
