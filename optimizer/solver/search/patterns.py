"""A network's best on/off pattern, for when no bound is wanted, and a pattern's exact solution."""

from .. import tuning
from ..kernel.records import BY_DIRECTION, Floats, Subproblem
from ..model.block import Block
from .node import Relaxed, corners, pattern, precision, relax, two_sides
from .separators import search_separators
from .tree import Column, Tree, search


def best_pattern(
    block: Block, tree: Tree, sub: Subproblem, slack: float, best: Column | None, nodes: int, deadline: float
) -> tuple[Column | None, int]:
    """The best pattern found, and the node count. The tree need not come back from a worker."""
    found, separators = None, block.separators
    if best is None and separators >= tuning.MANY_SEPARATORS:
        _, found, spent = search_separators(block, tree[0].start, sub, slack, None, 1, deadline)
        if found and separators >= tuning.CROWDED_SEPARATORS:
            return found, spent
    # The search is not told of that pattern. Knowing a middling one, it would skip the dive that finds a good one.
    result = search(block, tree, sub, slack, best, nodes, deadline)
    return max(
        filter(None, (result.best, found)), key=lambda column: column.merit(sub), default=None
    ), result.nodes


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
    first = tuning.CLOSEST if barrier == tuning.CLOSE and not (origin or block.has_tables) else barrier
    for its in (first, barrier, barrier):
        solution = relax(block, splits, sub, start, precision(block), its, local=True)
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
