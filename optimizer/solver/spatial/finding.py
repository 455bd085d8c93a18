"""Where to look for a plan: which blends are worth a polish, and what to try when that fails."""

import time
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from math import inf, sqrt

import numpy as np

from .. import tuning
from ..hulls.records import LIQUID, MODE
from ..kernel.records import PIECE, Floats
from .clusters import Cluster
from .leaves import Mixture, dive
from .plans import Found, Plans
from .reading import first_prices


class Finder:
    def __init__(self, plans: Plans) -> None:
        self._plans, self._modes = plans, plans.partition.modes
        self._work = 0.0  # spent on plans, counted as leaves of one cluster
        self._tried: dict[bytes, float] = {}
        self._failures = Counter[bytes]()
        self._shed: Found | None = None
        """While this is the best plan, there is none or only one that shedding gave."""

    def is_due(self, centre: Floats, value: float, error: float) -> bool:
        """A blend is worth a plan if it promises more than its error, or if little has been spent on plans."""
        plans = self._plans
        modes = centre[0, self._modes].tobytes()
        promising = error < min(value - plans.score, 0.3 * self._tried.get(modes, inf))
        share = self._work / max(plans.budget.nodes + self._work, 1)
        if due := plans.best is None or share < (
            tuning.PROMISING_SHARE if promising else tuning.POLISH_SHARE
        ):
            self._tried[modes] = error
        return due

    def find(self, mixtures: Sequence[Mixture], centre: Floats, prices: Floats, accuracy: float) -> None:
        """Round the blend. If that fails, dive from it; and if there is no plan at all, round down and shed wells."""
        plans = self._plans
        started, error = plans.budget.nodes, sum(its.error for its in mixtures)
        # A hull's error grows as the square of its width.
        radius = min(
            tuning.WIDE_RADIUS, max(3 * sqrt(error / max(len(plans.wells), 1)), tuning.NARROW_RADIUS)
        )
        before, undecided = plans.best, (centre[0] != centre[1])[self._modes].any()
        improved = plans.polish(centre[0], prices, tuning.WIDE_RADIUS if undecided else radius)
        alone = len(plans.joint.clusters) == 1
        if not improved and alone and not (plans.best and plans.budget.spent):
            self._dive(mixtures, centre[0], prices, accuracy)
        if plans.best is before and not (undecided or plans.budget.spent):
            self._start_afresh(centre[0], prices)
        if plans.best is self._shed:
            plans.polish(np.where(self._modes, centre[1], np.nan), prices, inf)
        stuck = plans.stuck
        if plans.best is self._shed and not alone:
            self._dive(mixtures, centre[0], prices, accuracy)
        if plans.best is None and len(plans.wells) > tuning.SMALL_FIELD:
            self._shed_wells(centre, prices, stuck)
        # A leaf of all clusters together costs more than one of each.
        joined = len(plans.partition.clusters) / len(plans.joint.clusters)
        self._work += (plans.budget.nodes - started) * joined**1.5

    def _start_afresh(self, centre: Floats, prices: Floats) -> None:
        """If blends keep coming back to these modes in vain, forget their rates; on a small field, also each well."""
        plans = self._plans
        key = centre[self._modes].tobytes()
        self._failures[key] += 1
        if self._failures[key] != tuning.IN_VAIN or (
            plans.best and plans.best.centre[self._modes].tobytes() == key
        ):
            return
        modes = np.where(self._modes, centre, np.nan)
        if not plans.polish(modes, prices, inf) and len(plans.wells) <= tuning.FEW_WELLS:
            for j in np.flatnonzero(self._modes & (modes != self._lowest)):
                plans.polish(np.where(np.arange(len(modes)) == j, self._lowest, modes), prices, inf)

    def _dive(self, mixtures: Sequence[Mixture], centre: Floats, prices: Floats, accuracy: float) -> None:
        """Each cluster of the polish dives alone, at the prices of what it shares."""
        plans = self._plans
        joint, box, centre, prices = plans.joint, plans.partition.box.copy(), centre.copy(), prices.copy()
        for cluster, its in zip(plans.partition.clusters, mixtures, strict=True):
            box[:, cluster.coordinates] = its.box
        alone = len(joint.clusters) == 1
        end = plans.budget.deadline + (0.0 if plans.best else tuning.GRACE / 2)
        for c, cluster in enumerate(joint.clusters):
            if not alone and mixtures[c].violation < tuning.DIVED:
                continue
            own = np.ascontiguousarray(box[:, cluster.coordinates])
            duals = prices[cluster.own], prices[joint.shared][cluster.shared]
            deep, solved = dive(cluster, own, *duals, plans.goal if alone else -inf, accuracy, end)
            plans.budget.nodes += solved
            if deep:
                centre[cluster.coordinates], prices[cluster.own] = deep.centre[0], deep.duals
            elif alone:
                return
        plans.polish(centre, prices, 10 * tuning.DIVED if alone else tuning.WIDE_RADIUS)

    @cached_property
    def _lowest(self) -> Floats:
        """Every well in its lowest mode, which is off where the rules allow."""
        lowest = np.full(len(self._modes), np.nan)
        for well in self._plans.wells:
            pieces = np.frombuffer(well.pieces, PIECE)
            lowest[well.at[MODE]] = pieces["mode"][np.lexsort((pieces["low"], pieces["on"]))[0]]
        return lowest

    def _shed_wells(self, centre: Floats, prices: Floats, stuck: list[Cluster]) -> None:
        """Stop the weaker half of the wells again and again: in the stuck clusters, else their networks, else all."""
        plans = self._plans
        modes, names = np.where(self._modes, centre[1], np.nan), plans.model.names
        homes = {
            names[w.id, "mode"]: t for t, its in enumerate(plans.problem.field.networks) for w in its.wells
        }
        order = [well.at[MODE] for well in sorted(plans.wells, key=lambda its: centre[0, its.at[LIQUID]])]
        networks: set[int] = set()
        while plans.best is None and time.time() < plans.budget.deadline + plans.budget.grace:
            blamed = {j for its in stuck for j in its.coordinates.tolist() if j in homes}
            networks = {homes[j] for j in blamed} or networks
            running = [j for j in order if modes[j] != self._lowest[j]]
            near = [j for j in running if homes[j] in networks]
            if not (suspects := [j for j in near if j in blamed] or near or running):
                break
            stopped = suspects[: (len(suspects) + 1) // 2]
            modes[stopped] = self._lowest[stopped]
            plans.polish(modes, prices, inf)
            stuck = plans.stuck
        self._shed = plans.best

    def try_lowest(self) -> None:
        plans = self._plans
        plans.polish(self._lowest, first_prices(plans.model, plans.problem.field, None), inf)
