"""The master problem (7) by a trust-region bundle method (section 3.2.2), derived for a maximisation.

Each network's value depends on its own net export only, so each has a bundle of its own.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from .. import tuning
from ..budget import Budget
from ..incumbent import Incumbent
from ..kernel.records import Floats, Subproblem
from ..model.block import Block
from ..model.decomposition import Decomposition
from ..reference.ipopt import QUIET
from ..search.node import relax
from ..search.tree import Column, Tree, root, search
from .master import FixedPatterns, Relaxation


class Cut(NamedTuple):
    """A network's value at an export, with its subgradient and sub-Hessian there."""

    export: float
    value: float
    slope: float
    curvature: float
    column: Column
    short: bool
    nodes: int


def sample(
    block: Block, tree: Tree, sub: Subproblem, export: float, penalty: float, slack: float, deadline: float
) -> Cut | None:
    """Problem (8). Where it is infeasible the network buys its shortfall, or sheds its surplus, at `penalty`."""
    found = search(
        block, tree, Subproblem(sub.price, export, export), slack, None, tuning.FIRST_NODES, deadline
    )
    if column := found.best:
        marginal, start = column.solution.marginal, column.solution.start
        # The sub-Hessian is minus the inverse of the export's sensitivity to its price.
        freed = relax(
            block, column.splits, sub._replace(price=marginal), start, slack, tuning.CLOSE, local=True
        )
        curvature = -1 / max(freed.export_slope, 1 / tuning.STEEPEST) if freed.feasible else 0.0
        slope = -min(max(marginal, -penalty), penalty)
        return Cut(export, column.value(), slope, curvature, column, False, found.nodes + 1)
    cuts = []
    for side in (Subproblem(penalty, sub.least, export), Subproblem(-penalty, export, sub.most)):
        found = search(block, tree, side, slack, None, tuning.FIRST_NODES, deadline)
        if column := found.best:
            value = column.value(side.price) - side.price * export
            cuts.append(Cut(export, value, -side.price, 0.0, column, True, found.nodes))
    return max(cuts, key=lambda cut: cut.value, default=None)


@lru_cache(maxsize=4)
def _master(networks: int) -> Any:
    """The QP (11) or (12): steps, each network's predicted rise, and the sale."""
    step, rise, sale = ca.SX.sym("step", networks), ca.SX.sym("rise", networks), ca.SX.sym("sale")
    slopes, weights = ca.SX.sym("g", tuning.BUNDLE_SIZE, networks), ca.SX.sym("h", networks)
    price = ca.SX.sym("price")
    cuts = ca.repmat(rise.T, tuning.BUNDLE_SIZE) - slopes * ca.repmat(step.T, tuning.BUNDLE_SIZE)
    problem = {
        "x": ca.vertcat(step, rise, sale),
        "p": ca.vertcat(ca.vec(slopes), weights, price),
        "f": ca.dot(weights, step**2) / 2 - ca.sum1(rise) - price * sale,
        "g": ca.vertcat(ca.vec(cuts), sale - ca.sum1(step)),
    }
    return ca.nlpsol("bundle", "ipopt", problem, QUIET)


def _planes(
    bundles: Sequence[Sequence[Cut]], centre: Sequence[Cut], second_order: bool
) -> tuple[Floats, Floats, Floats]:
    """Each cut's slope at the centre (13), its locality measure (10), and its curvature."""
    padded = (
        [here, *bundle, *[here] * tuning.BUNDLE_SIZE] for here, bundle in zip(centre, bundles, strict=True)
    )
    table = np.array([[cut[:4] for cut in cuts[: tuning.BUNDLE_SIZE]] for cuts in padded])
    export, value, slope, curvature = np.moveaxis(table, 2, 0)
    curvature = curvature * second_order
    away = export[:, :1] - export
    error = value + (slope + curvature * away / 2) * away - value[:, :1]
    # The paper prints a minimum here. Only the maximum keeps a far cut from passing for a near one.
    return slope + curvature * away, np.maximum(abs(error), tuning.LOCALITY * away**2), curvature


def bundle_method(
    networks: Decomposition, incumbent: Incumbent, budget: Budget, start: Relaxation, slack: float, order: int
) -> None:
    price, exports, trees = start.price, networks.balanced(start.exports), [root(its) for its in start.starts]
    count, second_order, penalty, sale = len(trees), order == 2, 10 * (1 + abs(price)), networks.sale

    def evaluate(point: Floats) -> list[Cut]:
        jobs = [
            (block, trees[t], networks.subproblem(t, price), x, penalty, slack, budget.deadline)
            for t, (block, x) in enumerate(zip(networks.blocks, point.tolist(), strict=True))
        ]
        cuts = [cut for cut in budget.workers.map(sample, jobs) if cut]
        budget.nodes += sum(cut.nodes for cut in cuts)
        budget.iterations += 1
        if len(cuts) == count and not any(cut.short for cut in cuts):
            splits, starts = [cut.column.splits for cut in cuts], [cut.column.solution.start for cut in cuts]
            FixedPatterns(networks, incumbent, budget).offer_at(splits, starts, point, price)
        return cuts

    def worth(cuts: Sequence[Cut]) -> float:
        return sum(cut.value + sale.price * cut.export for cut in cuts)

    centre = evaluate(exports)
    bundles: list[list[Cut]] = [[] for _ in trees]
    radius, shares = 1.0, np.full((count, tuning.BUNDLE_SIZE), 1 / tuning.BUNDLE_SIZE)
    for _ in range(tuning.BUNDLE_STEPS):
        if len(centre) < count or incumbent.done:
            return
        slopes, locality, curvatures = _planes(bundles, centre, second_order)
        weights = (
            -(shares * curvatures).sum(axis=1) if second_order else np.full(count, tuning.PROXIMAL_WEIGHT)
        )
        surplus, free = float(exports.sum()), np.full(count, np.inf)
        found = _master(count)(
            p=np.concatenate([slopes.ravel(), weights, [sale.price]]),
            lbx=np.concatenate([np.clip(networks.least - exports, -radius, 0), -free, [0]]),
            ubx=np.concatenate([np.clip(networks.most - exports, 0, radius), free, [sale.limit]]),
            lbg=np.concatenate([np.full(locality.size, -np.inf), [surplus]]),
            ubg=np.concatenate([locality.ravel(), [surplus]]),
        )
        step, duals = found["x"].full().ravel()[:count], found["lam_g"].full().ravel()
        shares, price = duals[:-1].reshape(shares.shape).clip(0), sale.snap(float(duals[-1]))
        predicted = -float(found["f"]) - sale.price * surplus
        if predicted <= slack * count or radius < 1e-6:
            return
        trial = evaluate(networks.balanced(exports + step))
        if len(trial) < count:
            radius /= 4
            continue
        achieved = (worth(trial) - worth(centre)) / predicted
        if achieved >= tuning.SERIOUS:
            centre, trial, exports = trial, centre, np.array([cut.export for cut in trial])
            radius = max(radius, 2 * float(abs(step).max())) if achieved > tuning.TRUSTED else radius
        elif achieved < 0:
            radius = float(abs(step).max()) / 2
        # After a null step the trial joins the bundle, and after a serious one the old centre does.
        bundles = [
            [cut, *bundle[: tuning.BUNDLE_SIZE - 2]] for cut, bundle in zip(trial, bundles, strict=True)
        ]
        shares = np.column_stack([shares[:, 0] / 2, shares[:, 0] / 2, shares[:, 1:-1]])
        shares /= shares.sum(axis=1, keepdims=True).clip(1e-9)
