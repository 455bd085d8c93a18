"""The order of the steps in one solve, and what is kept from one solve to the next."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from ..options import SolveOptions
from ..plan import Plan
from .decisions import nearest_settings
from .lagrange import FIRST_BUDGET, Region, close_gap
from .master import relax_field, resolve_transfers
from .node import pattern
from .packing import Packed, pack_network
from .records import Floats
from .run import Problem, Run
from .scale import Scale
from .ties import prefer_less_gas
from .transfer import resolve_once, transfer_resolve
from .tree import Tree, forget_bounds, root
from .workers import Workers

_DIVE = 8
_LARGEST_KEPT_TREE = 40
_SMALL_FIELD = 30
_POLISH = 200


@dataclass
class _Kept:
    """What is known about one network from the last solve."""

    packed: Packed
    least: float
    most: float
    tree: Tree
    start: Floats | None


class Engine:
    def __init__(self, options: SolveOptions) -> None:
        self.workers = Workers(options.workers, options.cluster)
        self._scale: Scale | None = None
        self._kept: dict[str, _Kept] = {}

    def solve(
        self, problem: Problem, previous: Plan | None = None, listener: Callable[[Run], None] | None = None
    ) -> Run:
        """Returns the finished run, which has no best plan if none was found."""
        field, modes = problem.field, problem.modes
        scale = Scale.of(field)
        if self._scale is None or not self._scale.suits(scale):
            self._scale, self._kept = scale, {}
        kept = [self._kept.get(network.id) for network in field.networks]
        packed = [
            pack_network(field, network, modes, self._scale, its and its.packed)
            for network, its in zip(field.networks, kept, strict=True)
        ]
        run = Run(*problem, self._scale, [its.block for its in packed], self.workers, listener)
        networks = [_carry_over(its if previous else None, packed[t], run, t) for t, its in enumerate(kept)]
        whole = Region(
            run.least, run.most, [its.tree for its in networks], [[] for _ in networks], run.sale.price
        )
        self._search(run, whole, [its.start for its in networks], previous)
        for t, its in enumerate(networks):
            its.tree = whole.trees[t]
            its.start = run.best.priced[t].solution.start if run.best else its.start
        self._kept = {network.id: its for network, its in zip(field.networks, networks, strict=True)}
        return run

    def _search(self, run: Run, whole: Region, starts: list[Floats | None], previous: Plan | None) -> None:
        price = None
        if previous is not None:
            if previous.gas_price is not None:
                price = previous.gas_price / run.scale.gas_price
            whole.price = run.sale.price if price is None else price
            if abs(whole.price - run.sale.price) < 1e-12:
                whole.price = run.sale.price
            settings = {well.id: (well.on, well.injection) for well in previous.wells()}
            resolve_transfers(run, _patterns(run, settings), starts, whole.price)
        if run.best:
            whole.price, size = run.best.price, run.best.score
            whole.trees = [
                tree if tree[0].start is not None else root(column.solution.start)
                for tree, column in zip(whole.trees, run.best.priced, strict=True)
            ]
        else:
            relaxation = relax_field(run, price, starts)
            if relaxation is None:
                run.prove(-inf)
                return
            whole.price, size = relaxation.price, relaxation.value
            roots = [root(start) for start in relaxation.starts]
            whole.trees = [
                tree if len(tree) > 1 else fresh for tree, fresh in zip(whole.trees, roots, strict=True)
            ]
            slack = run.allowance(size) / len(roots)
            for exports, budget in ((relaxation.exports, _DIVE), (np.zeros(len(roots)), FIRST_BUDGET)):
                if run.best is None:
                    resolve_once(run, roots, exports, relaxation.price, slack, budget)
            if run.best is None:
                resolve_transfers(run, _patterns(run, {}), relaxation.starts, relaxation.price)
            if not run.done:
                transfer_resolve(run, roots, relaxation.exports, relaxation.price, 0.25 * slack, FIRST_BUDGET)
        close_gap(run, whole, size)
        if run.best and sum(len(block.wells) for block in run.blocks) <= _SMALL_FIELD:
            # A few more milliseconds usually make a small field's answer exact.
            run.options, run.node_limit = (
                replace(run.options, gap=min(run.options.gap, 3 * run.margin)),
                min(run.nodes + _POLISH, run.node_limit),
            )
            close_gap(run, whole, size)
        prefer_less_gas(run)


def _carry_over(kept: _Kept | None, packed: Packed, run: Run, network: int) -> _Kept:
    least, most = float(run.least[network]), float(run.most[network])
    if kept is None or not (kept.packed is packed or kept.packed.same_shape(packed)):
        return _Kept(packed, least, most, root(), None)
    tree = kept.tree
    if kept.packed is not packed or least < kept.least or most > kept.most:
        # Solving many old leaves again takes longer than growing the few that the new data need.
        tree = forget_bounds(tree) if len(tree) <= _LARGEST_KEPT_TREE else root(kept.start)
    return _Kept(packed, least, most, tree, kept.start)


def _patterns(run: Run, settings: Mapping[str, tuple[bool, float]]) -> list[bytes]:
    """These settings, as near as the field now allows. Other wells are off."""
    patterns = []
    for block, network in zip(run.blocks, run.field.networks, strict=True):
        its = [settings.get(well.id, (False, 0.0)) for well in network.wells]
        patterns.append(
            pattern(
                block, nearest_settings(block, [on for on, _ in its], [rate for _, rate in its], run.scale)
            )
        )
    return patterns
