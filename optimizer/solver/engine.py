"""The order of the steps in one solve, and what is kept from one solve to the next."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from ..options import SolveOptions
from ..plan import Plan
from .decisions import nearest_settings
from .lagrange import FIRST_BUDGET, Region, close_gap
from .master import relax_field
from .monolithic import branch_and_bound
from .node import pattern
from .packing import Packed, pack_network
from .records import Floats
from .run import Problem, Run
from .scale import Scale
from .starts import start_from_plan
from .ties import prefer_less_gas
from .transfer import resolve_once, settle_patterns, transfer_resolve
from .tree import Tree, forget_bounds, root
from .workers import Workers

_DIVE = 8
_PLAN_SHARE = 0.25
"""The share of the target gap that the subproblems at fixed transfers may leave unexplored."""

_LARGEST_KEPT_TREE = 40
_WILDEST_PRICE = 100.0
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
            pack_network(field, network, modes, self._scale, its.packed if its else None)
            for network, its in zip(field.networks, kept, strict=True)
        ]
        run = Run(*problem, self._scale, [its.block for its in packed], self.workers, listener)
        networks = [_carry_over(its if previous else None, packed[t], run, t) for t, its in enumerate(kept)]
        whole = Region(
            run.least, run.most, [its.tree for its in networks], [[] for _ in networks], run.sale.price
        )
        if not (listener or _is_small(run)):
            run.on_trust = []
        _search(run, whole, packed, [its.start for its in networks], previous)
        if not run.confirm():
            run.tried.clear()
            _search(run, whole, packed, [its.start for its in networks], previous)
        for t, its in enumerate(networks):
            its.tree = whole.trees[t]
            its.start = run.best.priced[t].solution.start if run.best else its.start
        self._kept = {network.id: its for network, its in zip(field.networks, networks, strict=True)}
        return run


def _is_small(run: Run) -> bool:
    return sum(len(block.wells) for block in run.blocks) <= _SMALL_FIELD


def _search(
    run: Run, whole: Region, packed: Sequence[Packed], starts: list[Floats | None], previous: Plan | None
) -> None:
    price = None
    if previous is not None:
        if previous.gas_price is not None:
            price = run.sale.snap(
                min(max(previous.gas_price / run.scale.gas_price, -_WILDEST_PRICE), _WILDEST_PRICE)
            )
        planned = {network.id: network for network in previous.networks}
        for t, network in enumerate(run.field.networks):
            if starts[t] is None and price is not None and network.id in planned:
                starts[t] = start_from_plan(packed[t], planned[network.id], price, run.scale)
        settings = {well.id: (well.on, well.injection) for well in previous.wells()}
        settle_patterns(run, _patterns(run, settings), starts, run.sale.price if price is None else price)
    if run.options.method == "monolithic":
        branch_and_bound(run)
        if run.best is None:
            run.options, run.bound = replace(run.options, method="tr"), inf
    if (
        run.options.method != "monolithic"
        and (size := _resume(run, whole) if run.best else _start(run, whole, starts, price)) is not None
    ):
        close_gap(run, whole, size)
        if run.best and _is_small(run):
            # A few more milliseconds usually make a small field's answer exact.
            run.options = replace(run.options, gap=min(run.options.gap, 3 * run.margin))
            run.node_limit = min(run.nodes + _POLISH, run.node_limit)
            close_gap(run, whole, size)
    prefer_less_gas(run)


def _plant_roots(whole: Region, starts: Sequence[Floats | None]) -> list[Tree]:
    roots = [root(start) for start in starts]
    whole.trees = [
        kept if kept[0].cuts or len(kept) > 1 else new for kept, new in zip(whole.trees, roots, strict=True)
    ]
    return roots


def _resume(run: Run, whole: Region) -> float:
    """The previous on/off still works. Its transfers and price stand in for the relaxation's."""
    assert run.best
    whole.price = run.best.price
    _plant_roots(whole, [column.solution.start for column in run.best.priced])
    return run.best.score


def _start(run: Run, whole: Region, starts: list[Floats | None], price: float | None) -> float | None:
    """Steps 1 to 5 of section 4. Returns the relaxation's value, or None if it is infeasible."""
    relaxation = None
    if run.options.master == "whole":
        from .whole import relax_whole

        relaxation = relax_whole(run)
    if (relaxation := relaxation or relax_field(run, price, starts)) is None:
        # With pressures that verdict is a local one, so it must not hide a plan with every well stopped.
        settle_patterns(run, _patterns(run, {}), starts, run.sale.price)
        return None
    whole.price = price = relaxation.price
    roots, exports = _plant_roots(whole, relaxation.starts), run.balanced(relaxation.exports)
    slack = _PLAN_SHARE * run.allowance(relaxation.value) / len(roots)
    alone = len(roots) == 1
    if run.listener or alone:
        resolve_once(run, roots, exports, price, slack, _DIVE)
    if run.options.method == "bundle" and not run.done:
        from .bundle import bundle_method

        bundle_method(run, roots, exports, price, slack, FIRST_BUDGET)
        if run.best is None:
            resolve_once(run, roots, exports, price, slack, FIRST_BUDGET)
    elif not (run.done or alone):  # one network has no transfers to resolve
        transfer_resolve(run, roots, exports, price, slack, FIRST_BUDGET)
    # Whole wells may be unable to make the relaxation's transfers. They can always do without any.
    if run.best is None:
        resolve_once(run, roots, np.zeros(len(roots)), price, slack, FIRST_BUDGET)
    if run.best is None:
        settle_patterns(run, _patterns(run, {}), relaxation.starts, price)
    return relaxation.value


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
