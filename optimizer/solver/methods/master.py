"""The two whole-field NLPs of transfer resolve, solved by decomposition on the gas price.

They are the relaxation (section 4, step 1) and the problem at fixed on/off, equations (14) and (15).
"""

import time
from collections.abc import Callable, Sequence
from functools import partial
from math import inf
from typing import NamedTuple

import numpy as np

from .. import tuning
from ..budget import Budget
from ..incumbent import Incumbent
from ..kernel.records import FAILED, SOLVED, Floats, Subproblem
from ..model.block import Block
from ..model.decomposition import Decomposition
from ..parallel.pool import Job
from ..search.node import NO_SPLITS, Relaxed, pattern, relax
from ..search.patterns import solve_pattern
from ..search.tree import Column
from .market import Market, Quote

Starts = Sequence[Floats | None]


class Relaxation(NamedTuple):
    price: float
    exports: Floats
    starts: Starts
    value: float


def _timed(budget: Budget) -> Callable[..., Relaxed]:
    return partial(relax, deadline=budget.deadline + budget.grace)


def _late_tolerance(budget: Budget, quote: Quote) -> float:
    return tuning.LATE_LOSS * abs(quote.value) if time.time() > budget.deadline else 0.0


def _record(market: Market, price: float, solutions: Sequence[Relaxed]) -> Quote:
    values, exports, slopes = np.array([(s.value, s.export, s.export_slope) for s in solutions]).T
    return market.record(price, float(values.sum()), exports, slopes)


def _newton_exports(quote: Quote, tolerance: float) -> Floats | None:
    """Balanced exports from the sensitivities alone, if so small a step costs less than `tolerance`."""
    slope = float(quote.slopes.sum())
    if quote.excess**2 > 2 * slope * tolerance:
        return None
    return quote.exports - quote.slopes * (quote.excess / slope if slope else 0.0)


def _share_imbalance(quote: Quote, tolerance: float) -> tuple[Floats, float] | None:
    """Balanced exports in which few networks change, and what even the best balance would cost at this price.

    Those that mind least take up the imbalance, and are as many as keep the further loss within `tolerance`.
    """
    slopes, square = quote.slopes.tolist(), 0.5 * quote.excess**2
    if square > tuning.FAR_PRICE * tolerance * sum(slopes):
        return None
    cost, shares, slope = square / sum(slopes), np.zeros(len(slopes)), 0.0
    for t in sorted(range(len(slopes)), key=slopes.__getitem__, reverse=True):
        shares[t], slope = slopes[t], slope + slopes[t]
        if square <= (cost + tolerance) * slope:
            break
    return quote.exports - shares * (quote.excess / slope), cost


def first_guess(networks: Decomposition, budget: Budget, hot: bool) -> tuple[float, list[Floats | None]]:
    """A gas price and starts for the relaxation: hot from the zero-transfer subproblems, or from scratch."""
    blocks, sale = networks.blocks, networks.sale
    if not hot or len(blocks) == 1:
        return sale.price, [None] * len(blocks)
    alone = budget.solve(
        _timed(budget), [(b, NO_SPLITS, Subproblem(0.0, 0.0, 0.0), None, 0.03) for b in blocks]
    )
    marginals = [solution.marginal for solution in alone if solution.feasible]
    price = max(float(np.median(marginals)), sale.price) if marginals else sale.price
    return price, [solution.start if solution.feasible else None for solution in alone]


def relax_field(
    networks: Decomposition, incumbent: Incumbent, budget: Budget, price: float, starts: Starts
) -> Relaxation | None:
    """Solve the relaxation, and prove its bound. None if even the relaxation is infeasible."""
    blocks, market, barrier = networks.blocks, Market(networks.sale), 1e-2
    for tried in range(1, tuning.MOST_PRICES):
        subs = [networks.subproblem(t, price) for t in range(len(blocks))]
        jobs = [(b, NO_SPLITS, subs[t], starts[t], tuning.ROUGH, barrier) for t, b in enumerate(blocks)]
        solutions = budget.solve(_timed(budget), jobs)
        if any(solution.status == FAILED for solution in solutions):
            budget.fallbacks.add("node-failed")
            return Relaxation(price, np.zeros(len(blocks)), starts, sum(b.most_value for b in blocks))
        if not all(solution.shortfall < 1e-6 and solution.status == SOLVED for solution in solutions):
            return None
        starts, quote = [solution.start for solution in solutions], _record(market, price, solutions)
        incumbent.prove(sum(solution.bound for solution in solutions) + networks.sale.profit(price))
        if quote.value < networks.floor:
            return None
        tolerance = max(0.05 * budget.allowance(quote.value), 1e-6 * abs(quote.value), tuning.ROUGH)
        tolerance = max(tolerance, _late_tolerance(budget, quote))
        if (exports := _newton_exports(quote, tolerance)) is not None:
            return Relaxation(price, exports, starts, quote.value)
        following = market.next_price()
        # Without a gas price there is no plan worth having, so the first few are tried even out of time.
        late = incumbent.spent and (incumbent.best is not None or tried >= tuning.LEAST_PRICES)
        if following is None or market.uncertainty <= tolerance or late:
            break
        barrier, price = tuning.NEAR if abs(following - price) < 0.1 * abs(price) else 1e-2, following
    exports = market.blend() if market.short and market.long else np.zeros(len(blocks))
    return Relaxation(price, exports, starts, quote.value)


