"""The two whole-field NLPs of transfer resolve, solved by decomposition on the gas price.

They are the relaxation (section 4, step 1) and the problem at fixed on/off, equations (14) and (15).
"""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from .block import Block
from .market import Market, Quote
from .node import CLOSE, NEAR, NO_SPLITS, Ask, Relaxed, corners, pattern, precision, relax, two_sides
from .records import BY_DIRECTION, FAILED, SOLVED, Floats
from .run import TIE_BREAK, Run
from .tree import Column

_LEAST_PRICES, _MOST_PRICES = 12, 60
_ROUGH = 1e-3


class Relaxation(NamedTuple):
    price: float
    exports: Floats
    starts: Sequence[Floats | None]
    value: float


def _record(market: Market, price: float, solutions: Sequence[Relaxed]) -> Quote:
    values, exports, slopes = np.array([(s.value, s.export, s.export_slope) for s in solutions]).T
    return market.record(price, float(values.sum()), exports, slopes)


def _newton_exports(quote: Quote, tolerance: float) -> Floats | None:
    """Balanced exports from the sensitivities alone, if so small a step costs less than `tolerance`."""
    slope = float(quote.slopes.sum())
    if quote.excess**2 > 2 * slope * tolerance:
        return None
    return quote.exports - quote.slopes * (quote.excess / slope if slope else 0.0)


def first_guess(run: Run) -> tuple[float, list[Floats | None]]:
    """A gas price and starts for the relaxation: hot from the zero-transfer subproblems, or from scratch."""
    if run.options.relaxation == "scratch" or len(run.blocks) == 1:
        return run.sale.price, [None] * len(run.blocks)
    alone = run.workers.map(relax, [(b, NO_SPLITS, Ask(0.0, 0.0, 0.0), None, 0.03) for b in run.blocks])
    run.nodes += len(alone)
    marginals = [solution.marginal for solution in alone if solution.feasible]
    price = max(float(np.median(marginals)), run.sale.price) if marginals else run.sale.price
    return price, [solution.start if solution.feasible else None for solution in alone]


def relax_field(
    run: Run, price: float | None = None, starts: Sequence[Floats | None] = ()
) -> Relaxation | None:
    """Solve the relaxation, and prove its bound. None if even the relaxation is infeasible."""
    blocks = run.blocks
    begin = list(starts) or [None] * len(blocks)
    if price is None:
        price, begin = first_guess(run)
    market, barrier = Market(run.sale), 1e-2
    floor = -sum(block.most_value for block in blocks)
    for tried in range(1, _MOST_PRICES):
        jobs = [(b, NO_SPLITS, run.ask(t, price), begin[t], _ROUGH, barrier) for t, b in enumerate(blocks)]
        solutions = run.workers.map(relax, jobs)
        run.nodes += len(jobs)
        if any(solution.status == FAILED for solution in solutions):
            return Relaxation(price, np.zeros(len(blocks)), begin, -floor)
        if not all(solution.shortfall < 1e-6 and solution.status == SOLVED for solution in solutions):
            return None
        begin = [solution.start for solution in solutions]
        quote = _record(market, price, solutions)
        run.prove(sum(solution.bound for solution in solutions) + run.sale.profit(price))
        if quote.value < floor - abs(run.sale.price) * run.sale.limit:
            return None
        tolerance = max(0.05 * run.allowance(quote.value), 1e-6 * abs(quote.value), _ROUGH)
        if (exports := _newton_exports(quote, tolerance)) is not None:
            return Relaxation(price, exports, begin, quote.value)
        following = market.next_price()
        # Without a gas price there is no plan worth having, so the first few are tried even out of time.
        late = run.spent and (run.best is not None or tried >= _LEAST_PRICES)
        if following is None or market.uncertainty <= tolerance or late:
            break
        barrier, price = NEAR if abs(following - price) < 0.1 * abs(price) else 1e-2, following
    exports = market.blend() if market.short and market.long else np.zeros(len(blocks))
    return Relaxation(price, exports, begin, quote.value)


def solve_pattern(
    block: Block, splits: bytes, ask: Ask, start: Floats | None, barrier: float, origin: Relaxed | None = None
) -> Column | None:
    """Solve a pattern precisely, narrowing it until it is on every curve and circulates no gas.

    It narrows towards `origin`, a feasible solution that the pattern was taken from, if there is one.
    """
    for _ in range(3):
        solution = relax(block, splits, ask, start, precision(block), barrier, local=True)
        if not solution.feasible:
            break
        if solution.split_kind == BY_DIRECTION:
            splits += two_sides(block, BY_DIRECTION, 0, 0.0)[(origin or solution).export > 0]
        elif solution.disorder > 1e-8:
            splits += pattern(block, (origin or solution).settings, narrow=True)
        else:
            return Column(splits, ask, _on_corners(block, splits, ask, solution))
    return None


