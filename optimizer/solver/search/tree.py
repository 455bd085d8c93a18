"""Branch and bound over one block (section 3.1), kept as a list of leaves that later searches reuse.

The leaves always cover the block, whatever its curves, limits or gas price become. So a search at another
price, in a narrower range of export or on changed data goes on from them instead of from the root.
"""

import heapq
import time
from dataclasses import dataclass
from itertools import count
from math import floor, inf
from typing import NamedTuple

import numpy as np

from .. import tuning
from ..kernel.records import BY_COUNT, BY_MODE, BY_PRESSURE, BY_RATE, FAILED, NO_SPLIT, Floats, Subproblem
from ..model.block import Block
from .node import NO_SPLITS, Relaxed, pattern, precision, relax, two_sides


class Column(NamedTuple):
    """A feasible on/off pattern, solved for `sub`."""

    splits: bytes
    sub: Subproblem
    solution: Relaxed

    def value(self, price: float = 0.0) -> float:
        """The solution's value if its export earned `price`."""
        solution, sub = self.solution, self.sub
        return solution.value + (price - sub.price) * solution.export + sub.tie_break * solution.lift_gas

    def merit(self, sub: Subproblem) -> float:
        return self.value(sub.price) - sub.tie_break * self.solution.lift_gas


class Leaf(NamedTuple):
    splits: bytes
    start: Floats | None
    cuts: tuple[tuple[float, float], ...] = ()
    """Gas prices, each with the leaf's bound at that price."""
    sub: Subproblem | None = None
    solution: Relaxed | None = None
    tolerance: float = inf
    ordered: bool = False
    """Whether its splits put identical wells in order, which holds only while they stay identical."""

    def ceiling(self, sub: Subproblem) -> float:
        """The least bound that the cuts give. The leaf's value is convex in the price."""
        best, price = inf, sub.price
        for low, at_low in self.cuts:
            if at_low == -inf:
                return -inf
            best = min(best, at_low + (price - low) * (sub.most if price > low else sub.least))
            for high, at_high in self.cuts if low < price else ():
                if price < high:
                    best = min(best, at_low + (at_high - at_low) * (price - low) / (high - low))
        return best

    def answers(self, sub: Subproblem, tolerance: float) -> bool:
        if self.sub is None or self.solution is None or self.tolerance > 5 * tolerance:
            return False
        if (self.sub.price, self.sub.tie_break) != (sub.price, sub.tie_break):
            return False
        return self.sub == sub or sub.least <= self.solution.export <= sub.most


Tree = tuple[Leaf, ...]
"""Once searched in a range of export, a tree may be searched again only within that range."""


def root(start: Floats | None = None) -> Tree:
    return (Leaf(NO_SPLITS, start),)


def forget_bounds(tree: Tree, start: Floats | None) -> Tree:
    """The same leaves for changed data, or a root at `start` if they are too many or no longer cover the block."""
    if len(tree) > tuning.LARGEST_KEPT_TREE or any(leaf.ordered for leaf in tree):
        return root(start)
    return tuple(Leaf(leaf.splits, leaf.start) for leaf in tree)


class Searched(NamedTuple):
    tree: Tree
    bound: float
    best: Column | None
    nodes: int
    finished: bool
    """False if it stopped for want of nodes or time."""
    failures: int


class PseudoCosts:
    """The loss per unit of distance seen when a well, or a count of wells, was forced down or up.

    Rows are the wells and then the unknowns. One that is still untried takes the mean of its kind.
    """

    def __init__(self, block: Block) -> None:
        self._wells = len(block.wells)
        self.losses = np.ones((self._wells + len(block.unknowns), 2))
        self.losses[self._wells :] = tuning.COUNT_PROMISE
        self._trials = np.zeros_like(self.losses)

    def learn(self, kind: float, index: int, side: int, loss: float, distance: float) -> None:
        if kind not in (BY_MODE, BY_COUNT) or distance < tuning.NEARLY_WHOLE:
            return
        rows = slice(self._wells) if kind == BY_MODE else slice(self._wells, None)
        losses, trials = self.losses[rows, side], self._trials[rows, side]
        trials[index] += 1
        seen = min(max(loss, 1e-5), 1.0) / distance / tuning.TYPICAL_LOSS
        losses[index] += (seen - losses[index]) / trials[index]
        tried = trials > 0
        losses[~tried] = losses[tried].mean()