class FixedPatterns:
    """The problem at fixed on/off. Each of its solutions is offered to the incumbent."""

    def __init__(self, networks: Decomposition, incumbent: Incumbent, budget: Budget) -> None:
        self._networks, self._incumbent, self._budget = networks, incumbent, budget
        self.earlier: dict[int, tuple[Block, Column]] = {}
        """By network, for the next problem only: its pattern in the last plan, as solved on that block."""

    def _price(
        self,
        splits: Sequence[bytes],
        starts: Starts,
        price: float,
        barrier: float,
        origins: Sequence[Relaxed | None],
    ) -> list[Column] | None:
        networks, known, jobs = self._networks, {}, []
        for t, block in enumerate(networks.blocks):
            sub, its = networks.subproblem(t, price, tuning.TIE_BREAK), barrier
            if t in self.earlier:
                before, column = self.earlier.pop(t)
                same = splits[t] == pattern(before, column.solution.settings)
                if same and before is block and column.sub == sub:
                    known[t] = column
                    continue
                if same and before.limits == block.limits and not block.has_tables:
                    its = tuning.CLOSE
            jobs.append((block, splits[t], sub, starts[t], its, origins[t]))
        if (solved := self._solve(jobs)) is None:
            return None
        return [known.get(t) or solved.pop(0) for t in range(len(splits))]

    def _solve(self, jobs: Sequence[Job]) -> list[Column] | None:
        columns = [column for column in self._budget.solve(solve_pattern, jobs) if column]
        return columns if len(columns) == len(jobs) else None

    def resolve(
        self, patterns: Sequence[bytes], starts: Starts, price: float, quoted: Sequence[Column]
    ) -> bool:
        """Find the best transfers, rates and pressures. Returns whether the plan was better.

        `quoted` may hold solutions of the patterns. If they are for `price`, they save the first round.
        """
        networks, best, offer = self._networks, self._incumbent.best, self._incumbent.offer
        market, splits = Market(networks.sale), list(patterns)
        if quoted and all(column.sub == networks.subproblem(t, price) for t, column in enumerate(quoted)):
            if _record(market, price, [column.solution for column in quoted]).excess:
                price = market.next_price() or price
            market = Market(networks.sale)
        barrier, floor = tuning.CLOSE if quoted else tuning.NEAR, best.score if best else -inf
        origins = [quoted[t].solution if quoted else None for t in range(len(splits))]
        for _ in range(tuning.MOST_PRICES):
            if (priced := self._price(splits, starts, price, barrier, origins)) is None:
                return False
            if splits != [column.splits for column in priced]:
                market, splits = Market(networks.sale), [column.splits for column in priced]
            starts = [column.solution.start for column in priced]
            quote = _record(market, price, [column.solution for column in priced])
            if quote.value < floor - 1e-5 * (1 + abs(floor)):
                return False
            if abs(quote.excess) <= 1e-9:
                return offer(priced, priced, price)
            tolerance = tuning.BALANCE_SHARE * min(
                self._budget.allowance(quote.value), 1e-4 * abs(quote.value)
            )
            tolerance = max(tolerance + 1e-10, _late_tolerance(self._budget, quote))
            following = market.next_price()
            if market.short and market.long and (market.uncertainty <= tolerance or following is None):
                columns = self._fix_exports(priced, market.blend())
                return columns is not None and offer(columns, priced, price)
            if shared := _share_imbalance(quote, tolerance):
                exports, cost = shared
                columns = self._fix_exports(priced, exports)
                drop = sum(column.value(price) for column in priced) - sum(
                    c.value(price) for c in columns or ()
                )
                if columns and drop < cost + 2 * tolerance:
                    stale = cost > tuning.NEW_PRICE * tolerance
                    return offer(columns, priced, following if stale and following else price)
            if following is None:
                return False
            barrier = tuning.CLOSE if abs(following - price) < 0.02 * abs(price) else tuning.NEAR
            price = following
        return False

    def offer_at(self, patterns: Sequence[bytes], starts: Starts, exports: Floats, price: float) -> bool:
        """Offer the patterns at these transfers."""
        subs = [Subproblem(price, x, x, tuning.TIE_BREAK) for x in self._networks.balanced(exports).tolist()]
        jobs = [
            (b, patterns[t], subs[t], starts[t], tuning.CLOSE) for t, b in enumerate(self._networks.blocks)
        ]
        columns = self._solve(jobs)
        return columns is not None and self._incumbent.offer(columns, columns, price)

    def _fix_exports(self, priced: Sequence[Column], exports: Floats) -> list[Column] | None:
        jobs = {
            t: (block, c.splits, c.sub._replace(least=x, most=x), c.solution.start, tuning.CLOSE)
            for t, (block, c, x) in enumerate(
                zip(self._networks.blocks, priced, exports.tolist(), strict=True)
            )
            if abs(x - c.solution.export) > 1e-10
        }
        if (moved := self._solve(list(jobs.values()))) is None:
            return None
        return [moved.pop(0) if t in jobs else column for t, column in enumerate(priced)]