def _on_corners(block: Block, splits: bytes, ask: Ask, solution: Relaxed) -> Relaxed:
    """An interior-point method stops short of a table's corners, most of all where only the tie-break pulls."""
    if not (block.has_tables and (pins := corners(block, solution.settings, 1e-3))):
        return solution
    pinned = relax(block, splits + pins, ask, solution.start, precision(block), CLOSE, local=True)
    if not (
        pinned.feasible and pinned.disorder <= 1e-8 and pinned.value >= solution.value - 2 * precision(block)
    ):
        return solution
    # Pinned wells no longer hold the prices in place, so those stay as they were.
    start = solution.start.copy()
    variables = block.unknowns["sense"] > 0
    start[0, variables] = pinned.start[0, variables]
    return pinned._replace(start=start, marginal=solution.marginal, export_slope=solution.export_slope)


def resolve_transfers(
    run: Run,
    patterns: Sequence[bytes],
    starts: Sequence[Floats | None],
    price: float,
    quoted: Sequence[Column] = (),
) -> bool:
    """Find the best transfers, rates and pressures for fixed on/off, and offer the plan.

    `quoted` may hold solutions of the patterns. If they are for `price`, they save the first round.
    """
    market, splits, begin = Market(run.sale), list(patterns), list(starts)
    if quoted and all(column.ask == run.ask(t, price) for t, column in enumerate(quoted)):
        if _record(market, price, [column.solution for column in quoted]).excess:
            price = market.next_price() or price
        market = Market(run.sale)
    barrier, floor = CLOSE if quoted else NEAR, run.best.score if run.best else -inf
    for _ in range(_MOST_PRICES):
        jobs = [
            (
                b,
                splits[t],
                run.ask(t, price, TIE_BREAK),
                begin[t],
                barrier,
                quoted[t].solution if quoted else None,
            )
            for t, b in enumerate(run.blocks)
        ]
        priced = [column for column in run.workers.map(solve_pattern, jobs) if column]
        run.nodes += len(jobs)
        if len(priced) < len(jobs):
            return False
        if splits != [column.splits for column in priced]:
            market, splits = Market(run.sale), [column.splits for column in priced]
        begin = [column.solution.start for column in priced]
        quote = _record(market, price, [column.solution for column in priced])
        if quote.value < floor - 1e-5 * (1 + abs(floor)):
            return False
        tolerance = min(0.05 * run.allowance(quote.value), 5e-6 * abs(quote.value)) + 1e-10
        following = market.next_price() if abs(quote.excess) > 1e-9 else None
        settled = market.uncertainty <= tolerance or following is None
        exports = quote.exports.copy()
        slack_network = int(quote.slopes.argmax())
        if abs(quote.excess) <= 1e-9:
            return run.offer(priced, priced, price)
        if settled and market.short and market.long:
            columns = _fix_exports(run, priced, market.blend())
            return columns is not None and run.offer(columns, priced, price)
        if quote.excess**2 <= 2 * quote.slopes[slack_network] * tolerance:
            exports[slack_network] -= quote.excess
            columns = _fix_exports(run, priced, exports)
            if (
                columns
                and columns[slack_network].value(price) > priced[slack_network].value(price) - 2 * tolerance
            ):
                return run.offer(columns, priced, price)
        if following is None:
            return False
        barrier, price = CLOSE if abs(following - price) < 0.02 * abs(price) else NEAR, following
    return False


def offer_at(
    run: Run, patterns: Sequence[bytes], starts: Sequence[Floats | None], exports: Floats, price: float
) -> bool:
    """Offer the patterns at these transfers."""
    jobs = [
        (block, splits, Ask(price, x, x, TIE_BREAK), start, CLOSE)
        for block, splits, start, x in zip(
            run.blocks, patterns, starts, run.balanced(exports).tolist(), strict=True
        )
    ]
    columns = [column for column in run.workers.map(solve_pattern, jobs) if column]
    run.nodes += len(jobs)
    return len(columns) == len(jobs) and run.offer(columns, columns, price)


def _fix_exports(run: Run, priced: Sequence[Column], exports: Floats) -> list[Column] | None:
    moved = [t for t, column in enumerate(priced) if abs(exports[t] - column.solution.export) > 1e-10]
    jobs = [
        (
            run.blocks[t],
            priced[t].splits,
            priced[t].ask._replace(least=x, most=x),
            priced[t].solution.start,
            CLOSE,
        )
        for t, x in zip(moved, exports[moved].tolist(), strict=True)
    ]
    run.nodes += len(jobs)
    columns = list(priced)
    for t, column in zip(moved, run.workers.map(solve_pattern, jobs), strict=True):
        if column is None:
            return None
        columns[t] = column
    return columns
