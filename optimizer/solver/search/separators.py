"""A network with many separators, searched one separator at a time.

Each full separator leaves a well undecided, and a tree must try their choices in every combination. But at the
relaxation's prices and shared pressures each separator decides alone. Their searches then add up instead of
multiplying, and so do the losses that they prove.
"""

import time
from math import inf
from typing import NamedTuple

import numpy as np

from .. import tuning
from ..kernel.records import NOTHING, PLANT, SPLIT, WELL_UNKNOWNS, Floats, Records, Subproblem
from ..model.block import Block
from .node import NO_SPLITS, Relaxed, pattern, pin_burdens, relax
from .tree import Column, Searched, Tree, root, search


class Separated(NamedTuple):
    bound: float
    best: Column | None
    nodes: int


def search_separators(
    block: Block, start: Floats | None, sub: Subproblem, slack: float, deadline: float
) -> Separated:
    """If the separators' choices together upset the prices, half of them are kept, and the rest choose again."""
    tolerance, separators = min(0.03 * slack, tuning.ROUGH), block.wells["count_price"]
    undecided, decided, found = np.unique(separators), NO_SPLITS, Separated(inf, None, 0)
    while len(undecided):
        relaxed = relax(block, decided, sub, start, tolerance, tuning.NEAR, local=bool(decided))
        if not relaxed.feasible:
            break
        splits, change, nodes = _choose(block, undecided, relaxed, 0.3 * slack / block.separators, deadline)
        wells = separators[splits["well"]]
        chosen = decided + splits[np.isin(wells, undecided)].tobytes()
        solution, best = (
            relax(block, chosen, sub, relaxed.start, tolerance, tuning.NEAR, local=True),
            found.best,
        )
        if (
            solution.feasible
            and solution.disorder <= 10 * tolerance
            and not (best and best.solution.value > solution.value)
        ):
            best = Column(chosen, sub, solution)
        found = Separated(found.bound if decided else relaxed.bound + change, best, found.nodes + nodes + 2)
        if (best and found.bound <= best.solution.value + slack) or time.time() > deadline:
            break
        half, start = (len(undecided) + 1) // 2, relaxed.start
        decided, undecided = decided + splits[np.isin(wells, undecided[:half])].tobytes(), undecided[half:]
    return found


def _choose(
    block: Block, separators: Records, relaxed: Relaxed, slack: float, deadline: float
) -> tuple[Records, float, int]:
    """Search these separators. Returns their pattern's splits, their change to the bound, and the nodes' cost."""
    settings, point, change, nodes = relaxed.settings.copy(), relaxed.start[0].copy(), 0.0, 0
    alone, tolerance = Subproblem(0.0, 0.0, 0.0), 0.03 * slack
    settings["piece"] = settings["cautious"]  # for a separator that there is no time or no pattern for
    for separator in separators.tolist():
        if time.time() > deadline:
            break
        members = np.flatnonzero(block.wells["count_price"] == separator)
        part, begin, kept, pieces = _alone(block, members, relaxed.start)
        whole = relax(part, NO_SPLITS, alone, begin, tolerance, tuning.CLOSE)
        if not whole.feasible:
            continue
        found = search(part, root(whole.start), alone, slack, None, tuning.SEPARATOR_NODES, deadline)
        nodes += 1 + found.nodes * len(members) // len(block.wells)
        if found.best:
            change += found.bound - (whole.value - tolerance)
            its, own = found.best.solution.settings, part.unknowns["high"] > part.unknowns["low"]
            settings["piece"][members], settings["rate"][members] = pieces[its["piece"]], its["rate"]
            point[kept[own]] = found.best.solution.start[0, own]
    return np.frombuffer(pattern(block, settings) + pin_burdens(block, settings, point), SPLIT), change, nodes


def _alone(block: Block, members: Records, start: Floats) -> tuple[Block, Floats, Records, Records]:
    """One separator as a block, with what it shares held at `start`. Also its start, and its parts' old places."""
    wells, groups = block.wells[members], block.unknowns["group"]
    own = groups == groups[wells["count_price"][0]]
    terms = block.terms[own[block.terms["price"]] | own[block.terms["variable"]]]
    links = [(wells, name) for name in WELL_UNKNOWNS] + [(terms, "price"), (terms, "variable")]
    kept = np.unique(np.concatenate([[NOTHING], np.flatnonzero(own), *(rows[name] for rows, name in links)]))
    unknowns, held, begin = block.unknowns[kept], ~own[kept], np.ascontiguousarray(start[:, kept])
    begin[:, unknowns["guard"] > 0] = 0.0
    unknowns["guard"][held], unknowns["sense"][held] = NOTHING, 1.0
    unknowns["low"][held] = unknowns["high"][held] = unknowns["start"][held] = begin[0, held]
    for rows, name in [*links, (unknowns, "guard")]:
        rows[name] = np.searchsorted(kept, rows[name])
    counts = wells["end"] - wells["first"]
    places = np.repeat(wells["end"] - counts.cumsum(), counts) + np.arange(counts.sum())
    wells["end"], wells["first"] = counts.cumsum(), counts.cumsum() - counts
    arrays = wells, block.pieces[places], unknowns, terms, np.zeros(1, PLANT)
    return Block(*arrays, (), block.most_gas, block.most_value), begin, kept, places


def search_network(
    block: Block, tree: Tree, sub: Subproblem, slack: float, best: Column | None, nodes: int, deadline: float
) -> Searched:
    """`tree.search`, helped by the separators' own searches where there are many."""
    if block.separators < tuning.CROWDED_SEPARATORS:
        return search(block, tree, sub, slack, best, nodes, deadline)
    bound, found, spent = search_separators(block, tree[0].start, sub, slack, deadline)
    best = max(filter(None, (best, found)), key=lambda column: column.merit(sub), default=None)
    if best and bound <= best.merit(sub) + slack:
        return Searched(tree, max(bound, best.merit(sub)), best, spent, True, 0)
    result = search(block, tree, sub, slack, best, nodes, deadline)
    return result._replace(bound=min(result.bound, bound), nodes=result.nodes + spent)
