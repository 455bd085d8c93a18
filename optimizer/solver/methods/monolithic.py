"""Branch and bound on the undecomposed field, with pseudo-cost branching (section 3.1)."""

from collections.abc import Sequence

import numpy as np

from ...errors import InputError
from .. import tuning
from ..budget import Budget
from ..incumbent import Incumbent
from ..kernel.records import SPLIT, Floats, Subproblem
from ..model.decomposition import Decomposition
from ..model.packing import pack_field
from ..search.node import NO_SPLITS, relax
from ..search.tree import Column, PseudoCosts, root, search
from .master import first_guess
from .transfer import TransferResolve


class Joined:
    """The whole field as one block: the networks' wells and unknowns in turn, then the sale and the gas price."""

    def __init__(self, networks: Decomposition) -> None:
        blocks, scale = networks.blocks, networks.scale
        self.block = pack_field(networks.field, networks.modes, scale, networks.sale.limit * scale.gas)
        self.sub = Subproblem(0.0, float(networks.least.min()), float(networks.most.max()))
        self._wells = np.cumsum([0, *(len(block.wells) for block in blocks)])
        self._pieces = np.cumsum([0, *(len(block.pieces) for block in blocks)])
        self._unknowns = np.cumsum([0, *(len(block.unknowns) - 1 for block in blocks)])

    def part_splits(self, joined: bytes) -> list[bytes]:
        splits, parts = np.frombuffer(joined, SPLIT), []
        by_well = np.searchsorted(self._wells, splits["well"], "right")
        owner = np.where(splits["well"] >= 0, by_well, np.searchsorted(self._unknowns, splits["unknown"])) - 1
        for t in range(len(self._wells) - 1):
            part = splits[owner == t]
            part["unknown"] = np.where(part["well"] < 0, part["unknown"] - self._unknowns[t], 0)
            part["well"][part["well"] >= 0] -= self._wells[t]
            parts.append(part.tobytes())
        return parts

    def join_starts(self, parts: Sequence[Floats | None], price: float) -> Floats:
        start = self.block.cold_start()
        for t, part in enumerate(parts):
            if part is not None:
                start[:, 1 + self._unknowns[t] : 1 + self._unknowns[t + 1]] = part[:, 1:]
        start[0, -1] = price
        return start

    def part_starts(self, start: Floats) -> list[Floats]:
        parts = np.split(start[:, 1:], self._unknowns[1:], axis=1)[:-1]
        return [np.ascontiguousarray(np.hstack([start[:, :1], part])) for part in parts]

    def part_columns(self, column: Column) -> list[Column]:
        """The networks' shares of a pattern. Their values are not split, and must be solved for."""
        whole, columns = column.solution, []
        parts = (
            self.part_splits(column.splits),
            self.part_starts(whole.start),
            self.exports(whole.start).tolist(),
        )
        for t, (splits, start, export) in enumerate(zip(*parts, strict=True)):
            settings = whole.settings[self._wells[t] : self._wells[t + 1]].copy()
            settings["piece"] -= self._pieces[t]
            part = whole._replace(start=start, export=export, raw_settings=settings.tobytes())
            columns.append(Column(splits, Subproblem(0.0, export, export), part))
        return columns

    def exports(self, start: Floats) -> Floats:
        plants = self.block.plants
        exports: Floats = start[0, plants["exported"]] - start[0, plants["imported"]]
        return exports


def branch_and_bound(
    networks: Decomposition, incumbent: Incumbent, budget: Budget, resolver: TransferResolve, hot: bool
) -> None:
    """May end without a plan on a feasible field: the whole field's NLP fails more often than its networks' do."""
    if (size := sum(len(block.unknowns) for block in networks.blocks)) > tuning.MONOLITHIC_UNKNOWNS:
        raise InputError(
            f"method: the field's {size:,} plant variables and prices are over the monolithic method's limit of "
            f"{tuning.MONOLITHIC_UNKNOWNS:,}; use tr"
        )
    joined, (price, starts) = Joined(networks), first_guess(networks, budget, hot)
    block, start = joined.block, joined.join_starts(starts, price) if hot and len(starts) > 1 else None
    relaxed = relax(block, NO_SPLITS, joined.sub, start, tuning.ROUGH, 1e-2)
    if not relaxed.feasible:
        return
    tree, best, costs, tightness = root(relaxed.start), None, PseudoCosts(block), 0.95
    while not incumbent.done and len(tree) <= tuning.MOST_LEAVES and tightness > 1e-3:
        slack = tightness * budget.allowance(incumbent.best.score if incumbent.best else relaxed.value)
        result = search(block, tree, joined.sub, slack, best, tuning.MONOLITHIC_NODES, budget.deadline, costs)
        budget.nodes += result.nodes
        if result.failures:
            budget.fallbacks.add("node-failed")
        incumbent.prove(result.bound)
        if result.best and result.best is not best:
            found, worth = result.best.solution.start, result.best.value() - 0.1 * slack
            resolver.settle_or_keep(
                joined.part_columns(result.best), joined.exports(found), found[0, -1], worth
            )
        tree, best = result.tree, result.best
        tightness *= 0.3 if result.finished else 1.0
        if incumbent.spent:
            return
