"""Transfer resolve (sections 3.2.3 and 4): on/off at fixed transfers, then transfers at fixed on/off."""

import time
from collections.abc import Sequence
from math import inf

import numpy as np

from .. import tuning
from ..budget import Budget, spare_nodes
from ..incumbent import Incumbent
from ..kernel.records import Floats, Subproblem
from ..model.block import well_prices
from ..model.decomposition import Decomposition
from ..parallel.pool import Job
from ..search.node import pattern, pin_burdens
from ..search.patterns import best_pattern
from ..search.tree import Column, Tree, root
from .master import FixedPatterns, Starts


class TransferResolve:
    def __init__(
        self, networks: Decomposition, incumbent: Incumbent, budget: Budget, fixed: FixedPatterns
    ) -> None:
        self._networks, self._incumbent, self._budget, self._fixed = networks, incumbent, budget, fixed
        self.tried: set[int] = set()

    def settle_patterns(
        self, patterns: Sequence[bytes], starts: Starts, price: float, quoted: Sequence[Column] = ()
    ) -> None:
        """Step 3b: fix on/off, solve for everything else, and offer the plan."""
        key = hash((*patterns, *(column.solution.settings["piece"].tobytes() for column in quoted)))
        if key not in self.tried:
            self.tried.add(key)
            self._budget.iterations += 1
            self._fixed.resolve(patterns, starts, self._networks.sale.snap(price), quoted)

    def settle(self, columns: Sequence[Column], price: float) -> None:
        self.settle_patterns([c.splits for c in columns], [c.solution.start for c in columns], price, columns)

    def settle_or_keep(self, columns: Sequence[Column], exports: Floats, price: float, worth: float) -> None:
        """Step 3b for patterns that balance at `exports`, where they are worth at least `worth`.

        No price may lead to those transfers if a pattern's value is not concave. They are then kept as they are.
        """
        self.settle(columns, price)
        if (best := self._incumbent.best) is None or best.score < worth:
            patterns = [
                c.splits
                + pattern(block, c.solution.settings, narrow=True)
                + pin_burdens(block, c.solution.settings, c.solution.start[0])
                for block, c in zip(self._networks.blocks, columns, strict=True)
            ]
            self._fixed.offer_at(patterns, [column.solution.start for column in columns], exports, price)

    def _best_patterns(self, jobs: Sequence[Job]) -> list[Column | None]:
        results = self._budget.workers.map(best_pattern, jobs)
        self._budget.nodes += sum(nodes for _, nodes in results)
        return [column for column, _ in results]

    def once(self, trees: Sequence[Tree], exports: Floats, price: float, slack: float, nodes: int) -> None:
        """Step 2, which is problem (8) for every network, then step 3b."""
        networks, best = self._networks, self._incumbent.best

        def job(t: int, x: float | None) -> Job:
            sub, known = networks.subproblem(t, price), None
            if x is not None:
                play = tuning.TRANSFER_PLAY
                sub = (
                    Subproblem(price, max(x - play, sub.least), min(x + play, sub.most))
                    if x
                    else Subproblem(price, 0.0, 0.0)
                )
                known = best.columns[t] if best and abs(best.columns[t].solution.export - x) < 1e-9 else None
            return networks.blocks[t], trees[t], sub, slack, known, nodes, self._budget.deadline

        found = self._best_patterns([job(t, x) for t, x in enumerate(exports.tolist())])
        if len(columns := [column for column in found if column]) == len(found):
            worth = sum(column.value() for column in columns) + networks.sale.price * float(exports.sum())
            self.settle_or_keep(columns, exports, price, worth - slack * len(columns))
        elif best is None:
            # Whole wells cannot make some transfer. That network takes the price instead, and the others adjust.
            priced = self._best_patterns([job(t, None) for t, column in enumerate(found) if column is None])
            if len(columns := [its for column in found if (its := column or priced.pop(0))]) == len(found):
                self.settle(columns, price)

    def repeat(self, trees: Sequence[Tree], exports: Floats, price: float, slack: float) -> None:
        """Repeat steps 2 to 4 while they gain more than the subproblems' tolerance."""
        for _ in range(tuning.MOST_ROUNDS):
            before = self._incumbent.best.score if self._incumbent.best else -inf
            self.once(trees, exports, price, slack, tuning.FIRST_NODES)
            best = self._incumbent.best
            if best is None or self._incumbent.done or best.score - before <= slack * len(trees):
                return
            exports, price = np.array([column.solution.export for column in best.columns]), best.price

    def prefer_less_gas(self) -> None:
        """Between plans of equal value, find the one with less lift gas.

        At fixed on/off a tiny cost on lift gas does this. Ties between patterns need a search of their own,
        because they lie far inside the gap. They arise only where lift gas is free.
        """
        best, deadline, slack = self._incumbent.best, self._budget.deadline, 0.01 * tuning.TIE_BREAK
        if best is None or time.time() > deadline:
            return
        jobs = {
            t: (
                block,
                root(column.solution.start),
                column.sub,
                slack,
                column,
                spare_nodes(tuning.TIE_NODES, [block]),
                deadline,
            )
            for t, (block, column) in enumerate(zip(self._networks.blocks, best.priced, strict=True))
            # A limit that is met exactly, at a table's corners, can give free gas a price.
            if (block.has_tables and len(block.wells) <= tuning.FEW_WELLS)
            or (well_prices(block, column.solution.start[0])[1] < 10 * tuning.TIE_BREAK).any()
        }
        found = dict(zip(jobs, self._best_patterns(list(jobs.values())), strict=True))
        columns = [found.get(t) or column for t, column in enumerate(best.priced)]
        if any(column.splits != before.splits for column, before in zip(columns, best.priced, strict=True)):
            self.settle(columns, best.price)
