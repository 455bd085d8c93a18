"""One separator by itself, with all that it shares held at the network's prices and pressures."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import tuning
from ..kernel.records import NOTHING, PLANT, WELL_UNKNOWNS, Floats, Records, Subproblem
from ..model.block import Block, well_prices
from .node import NO_SPLITS, pattern, relax
from .tree import Column, Leaf, Tree, root, search

_ALONE = Subproblem(0.0, 0.0, 0.0)


class Offer(NamedTuple):
    """A pattern of one separator. `usage` is what it puts into each of the network's rows."""

    value: float
    usage: Floats
    settings: Records  # with the network's piece numbers
    burdens: Records


@dataclass
class Alone:
    members: Records
    part: Block
    kept: Records  # its unknowns' and its pieces' places in the network's block
    places: Records
    held: Records
    width: int
    tree: Tree = ()
    best: Column | None = None

    @classmethod
    def of(cls, block: Block, members: Records) -> "Alone":
        wells, groups = block.wells[members], block.unknowns["group"]
        own = groups == groups[wells["count_price"][0]]
        terms = block.terms[own[block.terms["price"]] | own[block.terms["variable"]]]
        links = [(wells, name) for name in WELL_UNKNOWNS] + [(terms, "price"), (terms, "variable")]
        kept = np.unique(
            np.concatenate([[NOTHING], np.flatnonzero(own), *(rows[name] for rows, name in links)])
        )
        unknowns, held = block.unknowns[kept], ~own[kept]
        unknowns["guard"][held], unknowns["sense"][held] = NOTHING, 1.0
        for rows, name in [*links, (unknowns, "guard")]:
            rows[name] = np.searchsorted(kept, rows[name])
        counts = wells["end"] - wells["first"]
        places = np.repeat(wells["end"] - counts.cumsum(), counts) + np.arange(counts.sum())
        wells["end"], wells["first"] = counts.cumsum(), counts.cumsum() - counts
        arrays = wells, block.pieces[places], unknowns, terms, np.zeros(1, PLANT)
        return cls(
            members, Block(*arrays, (), block.most_gas, block.most_value), kept, places, held, len(own)
        )

    def search(self, start: Floats, slack: float, nodes: int, deadline: float) -> tuple[float, int]:
        """At the network's solution `start`. Returns the loss from whole wells that it proves, and its nodes."""
        part, held, tolerance = self.part, self.held, 0.03 * slack
        unknowns, begin = part.unknowns, np.ascontiguousarray(start[:, self.kept])
        begin[:, unknowns["guard"] > 0] = 0.0
        unknowns["low"][held] = unknowns["high"][held] = unknowns["start"][held] = begin[0, held]
        whole = relax(part, NO_SPLITS, _ALONE, begin, tolerance, tuning.CLOSE)
        best, self.best = self.best, None
        if not whole.feasible:
            return 0.0, 1
        if best:
            best = self._solved(best.splits, best.solution.start, tolerance)
        tree = tuple(Leaf(leaf.splits, leaf.start, ordered=leaf.ordered) for leaf in self.tree) or root(
            whole.start
        )
        found = search(part, tree, _ALONE, slack, best, nodes, deadline)
        self.tree, self.best = found.tree, found.best
        return max(whole.value - tolerance - found.bound, -tolerance), found.nodes + 2

    def _solved(self, splits: bytes, start: Floats, tolerance: float) -> Column | None:
        solution = relax(self.part, splits, _ALONE, start, tolerance, tuning.CLOSE, local=True, retry=False)
        return Column(splits, _ALONE, solution) if solution.is_real(tolerance) else None

    def offers(self, window: float, tolerance: float) -> list[Offer]:
        """The best pattern first, and then those that the tree's leaves round to within `window` of it."""
        assert self.best
        columns, least = [self.best], self.best.solution.value - window
        near = [
            (leaf, its) for leaf in self.tree if (its := leaf.solution) and its.feasible and its.bound > least
        ]
        for leaf, its in sorted(near, key=lambda pair: -pair[1].bound)[: tuning.MOST_OFFERS if window else 0]:
            column = self._solved(leaf.splits + pattern(self.part, its.settings), its.start, tolerance)
            if column and column.solution.value > least:
                columns.append(column)
        columns.sort(key=lambda column: -column.solution.value)
        self.best = columns[0]
        return [self.offer(column) for column in columns]

    def offer(self, column: Column) -> Offer:
        solution = column.solution
        settings, usage = solution.settings.copy(), np.zeros(self.width)
        settings["piece"], usage[self.kept[self.held]] = (
            self.places[settings["piece"]],
            solution.start[1, self.held],
        )
        return Offer(solution.value, usage, settings, well_prices(self.part, solution.start[0])[0] < 0)

    def limit_prices(self, point: Floats) -> float:
        """The sum of its own limits' prices, among the network's unknowns."""
        return float(point[self.kept[self.part.unknowns["high"] == tuning.PENALTY]].sum())
