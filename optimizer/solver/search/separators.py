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
from ..kernel.records import NOTHING, PLANT, WELL_UNKNOWNS, Floats, Records, Subproblem
from ..model.block import Block
from .node import NO_SPLITS, pattern, relax
from .tree import Column, Searched, Tree, root, search


class Separated(NamedTuple):
    bound: float
    best: Column | None
    nodes: int


def search_separators(
    block: Block, start: Floats | None, sub: Subproblem, slack: float, deadline: float
) -> Separated:
    tolerance = min(0.03 * slack, tuning.ROUGH)
    relaxed = relax(block, NO_SPLITS, sub, start, tolerance, tuning.NEAR)
    if not relaxed.feasible:
        return Separated(inf, None, 1)
    settings, separators = relaxed.settings.copy(), block.wells["count_price"]
    names, bound, nodes, alone = np.unique(separators), relaxed.bound, 2, Subproblem(0.0, 0.0, 0.0)
    # What is left of a separator that there is no time or no pattern for.
    settings["piece"] = settings["cautious"]
    for name in names.tolist():
        if time.time() > deadline:
            break
        members, share = np.flatnonzero(separators == name), 0.3 * slack / len(names)
        part, begin, pieces = _alone(block, members, relaxed.start)
        whole = relax(part, NO_SPLITS, alone, begin, 0.03 * share, tuning.CLOSE)
        if not whole.feasible:
            continue
        found = search(part, root(whole.start), alone, share, None, tuning.SEPARATOR_NODES, deadline)
        nodes += 1 + found.nodes * len(members) // len(block.wells)
        if found.best:
            bound -= max(whole.value - 0.03 * share - found.bound, 0.0)
            settings["piece"][members] = pieces[found.best.solution.settings["piece"]]
    splits = pattern(block, settings)
    solution = relax(block, splits, sub, relaxed.start, tolerance, tuning.NEAR, local=True)
    sound = solution.feasible and solution.disorder <= 10 * tolerance
    return Separated(bound, Column(splits, sub, solution) if sound else None, nodes)


def _alone(block: Block, members: Records, start: Floats) -> tuple[Block, Floats, Records]:
    """One separator as a block, with what it shares held at `start`. Also its start, and its pieces' old places."""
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
    return Block(*arrays, (), block.most_gas, block.most_value), begin, places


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
