"""The paper's steps in their order, and what is kept from one solve to the next."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from math import inf

import numpy as np

from ..plan import Plan, WellPlan
from . import tuning
from .budget import Budget, spare_nodes
from .incumbent import Incumbent
from .kernel.records import Floats, Subproblem
from .methods.bundle import bundle_method
from .methods.lagrange import Prover, Region
from .methods.master import FixedPatterns, Starts, first_guess, relax_field
from .methods.monolithic import branch_and_bound
from .methods.transfer import TransferResolve
from .methods.whole import WholeField
from .model.block import Block
from .model.decisions import nearest_settings
from .model.decomposition import Decomposition
from .model.packing import Packed, pack_network
from .model.scale import Scale
from .model.starts import start_from_plan
from .parallel.workers import Workers
from .problem import Listener, Problem, Result
from .report.marginals import limits_in_the_way, marginals
from .search.node import pattern
from .search.tree import Column, Tree, forget_bounds, root


@dataclass
class _Kept:
    """What is known about one network from the last solve."""

    packed: Packed
    least: float
    most: float
    tree: Tree
    start: Floats | None
    solved: tuple[Block, Column] | None = None
    changed: bool = False  # since the tree was searched


class Decomposed:
    def __init__(self, workers: Workers) -> None:
        self.workers = workers
        self._scale: Scale | None = None
        self._kept: dict[str, _Kept] = {}

    def solve(self, problem: Problem, previous: Plan | None, listener: Listener | None) -> Result:
        field, scale = problem.field, Scale.of(problem.field)
        if self._scale is None or not self._scale.suits(scale):
            self._scale, self._kept = scale, {}
        old = [self._kept.get(network.id) for network in field.networks]
        packed = [
            pack_network(field, network, problem.modes, self._scale, its.packed if its else None)
            for network, its in zip(field.networks, old, strict=True)
        ]
        networks = Decomposition(field, problem.modes, self._scale, [its.block for its in packed])
        kept = [
            _carry_over(its if previous else None, packed[t], networks.subproblem(t, 0.0))
            for t, its in enumerate(old)
        ]
        steps = _Steps(problem, networks, self.workers, kept)
        if listener:
            steps.incumbent.listener = lambda: listener(steps.result())
        elif not steps.small:
            steps.incumbent.trust()
        steps.search(previous)
        if not steps.incumbent.confirm():
            steps.resolver.tried.clear()
            steps.search(previous)
        best = steps.incumbent.best
        for t, its in enumerate(kept):
            its.tree, its.solved, its.changed = steps.whole.trees[t], None, False
            if best:
                its.start, its.solved = best.priced[t].solution.start, (its.packed.block, best.priced[t])
        self._kept = {network.id: its for network, its in zip(field.networks, kept, strict=True)}
        steps.incumbent.listener = None
        return steps.result()


class _Steps:
    """Section 4 of the paper."""

    def __init__(
        self, problem: Problem, networks: Decomposition, workers: Workers, kept: Sequence[_Kept]
    ) -> None:
        options, self.piped = problem.options, any(block.has_pressures for block in networks.blocks)
        self.problem, self.networks, self.kept, self.method = problem, networks, kept, options.method
        self.small = sum(len(block.wells) for block in networks.blocks) <= tuning.SMALL_FIELD
        margin = min(tuning.NLP_MARGIN, 0.1 * options.gap) if self.piped else 0.0
        self.budget = Budget(workers, problem.deadline, problem.node_limit, options.gap, margin)
        self.incumbent = Incumbent(networks, problem.operation, self.budget)
        self.parts = networks, self.incumbent, self.budget
        self.fixed = (WholeField if options.master == "whole" else FixedPatterns)(*self.parts)
        self.resolver = TransferResolve(*self.parts, self.fixed)

    @cached_property
    def whole(self) -> Region:
        """Made only after a warm start's first plan, which needs no tree."""
        networks, kept = self.networks, self.kept
        trees = [forget_bounds(its.tree, its.start) if its.changed else its.tree for its in kept]
        return Region(networks.least, networks.most, trees, [[] for _ in kept], networks.sale.price)

    def result(self) -> Result:
        networks, scale, best, incumbent = (
            self.networks,
            self.networks.scale,
            self.incumbent.best,
            self.incumbent,
        )
        values = cache(partial(marginals, networks, best.priced if best else (), best.price if best else 0.0))
        weak = -networks.floor * scale.value
        result = Result(
            self.problem,
            scale,
            incumbent.checked,
            weak,
            weak,
            "global",
            self.method,
            self.budget,
            values,
            partial(limits_in_the_way, networks),
        )
        bound = (incumbent.bound + self.budget.margin * abs(best.score if best else 0.0)) * scale.value
        return result.held_to(bound, "local-nlp" if self.piped else "global")

    def search(self, previous: Plan | None) -> None:
        incumbent, budget, starts = self.incumbent, self.budget, [its.start for its in self.kept]
        price = self._warm_start(previous, starts) if previous else None
        if self.method == "monolithic":
            branch_and_bound(*self.parts, self.resolver, self.problem.options.relaxation == "hot")
            if incumbent.best is None:
                self.method, incumbent.bound = "tr", inf
                budget.fallbacks.add("monolithic-to-tr")
        if self.method != "monolithic" and (size := self._first_plans(starts, price)) is not None:
            prover = Prover(*self.parts, self.resolver, size)
            prover.close_gap(self.whole)
            if incumbent.best and self.small:
                budget.gap = min(budget.gap, 3 * budget.margin)
                budget.node_limit = min(
                    budget.nodes + spare_nodes(tuning.POLISH_NODES, self.networks.blocks), budget.node_limit
                )
                prover.close_gap(self.whole)
        self.resolver.prefer_less_gas()

    def _warm_start(self, previous: Plan, starts: list[Floats | None]) -> float | None:
        """Try the previous on/off, and fill in missing starts from its multipliers. Returns its gas price."""
        sale, scale, price = self.networks.sale, self.networks.scale, None
        if previous.gas_price is not None:
            wildest = tuning.WILDEST_PRICE
            price = sale.snap(min(max(previous.gas_price / scale.gas_price, -wildest), wildest))
            # The trees know their bounds only at exactly the price that they were searched at.
            searched = (its.solved[1].sub.price for its in self.kept if its.solved)
            price = next((its for its in searched if abs(its - price) < tuning.SNAP), price)
        planned = {network.id: network for network in previous.networks}
        for t, network in enumerate(self.problem.field.networks):
            if starts[t] is None and price is not None and network.id in planned:
                starts[t] = start_from_plan(self.kept[t].packed, planned[network.id], price, scale)
        self.fixed.earlier = {t: its.solved for t, its in enumerate(self.kept) if its.solved}
        self._settle(previous, starts, sale.price if price is None else price)
        self.fixed.earlier = {}
        return price

    def _settle(self, plan: Plan | None, starts: Starts, price: float) -> None:
        """Offer the plan's settings, as near as the field now allows. Other wells are off."""
        patterns, scale = [], self.networks.scale
        for kept, wells in zip(
            self.kept, _settings(plan, [its.packed.names for its in self.kept]), strict=True
        ):
            block, on, rates = kept.packed.block, [w.on for w in wells], [w.injection for w in wells]
            patterns.append(pattern(block, nearest_settings(block, on, rates, scale)))
        self.resolver.settle_patterns(patterns, starts, price)

    def _plant_roots(self, starts: Starts, price: float) -> list[Tree]:
        roots, whole = [root(start) for start in starts], self.whole
        whole.trees = [old if old[0].cuts or len(old) > 1 else roots[t] for t, old in enumerate(whole.trees)]
        whole.price = price
        return roots

    def _first_plans(self, starts: Starts, price: float | None) -> float | None:
        """Steps 1 to 5. Returns about the field's value, or None if its relaxation is infeasible."""
        networks, incumbent, budget = self.parts
        if best := incumbent.best:
            # The previous on/off still works. Its transfers and price stand in for the relaxation's.
            self._plant_roots([column.solution.start for column in best.priced], best.price)
            return best.score
        if price is None:
            price, starts = first_guess(networks, budget, self.problem.options.relaxation == "hot")
        relaxation = self.fixed.relax(starts) if isinstance(self.fixed, WholeField) else None
        if (relaxation := relaxation or relax_field(*self.parts, price, starts)) is None:
            # With pressures that verdict is a local one, so it must not hide a plan with every well stopped.
            self._settle(None, starts, networks.sale.price)
            return None
        price, exports = relaxation.price, networks.balanced(relaxation.exports)
        roots, resolver = self._plant_roots(relaxation.starts, price), self.resolver
        slack, alone = tuning.PLAN_SHARE * budget.allowance(relaxation.value) / len(roots), len(roots) == 1
        # A lone network that sells at the market's price gets its plan from the search for its bound.
        if (
            alone
            and price == networks.sale.price
            and not (incumbent.listener or isinstance(self.fixed, WholeField) or self.method == "bundle")
        ):
            Prover(*self.parts, resolver, relaxation.value).close_gap(self.whole)
            if incumbent.best is None and time.time() > budget.deadline + budget.grace:
                self._settle(None, relaxation.starts, price)
            if incumbent.best:
                return relaxation.value
        if incumbent.listener or alone:
            resolver.once(roots, exports, price, slack, tuning.DIVE_NODES)
        if self.method == "bundle" and not incumbent.done:
            bundle_method(*self.parts, relaxation, slack, self.problem.options.bundle_order)
            if incumbent.best is None:
                budget.fallbacks.add("bundle-to-tr")
                resolver.once(roots, exports, price, slack, tuning.FIRST_NODES)
        elif not (incumbent.done or alone):  # one network has no transfers to resolve
            resolver.repeat(roots, exports, price, slack)
        # Whole wells may be unable to make the relaxation's transfers. They can always do without any.
        if incumbent.best is None:
            resolver.once(roots, np.zeros(len(roots)), price, slack, tuning.FIRST_NODES)
        if incumbent.best is None and 0 < time.time() - (deadline := budget.deadline) < budget.grace:
            budget.deadline += budget.grace
            resolver.once(roots, exports, price, slack, tuning.DIVE_NODES)
            budget.deadline = deadline
        if incumbent.best is None:
            self._settle(None, relaxation.starts, price)
        return relaxation.value


def _settings(plan: Plan | None, names: Sequence[list[str]]) -> Iterator[Sequence[WellPlan]]:
    """The plan's wells in the order of each network's names."""
    planned, known, off = plan.networks if plan else (), None, WellPlan("", False, 0.0)
    for t, its in enumerate(names):
        if t < len(planned) and [well.id for well in planned[t].wells] == its:
            yield planned[t].wells
        else:
            known = known or {well.id: well for network in planned for well in network.wells}
            yield [known.get(name, off) for name in its]


def _carry_over(kept: _Kept | None, packed: Packed, sub: Subproblem) -> _Kept:
    if kept is None or not (kept.packed is packed or kept.packed.same_shape(packed)):
        return _Kept(packed, sub.least, sub.most, root(), None)
    changed = kept.packed is not packed or sub.least < kept.least or sub.most > kept.most
    return _Kept(packed, sub.least, sub.most, kept.tree, kept.start, kept.solved, changed or kept.changed)
