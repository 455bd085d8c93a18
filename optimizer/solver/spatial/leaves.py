"""Branch and bound on one cluster, at given prices of the rows that it shares."""

import heapq
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

import numpy as np

from .. import tuning
from ..hulls.entry import hull_kernel
from ..hulls.records import (
    ABOVE,
    BELOW,
    CEILING,
    COORDINATE,
    ERROR,
    LEAF_REPORT,
    OUTCOME,
    OWNER,
    POINT_SIZE,
    POINTS_USED,
    UNFINISHED,
    VIOLATION,
    WEIGHT,
    Verdict,
)
from ..kernel.records import Floats
from .clusters import Cluster


class Mixture(NamedTuple):
    """A solution of a leaf, or a blend of several. `error` estimates the value that no real setting would give."""

    usage: Floats
    error: float
    violation: float
    split: (
        tuple[int, float, float] | None
    )  # a coordinate, the end of its lower part, and the start of its upper
    centre: Floats
    support: Floats
    box: Floats
    duals: Floats


class Box(NamedTuple):
    """A leaf. `rank` is minus its bound, plus the tree's `drift` at the time, which keeps old leaves in order."""

    rank: float
    serial: int
    box: Floats
    duals: Floats
    solution: Mixture | None
    round: int


@dataclass
class Leaves:
    """A heap that covers all that is left of the cluster. It is never changed: each function returns a new one."""

    heap: list[Box]
    prices: Floats
    drift: float = 0.0  # the most that the changes in price so far can have added to any leaf's bound
    accuracy: float = inf
    round: int = 0  # solutions from earlier rounds are for other prices, or too rough
    serial: int = 0
    solved: int = 0  # these three count what the last pricing did
    splits: int = 0
    failures: int = 0

    @property
    def bound(self) -> float:
        return self.drift - self.heap[0].rank if self.heap else -inf


def plant(cluster: Cluster, box: Floats, duals: Floats | None = None) -> Leaves:
    duals = np.zeros(len(cluster.own)) if duals is None else duals
    return Leaves([Box(-inf, 0, box, duals, None, -1)], np.zeros(len(cluster.shared)))


def _call(
    cluster: Cluster,
    box: Floats,
    duals: Floats,
    prices: Floats,
    limits: tuple[float, float],
    support: Floats | None,
    deadline: float = inf,
) -> tuple[list[float], Floats, Floats, Mixture | None]:
    """Only a large cluster watches the clock."""
    deadline = deadline if len(cluster.parts) > tuning.LARGEST_PIPED else inf
    box, both, report = box.copy(), np.concatenate((duals, prices)), np.zeros(LEAF_REPORT)
    if support is None:
        support = np.empty((len(cluster.parts) + len(duals), POINT_SIZE))
    else:
        report[POINTS_USED] = len(support)
    verdict = Verdict(report, support, np.zeros(cluster.width), np.empty(box.shape))
    hull_kernel().leaf((cluster.shape, box, both, *limits, deadline, cluster.workspace(), verdict))
    figures, duals = report.tolist(), both[: len(duals)]
    if not (used := int(figures[POINTS_USED])):
        return figures, box, duals, None
    split = (int(figures[COORDINATE]), figures[BELOW], figures[ABOVE]) if figures[COORDINATE] >= 0 else None
    error = figures[ERROR] + (figures[OUTCOME] == UNFINISHED)
    return (
        figures,
        box,
        duals,
        Mixture(verdict.usage, error, figures[VIOLATION], split, verdict.centre, support[:used], box, duals),
    )


def blend(cluster: Cluster, shares: Sequence[tuple[float, Mixture]], prices: Floats) -> Mixture:
    """Several solutions as one, judged afresh."""
    if len(shares) == 1:
        return shares[0][1]
    support = np.concatenate([its.support for _, its in shares])
    support[:, WEIGHT] *= np.repeat([share for share, _ in shares], [len(its.support) for _, its in shares])
    support[:, WEIGHT] /= sum(share for share, _ in shares)
    boxes = np.array([its.box for _, its in shares])
    box, duals = (
        np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)]),
        sum(share * its.duals for share, its in shares),
    )
    support = support[np.argsort(support[:, OWNER], kind="stable")]
    found = _call(cluster, box, np.asarray(duals), prices, (0.0, 0.0), support)[3]
    assert found
    return found


