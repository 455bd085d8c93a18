"""Plans from blends. A box is shrunk around the blend until its hulls are the true relations: a *polish*."""

import logging
import time
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from ...plan import Plan
from .. import tuning
from ..budget import Budget
from ..hulls.records import LIQUID, MODE, RATE
from ..kernel.records import PIECE, Floats
from ..problem import Checked, Problem
from .clusters import Cluster, Partition
from .leaves import Mixture, dive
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
    """The best checked plan of a spatial search, and the ways to a better one."""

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
        self._work = 0.0  # spent on plans, counted as leaves of one cluster
        self._tried: dict[bytes, float] = {}
        self._stuck: list[
            Cluster
        ] = []  # where the last polish had no solution even alone, or was furthest from one
        self._shed: Found | None = (
            None  # the best plan while it is one that shedding gave, or None while there is none
        )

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
            self._polish(centre, prices, tuning.WIDE_RADIUS)

    def is_due(self, centre: Floats, value: float, error: float) -> bool:
        """A blend is worth a plan if it promises more than its error, or if little has been spent on plans."""
        modes = centre[0, self._modes].tobytes()
        promising = error < min(value - self.score, 0.3 * self._tried.get(modes, inf))
        share = self._work / max(self.budget.nodes + self._work, 1)
        if due := self.best is None or share < (tuning.PROMISING_SHARE if promising else tuning.POLISH_SHARE):
            self._tried[modes] = error
        return due

    def find(self, mixtures: Sequence[Mixture], centre: Floats, prices: Floats, accuracy: float) -> None:
        """Round the blend. If that fails, dive from it; and if there is no plan at all, round down and shed wells."""
        started, error = self.budget.nodes, sum(its.error for its in mixtures)
        # A hull's error grows as the square of its width.
        radius = min(tuning.WIDE_RADIUS, max(3 * sqrt(error / max(len(self.wells), 1)), tuning.NARROW_RADIUS))
        undecided = (centre[0] != centre[1])[self._modes].any()
        improved = self._polish(centre[0], prices, tuning.WIDE_RADIUS if undecided else radius)
        alone = len(self.joint.clusters) == 1
        if not improved and alone and not (self.best and self.budget.spent):
            self._dive(mixtures, centre[0], prices, accuracy)
        if self.best is self._shed:
            self._polish(np.where(self._modes, centre[1], np.nan), prices, inf)
        stuck = self._stuck
        if self.best is self._shed and not alone:
            self._dive(mixtures, centre[0], prices, accuracy)
        if self.best is None and len(self.wells) > tuning.SMALL_FIELD:
            self._shed_wells(centre, prices, stuck)
        # A leaf of all clusters together costs more than one of each.
        joined = len(self.partition.clusters) / len(self.joint.clusters)
        self._work += (self.budget.nodes - started) * joined**1.5

    def _dive(self, mixtures: Sequence[Mixture], centre: Floats, prices: Floats, accuracy: float) -> None:
        """Each cluster of the polish dives alone, at the prices of what it shares."""
        joint, box, centre, prices = self.joint, self.partition.box.copy(), centre.copy(), prices.copy()
        for cluster, its in zip(self.partition.clusters, mixtures, strict=True):
            box[:, cluster.coordinates] = its.box
        alone = len(joint.clusters) == 1
        end = self.budget.deadline + (0.0 if self.best else tuning.GRACE / 2)
        for c, cluster in enumerate(joint.clusters):
            if not alone and mixtures[c].violation < tuning.DIVED:
                continue
            own = np.ascontiguousarray(box[:, cluster.coordinates])
            duals = prices[cluster.own], prices[joint.shared][cluster.shared]
            deep, solved = dive(cluster, own, *duals, self.goal if alone else -inf, accuracy, end)
            self.budget.nodes += solved
            if deep:
                centre[cluster.coordinates], prices[cluster.own] = deep.centre[0], deep.duals
            elif alone:
                return
        self._polish(centre, prices, 10 * tuning.DIVED if alone else tuning.WIDE_RADIUS)

    @cached_property
    def _lowest(self) -> Floats:
        """Every well in its lowest mode, which is off where the rules allow."""
        lowest = np.full(len(self._sizes), np.nan)
        for well in self.wells:
            pieces = np.frombuffer(well.pieces, PIECE)
            lowest[well.at[MODE]] = pieces["mode"][np.lexsort((pieces["low"], pieces["on"]))[0]]
        return lowest

    def _shed_wells(self, centre: Floats, prices: Floats, stuck: list[Cluster]) -> None:
        """Stop the weaker half of the wells again and again: in the stuck clusters, else their networks, else all."""
        modes, names = np.where(self._modes, centre[1], np.nan), self.model.names
        homes = {
            names[w.id, "mode"]: t for t, its in enumerate(self.problem.field.networks) for w in its.wells
        }
        order = [well.at[MODE] for well in sorted(self.wells, key=lambda its: centre[0, its.at[LIQUID]])]
        networks: set[int] = set()
        while self.best is None and time.time() < self.budget.deadline + self.budget.grace:
            blamed = {j for its in stuck for j in its.coordinates.tolist() if j in homes}
            networks = {homes[j] for j in blamed} or networks
            running = [j for j in order if modes[j] != self._lowest[j]]
            near = [j for j in running if homes[j] in networks]
            if not (suspects := [j for j in near if j in blamed] or near or running):
                break
            stopped = suspects[: (len(suspects) + 1) // 2]
            modes[stopped] = self._lowest[stopped]
            self._polish(modes, prices, inf)
            stuck = self._stuck
        self._shed = self.best

    def try_lowest(self) -> None:
        self._polish(self._lowest, first_prices(self.model, self.problem.field, None), inf)

    def prefer_less_gas(self, best: Found) -> None:
        """Where lift gas is free, the blend that the plan came from may have used more than it needed."""
        earns = self.partition.earnings(best.prices)[[bool(part.pieces) for part in self.model.parts], RATE]
        if ((earns > -10 * tuning.TIE_BREAK) & (best.centre[self._rates] > 0)).any():
            self._polish(best.centre, best.prices, 1.0)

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

    def _polish(self, centre: Floats, prices: Floats, radius: float) -> bool:
        """Returns whether it found a better plan."""
        budget, best, accuracy = self.budget, self.best, 0.02 * self.budget.allowance(0.5 * self.size)
        retreats, advances, before, clusters, self._stuck = 0, 0, inf, self.joint.clusters, []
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
                self._stuck = empty or self._stuck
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
            self._stuck = [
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
