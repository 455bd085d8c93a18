"""The spatial search's compiled parts, each alone."""

import numpy as np
import pytest
from scipy.optimize import linprog

from gaslift.optimizer import SolveOptions
from gaslift.optimizer.solver.budget import Budget
from gaslift.optimizer.solver.hulls.entry import hull_kernel
from gaslift.optimizer.solver.hulls.records import ENTRY, Points, Rows
from gaslift.optimizer.solver.model.scale import Scale
from gaslift.optimizer.solver.parallel.workers import Workers
from gaslift.optimizer.solver.problem import Problem
from gaslift.optimizer.solver.spatial.clusters import Partition
from gaslift.optimizer.solver.spatial.leaves import plant, price
from gaslift.optimizer.solver.spatial.search import SpatialSearch
from support.gathered_fields import gathered_field


@pytest.mark.parametrize("seed", range(20))
def test_the_simplex_method_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    blocks, each, size = rng.integers(1, 12), rng.integers(1, 9), rng.integers(1, 7)
    # Whole numbers make ties, and so degenerate pivots.
    values = rng.integers(-3, 4, (blocks * each, 1 + size)) + seed % 2 * rng.random((blocks * each, 1 + size))
    entries = np.array([(1.0, 1 + r, r) for _ in range(blocks) for r in range(size)], ENTRY)
    first, right, is_limit = np.arange(blocks + 1), 1.0 * rng.integers(-2, 3, size), rng.random(size) < 0.5
    rows = Rows(entries, first * size, first[1:] * size, right, np.where(is_limit, 0.0, -np.inf))
    low, high, prices, weights = (
        np.where(is_limit, 0.0, -5.0),
        np.full(size, 5.0),
        np.zeros(size),
        np.zeros(len(values)),
    )
    gains, points = np.eye(1, 1 + size).repeat(blocks, 0), Points(values, first[:-1] * each, first[1:] * each)
    value, _ = hull_kernel().master((rows, gains, points, low, high, prices, weights))

    sums = np.hstack([np.eye(blocks).repeat(each, 1), np.zeros((blocks, 2 * size))])
    matrix = np.vstack([np.hstack([values[:, 1:].T, np.eye(size), -np.eye(size)]), sums])
    best = -linprog(
        -np.concatenate([values[:, 0], low, -high]), A_eq=matrix, b_eq=[*right, *[1] * blocks]
    ).fun
    lagrangian = prices @ right + (values @ [1, *-prices]).reshape(blocks, each).max(axis=1).sum()
    assert (value, lagrangian) == pytest.approx((best, best), abs=1e-8)
    assert weights.reshape(blocks, each).sum(axis=1) == pytest.approx(1) and weights.min() > -1e-9


@pytest.mark.parametrize("seed", range(24))
def test_any_box_around_a_checked_plan_has_a_bound_no_lower_than_it(seed):
    """So no hull cuts off a real point, and no narrowing of a range does."""
    field, rng = gathered_field(400 + seed, wells=3, piped=seed % 2), np.random.default_rng(seed)
    problem = Problem(field, {}, None, SolveOptions(), np.inf)
    search = SpatialSearch(problem, Scale.of(field), Budget(Workers(1, None), np.inf, 300, 1e-2))
    search.search(None)
    partition, best = Partition(search.model, whole=True), search.plans.best
    (cluster,), (low, high) = partition.clusters, partition.box
    for width in (1.0, 0.3, 0.1, 0.01, 1e-3):
        below, above = width * rng.random((2, len(low))) * (1 + abs(best.centre)) + 1e-6
        box = np.array([np.maximum(low, best.centre - below), np.minimum(high, best.centre + above)])
        leaves = plant(cluster, np.ascontiguousarray(box[:, cluster.coordinates]))
        assert (
            price(cluster, leaves, np.zeros(0), np.inf, 1e-6, -np.inf, np.inf, False).bound
            >= best.score - 1e-7
        )