def clip(leaves: Leaves, coordinate: int, low: float, high: float) -> Leaves:
    """The part of the leaves within a range of one coordinate."""
    heap = []
    for leaf in leaves.heap:
        least, most = leaf.box[:, coordinate].tolist()
        if low <= least and most <= high:
            heap.append(leaf)
        elif max(least, low) < min(most, high) or (
            max(least, low) == min(most, high) and _is_whole(low, high)
        ):
            box = leaf.box.copy()
            box[:, coordinate] = max(least, low), min(most, high)
            heap.append(leaf._replace(box=box, solution=None))
    heapq.heapify(heap)
    return replace(leaves, heap=heap)


def _is_whole(low: float, high: float) -> bool:
    """A mode's range may be a single number. A rate's that only touches the split is all on the other side."""
    return (high if low == -inf else low).is_integer()


def prune(leaves: Leaves, margin: float) -> Leaves:
    """Without the leaves that trail the best by more than the margin."""
    worst = leaves.heap[0].rank + margin
    heap = [leaf for leaf in leaves.heap if leaf.rank <= worst]
    heapq.heapify(heap)
    return replace(leaves, heap=heap)


def price(
    cluster: Cluster,
    old: Leaves,
    prices: Floats,
    error: float,
    accuracy: float,
    floor: float,
    deadline: float,
    hurry: bool,
) -> Leaves:
    """Split the best leaf until its solution's error is within `error`, or the tree has grown by half.

    Afterwards the first leaf has a solution at these prices, unless none is left above `floor`.
    In a `hurry` even that is given up at the deadline.
    """
    leaves = Leaves(list(old.heap), prices, old.drift, old.accuracy, old.round, old.serial)
    if (change := old.prices - prices).any() or (cluster.curved and accuracy < 0.5 * old.accuracy):
        leaves.drift += float((change * cluster.reach).max(axis=0).sum())
        leaves.round, leaves.accuracy = leaves.round + 1, accuracy
    heap, drift, best, most_splits = leaves.heap, leaves.drift, -inf, tuning.LEAST_SPLITS + len(old.heap) // 2

    def solve(box: Floats, duals: Floats, rank: float, cutoff: float) -> float:
        report, box, duals, solution = _call(
            cluster, box, duals, prices, (max(cutoff, floor), accuracy), None, deadline if hurry else inf
        )
        leaves.solved, leaves.serial = leaves.solved + 1, leaves.serial + 1
        leaves.failures += report[OUTCOME] == UNFINISHED and not (hurry and time.time() > deadline)
        if (bound := min(report[CEILING], drift - rank)) > floor:
            # Of leaves that tie, the newest comes first, so that the search goes down rather than across.
            heapq.heappush(heap, Box(drift - bound, -leaves.serial, box, duals, solution, leaves.round))
        return bound if solution else -inf

    while heap:
        rank, _, box, duals, solution, solved_in = heap[0]
        if solution is None or solved_in != leaves.round:
            heapq.heappop(heap)
            best = max(best, solve(box, duals, rank, best - 1e-11 * (1 + abs(best))))
            continue
        if (
            solution.error <= error
            or not solution.split
            or leaves.splits >= most_splits
            or time.time() > deadline
        ):
            break
        heapq.heappop(heap)
        leaves.splits, best, (j, below, above) = leaves.splits + 1, -inf, solution.split
        for side, end in ((1, below), (0, above)):
            half = box.copy()
            half[side, j] = end
            best = max(best, solve(half, duals, rank, best - 1e-11 * (1 + abs(best))))
    return leaves


def dive(
    cluster: Cluster,
    box: Floats,
    duals: Floats,
    prices: Floats,
    floor: float,
    accuracy: float,
    deadline: float,
) -> tuple[Mixture | None, int]:
    """Depth first to a nearly real solution at these prices of the shared rows. Also returns the leaves it took."""
    stack, solved, boxes = list[Mixture](), 0, [box]
    while solved < tuning.DIVE_LEAVES and time.time() < deadline:
        found = [_call(cluster, box, duals, prices, (floor, accuracy), None, deadline) for box in boxes]
        stack += [its for *_, its in sorted(found, key=lambda result: result[0][CEILING]) if its]
        solved += len(boxes)
        if not stack:
            break
        solution = stack.pop()
        if solution.violation < tuning.DIVED or not solution.split:
            return solution, solved
        (j, below, above), duals, boxes = (
            solution.split,
            solution.duals,
            [solution.box.copy(), solution.box.copy()],
        )
        boxes[0][1, j], boxes[1][0, j] = below, above
    return None, solved
