"""A network's best on/off pattern, for when no bound is wanted.

Branch and bound is slow to find one where there are many separators: each leaves a well undecided, and the
tree must try their choices in every combination. But at given prices and pressures each separator decides
alone, so their searches add up instead of multiplying.
"""

from dataclasses import replace

import numpy as np

from .block import Block
from .node import CLOSE, NEAR, NO_SPLITS, Ask, Relaxed, pattern, relax
from .records import NOTHING, Records
from .tree import Column, Tree, root, search

_MANY_SEPARATORS = 5
_BUDGET = 40


def best_pattern(
    block: Block, tree: Tree, ask: Ask, slack: float, best: Column | None, budget: int, deadline: float
) -> tuple[Column | None, int]:
    """The best pattern found, and the node count. The tree need not come back from a worker."""
    found = []
    if best is None and np.count_nonzero(block.unknowns["guard"]) >= 2 * _MANY_SEPARATORS:
        # The search is not told of it. Knowing a middling pattern, it would skip the dive that finds a good one.
        found.append(_by_separator(block, tree, ask, slack, deadline))
    result = search(block, tree, ask, slack, best, budget, deadline)
    columns = [column for column in (result.best, *found) if column]
    return max(columns, key=lambda column: column.merit(ask), default=None), result.nodes


def _by_separator(block: Block, tree: Tree, ask: Ask, slack: float, deadline: float) -> Column | None:
    tolerance = min(0.1 * slack, 1e-3)
    relaxed = relax(block, NO_SPLITS, ask, tree[0].start, tolerance, NEAR)
    if not relaxed.feasible:
        return None
    settings, separators = relaxed.settings.copy(), block.wells["count_price"]
    names = np.unique(separators)
    for name in names:
        members = np.flatnonzero(separators == name)
        part = _alone(block, block.wells[members], relaxed)
        fixed = Ask(ask.price, relaxed.export, relaxed.export)
        found = search(part, root(relaxed.start), fixed, slack / len(names), None, _BUDGET, deadline).best
        if found:
            settings[members] = found.solution.settings
        else:
            settings["piece"][members] = settings["cautious"][members]
    splits = pattern(block, settings)
    solution = relax(block, splits, ask, relaxed.start, tolerance, CLOSE, local=True)
    return (
        Column(splits, ask, solution) if solution.feasible and solution.disorder <= 10 * tolerance else None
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
