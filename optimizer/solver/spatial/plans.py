"""Plans from blends. A box is shrunk around the blend until its hulls are the true relations: a *polish*."""

import logging
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from math import inf
from typing import NamedTuple

import numpy as np

from ...plan import Plan
from .. import tuning
from ..budget import Budget
from ..hulls.records import RATE
from ..kernel.records import PIECE, Floats
from ..problem import Checked, Problem
from .clusters import Cluster, Partition
from .leaves import Mixture
from .pricing import Part
from .reading import centre_of, checked_plan, first_prices
from .relations import Relations

log = logging.getLogger(__name__)


class Found(NamedTuple):
    """A checked plan. `score` is its scaled value less the cost of its moves."""

    score: float
    checked: Checked
    centre: Floats
    prices: Floats


def constant(accuracy: float, _: float) -> float:
    return accuracy


class Plans:
    """The best checked plan of a spatial search, and the polish that leads to a better one."""

    def __init__(self, problem: Problem, model: Relations, partition: Partition, budget: Budget) -> None:
        self.problem, self.model, self.partition, self.budget = problem, model, partition, budget
        self.wells = [part for part in model.parts if part.pieces]
        self.size = float(abs(partition.gains * [part.most for part in model.parts]).sum())
        costs = (abs(np.frombuffer(well.pieces, PIECE)["cost"]).max() for well in self.wells)
        self.floor = -1.0 - self.size - (sum(costs) if problem.modes else 0.0)
        """Below any plan's score."""
        self.best: Found | None = None
        self.score = self.floor
        """The highest score so far. The best plan's may be a little lower, for the sake of less gas."""
        self.listener: Callable[[], None] | None = None
        self._sizes = np.array([size for _, _, size in model.ranges])
        self._modes, self._rates = partition.modes, [well.at[RATE] for well in self.wells]
        self.stuck: list[Cluster] = []
        """Where the last polish had no solution even alone, or was furthest from one."""

    @cached_property
    def joint(self) -> Partition:
        """What a polish solves: all clusters as one if they are few, and with the tie-break's cost on lift gas."""
        small = len(self.partition.clusters) > 1 and len(self.wells) <= tuning.JOINT_POLISH
        partition = Partition(self.model, whole=True) if small else self.partition
        return partition.nudged(tuning.TIE_BREAK, np.zeros(len(self.model.rows)))

    @property
    def goal(self) -> float:
        """The bound that would prove the best plan good enough."""
        return self.best.score + self.budget.allowance(self.best.score) if self.best else self.floor

    def adopt(self, plan: Plan, checked: Checked | None) -> None:
        """Start from a plan's settings. With `checked` it is known to be sound on this very problem."""
        field = self.problem.field
        centre, prices = centre_of(self.model, field, plan), first_prices(self.model, field, plan)
        if checked:
            self.best = self._found(checked, centre, prices)
            self.score = self.best.score
        else:
            self.polish(centre, prices, tuning.WIDE_RADIUS)

    def prefer_less_gas(self, best: Found) -> None:
        """Where lift gas is free, the blend that the plan came from may have used more than it needed."""
        earns = self.partition.earnings(best.prices)[[bool(part.pieces) for part in self.model.parts], RATE]
        if ((earns > -10 * tuning.TIE_BREAK) & (best.centre[self._rates] > 0)).any():
            self.polish(best.centre, best.prices, 1.0)

    def around(self, centre: Floats, radius: float) -> Floats:
        """A box with the modes fixed, and other coordinates within a share of their size. NaN leaves one free."""
        box, sizes = self.partition.box, self._sizes.copy()
        if np.isnan(centre).any():
            # Pressures otherwise follow from the flows, but of an earlier plan it is they that are known.
            sizes[[j for (_, what), j in self.model.names.items() if what.endswith("pressure")]] = 0.0
        middle = centre.clip(box[0], box[1])
        reach = np.where(self._modes, 0.0, min(radius, 1e9) * (sizes + abs(middle)))
        low, high = np.fmax(box[0], middle - reach), np.fmin(box[1], middle + reach)
        # A network keeps to importing or to exporting, and a line with oil in it to having some.
        low, high = np.where(middle > 0, low.clip(0.0), low), np.where(middle < 0, high.clip(None, 0.0), high)
        return np.array([low, high])

    def polish(self, centre: Floats, prices: Floats, radius: float) -> bool:
        """Returns whether it found a better plan."""
        budget, best, accuracy = self.budget, self.best, 0.02 * self.budget.allowance(0.5 * self.size)
        retreats, advances, before, clusters, self.stuck = 0, 0, inf, self.joint.clusters, []
        idle: list[int] = []
        for _ in range(tuning.POLISH_STEPS):
            if budget.spent:  # any plan will do now
                accuracy, advances = tuning.ROUGH * self.size, tuning.POLISH_ADVANCES
            box = self.around(centre, radius)
            box[:, idle] = 0.0
            part = Part.of(self.joint, box, prices)
            found = part.settle(budget, self.floor, self.floor, partial(constant, accuracy), best is not None)
            if found is None:
                empty = [clusters[c] for c, tree in enumerate(part.trees) if tree.bound == -inf]
                self.stuck = empty or self.stuck
                if (
                    radius > 1
                    or (retreats := retreats + 1) > tuning.POLISH_RETREATS
                    or (best and budget.spent)
                ):
                    break
                radius *= 4
                continue
            if best and part.bound < self._merit(best) - accuracy:
                break
            mixtures, (centre, _), prices = part.read(found)
            error, violation = sum(its.error for its in mixtures), max(its.violation for its in mixtures)
            self.stuck = [
                clusters[c] for c, its in enumerate(mixtures) if its.violation == violation > tuning.EXACT
            ]
            if mixed := self._both_ways(mixtures, centre, box, radius):
                idle += mixed
                continue
            # A step that gains more than it is wrong by was held back by its box.
            gained, before = found.value - before, found.value
            if gained > max(3 * error, accuracy) and (advances := advances + 1) <= tuning.POLISH_ADVANCES:
                continue
            if violation < tuning.EXACT and (checked := checked_plan(self.model, self.problem, centre)):
                self._keep(self._found(checked, centre, prices))
                break
            if violation < tuning.NO_ERROR:
                break  # the check has refused the exact solution, as it does an unstable balance
            room = min(violation, 0.3 * radius, tuning.WIDE_RADIUS)
            radius = max(min(radius, 2.0) * tuning.RADIUS_SHRINK, room)
        return self.best is not best

    def _both_ways(
        self, mixtures: Sequence[Mixture], centre: Floats, box: Floats, radius: float
    ) -> list[int]:
        """Transfers near zero that mix import with export, to burn gas as no plan can. A smaller box only hides it."""
        splits = zip(self.joint.clusters, (its.split for its in mixtures), strict=True)
        at_zero = [int(cluster.coordinates[its[0]]) for cluster, its in splits if its and its[1:] == (0, 0)]
        return [
            j for j in at_zero if box[0, j] < 0 < box[1, j] and (radius < 1 or abs(centre[j]) < tuning.SNAP)
        ]

    def _found(self, checked: Checked, centre: Floats, prices: Floats) -> Found:
        return Found(
            checked.evaluation.value / self.model.scale.value - checked.move_cost, checked, centre, prices
        )

    def _merit(self, found: Found) -> float:
        return found.score - tuning.TIE_BREAK * float(found.centre[self._rates].sum())

    def _keep(self, found: Found) -> None:
        if self.best is None or self._merit(found) > self._merit(self.best) + 1e-12:
            self.best, self.score = found, max(found.score, self.score)
            log.debug("a better plan", extra={"progress": {"plan": found.checked.evaluation.value}})
            if self.listener:
                self.listener()
