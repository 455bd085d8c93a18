"""The master problem (7) by a trust-region bundle method (section 3.2.2), derived for a maximisation.

Each network's value depends on its own net export only, so each has a bundle of its own.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from .block import Block
from .master import offer_at
from .nlp import QUIET
from .node import CLOSE, Ask, relax
from .records import Floats
from .run import Run
from .tree import Column, Tree, search

_BUNDLE_SIZE = 6
_MOST_STEPS = 40
_LOCALITY = 1e-4
_PROXIMAL_WEIGHT = 1e-2
_STEEPEST = 10.0
_SERIOUS = 0.1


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
    block: Block,
    tree: Tree,
    ask: Ask,
    export: float,
    penalty: float,
    slack: float,
    budget: int,
    deadline: float,
) -> Cut | None:
    """Problem (8). Where it is infeasible the network buys its shortfall, or sheds its surplus, at `penalty`."""
    found = search(block, tree, Ask(ask.price, export, export), slack, None, budget, deadline)
    if column := found.best:
        marginal = column.solution.marginal
        # The sub-Hessian is minus the inverse of the export's sensitivity to its price.
        freed = relax(
            block,
            column.splits,
            ask._replace(price=marginal),
            column.solution.start,
            slack,
            CLOSE,
            local=True,
        )
        curvature = -1 / max(freed.export_slope, 1 / _STEEPEST) if freed.feasible else 0.0
        return Cut(
            export,
            column.value(),
            -min(max(marginal, -penalty), penalty),
            curvature,
            column,
            False,
            found.nodes + 1,
        )
    cuts = []
    for side in (Ask(penalty, ask.least, export), Ask(-penalty, export, ask.most)):
        found = search(block, tree, side, slack, None, budget, deadline)
        if column := found.best:
            value = column.value(side.price) - side.price * export
            cuts.append(Cut(export, value, -side.price, 0.0, column, True, found.nodes))
    return max(cuts, key=lambda cut: cut.value, default=None)


@lru_cache(maxsize=4)
def _master(networks: int) -> Any:
    """The QP (11) or (12): steps, each network's predicted rise, and the sale."""
    step, rise, sale = ca.SX.sym("step", networks), ca.SX.sym("rise", networks), ca.SX.sym("sale")
    slopes, weights, price = (
        ca.SX.sym("g", _BUNDLE_SIZE, networks),
        ca.SX.sym("h", networks),
        ca.SX.sym("price"),
    )
    cuts = ca.repmat(rise.T, _BUNDLE_SIZE) - slopes * ca.repmat(step.T, _BUNDLE_SIZE)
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
    table = np.array(
        [
            [cut[:4] for cut in [here, *bundle, *[here] * _BUNDLE_SIZE][:_BUNDLE_SIZE]]
            for here, bundle in zip(centre, bundles, strict=True)
        ]
    )
    export, value, slope, curvature = np.moveaxis(table, 2, 0)
    curvature = curvature * second_order
    away = export[:, :1] - export
    error = value + (slope + curvature * away / 2) * away - value[:, :1]
    # The paper prints a minimum here. Only the maximum keeps a far cut from passing for a near one.
    return slope + curvature * away, np.maximum(abs(error), _LOCALITY * away**2), curvature


def bundle_method(
    run: Run, trees: Sequence[Tree], exports: Floats, price: float, slack: float, budget: int
) -> None:
    count, second_order = len(trees), run.options.bundle_order == 2
    penalty = 10 * (1 + abs(price))

    def evaluate(point: Floats) -> list[Cut]:
        jobs = [
            (block, trees[t], run.ask(t, price), x, penalty, slack, budget, run.deadline)
            for t, (block, x) in enumerate(zip(run.blocks, point.tolist(), strict=True))
        ]
        cuts = [cut for cut in run.workers.map(sample, jobs) if cut]
        run.nodes += sum(cut.nodes for cut in cuts)
        run.iterations += 1
        if len(cuts) == count and not any(cut.short for cut in cuts):
            offer_at(
                run,
                [cut.column.splits for cut in cuts],
                [cut.column.solution.start for cut in cuts],
                point,
                price,
            )
        return cuts

    def worth(cuts: Sequence[Cut]) -> float:
        return sum(cut.value + run.sale.price * cut.export for cut in cuts)

    centre = evaluate(exports)
    bundles: list[list[Cut]] = [[] for _ in trees]
    radius, shares = 1.0, np.full((count, _BUNDLE_SIZE), 1 / _BUNDLE_SIZE)
    for _ in range(_MOST_STEPS):
        if len(centre) < count or run.done:
            return
        slopes, locality, curvatures = _planes(bundles, centre, second_order)
        weights = -(shares * curvatures).sum(axis=1) if second_order else np.full(count, _PROXIMAL_WEIGHT)
        surplus, free = float(exports.sum()), np.full(count, np.inf)
        found = _master(count)(
            p=np.concatenate([slopes.ravel(), weights, [run.sale.price]]),
            lbx=np.concatenate([np.clip(run.least - exports, -radius, 0), -free, [0]]),
            ubx=np.concatenate([np.clip(run.most - exports, 0, radius), free, [run.sale.limit]]),
            lbg=np.concatenate([np.full(locality.size, -np.inf), [surplus]]),
            ubg=np.concatenate([locality.ravel(), [surplus]]),
        )
        step, duals = found["x"].full().ravel()[:count], found["lam_g"].full().ravel()
        shares, price = duals[:-1].reshape(shares.shape).clip(0), run.sale.snap(float(duals[-1]))
        predicted = -float(found["f"]) - run.sale.price * surplus
        if predicted <= slack * count or radius < 1e-6:
            return
        trial = evaluate(run.balanced(exports + step))
        if len(trial) < count:
            radius /= 4
            continue
        achieved = (worth(trial) - worth(centre)) / predicted
        if achieved >= _SERIOUS:
            centre, trial, exports = trial, centre, np.array([cut.export for cut in trial])
            radius = max(radius, 2 * float(abs(step).max())) if achieved > 0.7 else radius
        elif achieved < 0:
            radius = float(abs(step).max()) / 2
        # After a null step the trial joins the bundle, and after a serious one the old centre does.
        bundles = [[cut, *bundle[: _BUNDLE_SIZE - 2]] for cut, bundle in zip(trial, bundles, strict=True)]
        shares = np.column_stack([shares[:, 0] / 2, shares[:, 0] / 2, shares[:, 1:-1]])
        shares /= shares.sum(axis=1, keepdims=True).clip(1e-9)