@dataclass
class _Search:
    block: Block
    sub: Subproblem
    slack: float
    best: Column | None
    pseudo_costs: PseudoCosts
    deadline: float
    nodes: int = 0
    failures: int = 0
    next_even_rounding: int = 0

    @property
    def best_value(self) -> float:
        return self.best.merit(self.sub) if self.best else -inf

    @property
    def tolerance(self) -> float:
        return min(max(0.1 * self.slack, precision(self.block)), 1e-3)

    @property
    def end(self) -> float:
        """When it must stop."""
        return self.deadline + (0.0 if self.best else tuning.GRACE)

    @property
    def late(self) -> bool:
        quick = self.best is None and len(self.block.wells) <= tuning.TIMED_WELLS
        return time.time() > self.end and not (quick and self.nodes < tuning.LEAST_NODES)

    def solve(self, leaf: Leaf, barrier: float) -> tuple[float, Leaf]:
        sub, ceiling, tolerance = self.sub, leaf.ceiling(self.sub), self.tolerance
        losses, cutoff = self.pseudo_costs.losses, self.best_value
        node, needed = (
            (self.block, leaf.splits, sub, leaf.start, tolerance, barrier, cutoff, losses),
            ceiling == inf,
        )
        solution = relax(*node, deadline=self.end, needed=needed)
        self.nodes += 1
        if solution.status == FAILED and time.time() > self.end and not needed:
            return ceiling, leaf
        if solution.status == FAILED:
            self.failures += 1
            return ceiling, leaf._replace(sub=sub, solution=solution, tolerance=self.tolerance)
        bound = min(solution.bound, ceiling)
        cuts = (
            *(cut for cut in leaf.cuts[1 - tuning.MOST_CUTS :] if cut[0] != sub.price),
            (sub.price, bound),
        )
        start = solution.start if solution.feasible else leaf.start
        return bound, Leaf(leaf.splits, start, cuts, sub, solution, tolerance, leaf.ordered)

    def try_rounding(self, leaf: Leaf, solution: Relaxed, cautious: bool = False) -> None:
        """Keep the node's solution, rounded to whole wells, if it is the best so far.

        A `cautious` rounding loses more, but is seldom infeasible.
        """
        settings = solution.settings
        if cautious:
            settings = settings.copy()
            settings["piece"] = settings["cautious"]
        splits = leaf.splits + pattern(self.block, settings)
        start, tolerance, cutoff = solution.start, self.tolerance, self.best_value
        if solution.disorder > tolerance:
            self.nodes += 1
            solution = relax(
                self.block,
                splits,
                self.sub,
                start,
                tolerance,
                tuning.CLOSE,
                cutoff,
                local=True,
                deadline=self.end,
                needed=False,
            )
        if not (solution.feasible and solution.value > cutoff):
            return
        # Free gas leaves a well anywhere under its curve, until it has a small cost. And many similar wells can meet
        # a limit more closely than a rough solution tells from passing it.
        sub, off_curve = self.sub, solution.disorder > 10 * tolerance
        if off_curve or self.block.has_similar_wells:
            sub = sub._replace(tie_break=tuning.ONTO_CURVE) if off_curve else sub
            node = self.block, splits, sub, solution.start, precision(self.block), tuning.CLOSE
            solution = relax(*node, local=True, retry=False)
        found = Column(splits, sub, solution)
        if solution.is_real(tolerance) and found.merit(self.sub) > cutoff:
            self.best = found

    def _count_split(self, leaf: Leaf, solution: Relaxed) -> tuple[bytes, bytes] | None:
        """Among similar wells, stopping one only starts another. So their number is split first, the network's before
        a separator's.
        """
        block, point, candidates = self.block, solution.start[0].tolist(), []
        for j, parts in block.counts.items():
            level = sum(point[k] for k in parts)
            if (away := abs(level - round(level))) > tuning.WHOLE_COUNT:
                candidates.append((len(parts), away, j, floor(level)))
        for *_, j, below in sorted(candidates, reverse=True):
            sides = two_sides(block, BY_COUNT, j, below)
            if sides[0] not in leaf.splits and sides[1] not in leaf.splits:
                # A count is followed only once it has a range, and a network's needs every separator's.
                woken = b"".join(two_sides(block, BY_COUNT, k, -2)[1] for k in block.counts[j] if k != j)
                return sides[0] + woken, sides[1] + woken
        return None

    def _ordered_split(self, solution: Relaxed, twins: list[int]) -> tuple[bytes, bytes]:
        """Identical wells are kept in falling order, so a split of one also decides all on one side of it."""
        kind, at, well, settings = (
            solution.split_kind,
            solution.split_at,
            int(solution.split_index),
            solution.settings,
        )
        modes, rates = self.block.pieces["mode"][settings["piece"][twins]], settings["rate"][twins]
        own = twins.index(well)
        alike = np.flatnonzero((modes == modes[own]) & (abs(rates - rates[own]) < 1e-9))
        # Those that the relaxation treats alike are divided as each one's weight is; by rate, that is in half.
        above = solution.down / (solution.down + solution.up)
        middle = int(alike[min(int(above * len(alike) - 1e-3), len(alike) - 1)])
        lower = b"".join(two_sides(self.block, kind, i, at)[0] for i in twins[middle:])
        return lower, b"".join(two_sides(self.block, kind, i, at)[1] for i in twins[: middle + 1])

    def branch(self, leaf: Leaf, solution: Relaxed) -> list[tuple[float, Leaf]]:
        block, kind, index = self.block, solution.split_kind, int(solution.split_index)
        sides, ordered = None, leaf.ordered
        similar = kind in (BY_MODE, BY_RATE, BY_COUNT) and block.has_similar_wells
        if similar:
            sides = self._count_split(leaf, solution)
        # Among similar wells, or where gas is free and many are undecided, it hardly matters which of them are on.
        loose = similar or (kind != BY_PRESSURE and solution.undecided > 2 * block.separators + 3)
        if loose and self.nodes >= self.next_even_rounding and not (sides and self.best):
            self.try_rounding(leaf, solution, cautious=True)
            self.next_even_rounding = self.nodes + (tuning.LEAST_NODES if sides else tuning.ROUND_EVERY)
            if solution.bound <= self.best_value + self.slack:
                return [(solution.bound, leaf)]
        if similar and sides is None and kind != BY_COUNT and index in block.twins:
            sides, ordered = self._ordered_split(solution, block.twins[index]), True
        children = []
        for side, split in enumerate(sides or two_sides(block, kind, index, solution.split_at)):
            start = None if kind == BY_PRESSURE else solution.start
            bound, child = self.solve(
                Leaf(leaf.splits + split, start, leaf.cuts, ordered=ordered), tuning.NEAR
            )
            children.append((bound, child))
            if sides is None:
                self.pseudo_costs.learn(
                    kind, index, side, solution.bound - bound, solution.up if side else solution.down
                )
        return children


