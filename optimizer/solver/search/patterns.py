"""A network's best on/off pattern, for when no bound is wanted, and a pattern's exact solution.

Branch and bound is slow to find one where there are many separators: each leaves a well undecided, and the
tree must try their choices in every combination. But at given prices and pressures each separator decides
alone, so their searches add up instead of multiplying.
"""

from dataclasses import replace

import numpy as np

from .. import tuning
from ..kernel.records import BY_DIRECTION, NOTHING, Floats, Records, Subproblem
from ..model.block import Block
from .node import NO_SPLITS, Relaxed, corners, pattern, precision, relax, two_sides
from .tree import Column, Tree, root, search


def best_pattern(
    block: Block, tree: Tree, sub: Subproblem, slack: float, best: Column | None, nodes: int, deadline: float
) -> tuple[Column | None, int]:
    """The best pattern found, and the node count. The tree need not come back from a worker."""
    found = []
    if best is None and np.count_nonzero(block.unknowns["guard"]) >= 2 * tuning.MANY_SEPARATORS:
        # The search is not told of it. Knowing a middling pattern, it would skip the dive that finds a good one.
        found.append(_by_separator(block, tree, sub, slack, deadline))
    result = search(block, tree, sub, slack, best, nodes, deadline)
    columns = [column for column in (result.best, *found) if column]
    return max(columns, key=lambda column: column.merit(sub), default=None), result.nodes


def _by_separator(block: Block, tree: Tree, sub: Subproblem, slack: float, deadline: float) -> Column | None:
    tolerance = min(0.1 * slack, 1e-3)
    relaxed = relax(block, NO_SPLITS, sub, tree[0].start, tolerance, tuning.NEAR)
    if not relaxed.feasible:
        return None
    settings, separators = relaxed.settings.copy(), block.wells["count_price"]
    names = np.unique(separators)
    for name in names:
        members = np.flatnonzero(separators == name)
        part = _alone(block, block.wells[members], relaxed)
        fixed = Subproblem(sub.price, relaxed.export, relaxed.export)
        found = search(
            part, root(relaxed.start), fixed, slack / len(names), None, tuning.SEPARATOR_NODES, deadline
        ).best
        if found:
            settings[members] = found.solution.settings
        else:
            settings["piece"][members] = settings["cautious"][members]
    splits = pattern(block, settings)
    solution = relax(block, splits, sub, relaxed.start, tolerance, tuning.CLOSE, local=True)
    return (
        Column(splits, sub, solution) if solution.feasible and solution.disorder <= 10 * tolerance else None
    )


def _alone(block: Block, wells: Records, relaxed: Relaxed) -> Block:
    """One separator's wells, with everything but its liquid and water limits held at the relaxation's values."""
    well, unknowns = wells[0], block.unknowns.copy()
    held = np.ones(len(unknowns), bool)
    held[[well["liquid_price"], well["water_price"], well["count_price"], well["count_price"] - 1]] = False
    held[NOTHING] = True
    values = np.where(unknowns["guard"], 0.0, relaxed.start[0])[held]
    unknowns["low"][held] = unknowns["high"][held] = unknowns["start"][held] = values
    unknowns["sense"][held] = 1.0
    return replace(block, wells=wells, unknowns=unknowns)


def solve_pattern(
    block: Block,
    splits: bytes,
    sub: Subproblem,
    start: Floats | None,
    barrier: float,
    origin: Relaxed | None = None,
) -> Column | None:
    """Solve a pattern precisely, narrowing it until it is on every curve and circulates no gas.

    It narrows towards `origin`, a feasible solution that the pattern was taken from, if there is one.
    """
    for _ in range(3):
        solution = relax(block, splits, sub, start, precision(block), barrier, local=True)
        if not solution.feasible:
            break
        if solution.split_kind == BY_DIRECTION:
            splits += two_sides(block, BY_DIRECTION, 0, 0.0)[(origin or solution).export > 0]
        elif solution.disorder > 1e-8:
            splits += pattern(block, (origin or solution).settings, narrow=True)
        else:
            return Column(splits, sub, _on_corners(block, splits, sub, solution))
    return None


def _on_corners(block: Block, splits: bytes, sub: Subproblem, solution: Relaxed) -> Relaxed:
    """An interior-point method stops short of a table's corners, most of all where only the tie-break pulls."""
    if not (block.has_tables and (pins := corners(block, solution.settings, 1e-3))):
        return solution
    pinned = relax(block, splits + pins, sub, solution.start, precision(block), tuning.CLOSE, local=True)
    if not (
        pinned.feasible and pinned.disorder <= 1e-8 and pinned.value >= solution.value - 2 * precision(block)
    ):
        return solution
    # Pinned wells no longer hold the prices in place, so those stay as they were.
    start = solution.start.copy()
    variables = block.unknowns["sense"] > 0
    start[0, variables] = pinned.start[0, variables]
    return pinned._replace(start=start, marginal=solution.marginal, export_slope=solution.export_slope)