def search(
    block: Block,
    tree: Tree,
    sub: Subproblem,
    slack: float,
    best: Column | None,
    nodes: int,
    deadline: float,
    pseudo_costs: PseudoCosts | None = None,
) -> Searched:
    """Search until no leaf's bound is more than `slack` above the best pattern, or `nodes` are spent.

    Best-first, with a dive at the start if no pattern is known and at ever longer intervals after.
    `deadline` is on the wall clock, which other processes share. Out of time or nodes, the search still
    solves the leaves that have no bound at all.
    """
    state = _Search(block, sub, slack, best, pseudo_costs or PseudoCosts(block), deadline)
    order = count()
    heap = [(-leaf.ceiling(sub), next(order), leaf) for leaf in tree]
    heapq.heapify(heap)
    closed: list[tuple[float, int, Leaf]] = []
    diving, next_dive, finished = None, tuning.FIRST_DIVE if best else 0, True
    next_rounding = tuning.ROUND_EVERY
    while diving or (heap and -heap[0][0] > state.best_value + slack):
        spent = state.nodes >= nodes or state.late or len(heap) > tuning.MOST_LEAVES
        if spent and not diving and heap[0][0] > -inf:
            finished = False
            break
        entry, in_dive, diving = diving or heapq.heappop(heap), diving is not None, None
        leaf = entry[2]
        solution = leaf.solution
        if solution is None or not leaf.answers(sub, state.tolerance):
            bound, leaf = state.solve(
                leaf, tuning.CLOSE if leaf.sub is None and len(tree) > 1 else tuning.NEAR
            )
            heapq.heappush(heap, (-bound, next(order), leaf))
            continue
        if solution.status == FAILED:
            pass
        elif solution.disorder < tuning.NEARLY_WHOLE or solution.split_kind == NO_SPLIT:
            state.try_rounding(leaf, solution)
        elif state.best is None and (state.nodes >= next_rounding or time.time() > deadline):
            state.try_rounding(leaf, solution, cautious=True)
            next_rounding = state.nodes + tuning.ROUND_EVERY
        if solution.split_kind == NO_SPLIT or -entry[0] <= state.best_value + slack:
            closed.append(entry)
            continue
        children = sorted((-bound, next(order), child) for bound, child in state.branch(leaf, solution))
        if not in_dive and state.nodes >= next_dive:
            in_dive, next_dive = True, 2 * state.nodes + 20
        if (
            in_dive
            and -children[0][0] > state.best_value + slack
            and not state.late
            and state.nodes < 2 * nodes + (0 if state.best else 2 * len(block.wells))
        ):
            diving = children.pop(0)
        for child_entry in children:
            heapq.heappush(heap, child_entry)
    leaves = heap + closed
    tree = tuple(leaf for *_, leaf in leaves)
    return Searched(tree, -min(leaves)[0], state.best, state.nodes, finished, state.failures)
