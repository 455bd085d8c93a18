"""Transfer resolve (sections 3.2.3 and 4): on/off at fixed transfers, then transfers at fixed on/off."""

from collections.abc import Sequence
from math import inf

import numpy as np

from .block import Block
from .marginals import well_prices
from .master import offer_at, resolve_transfers
from .node import Ask, pattern, rate_splits
from .patterns import best_pattern
from .records import Floats
from .run import Run
from .tree import Column, Tree

_MOST_ROUNDS = 20
_PLAY = 1e-3


def settle_patterns(
    run: Run,
    patterns: Sequence[bytes],
    starts: Sequence[Floats | None],
    price: float,
    quoted: Sequence[Column] = (),
) -> bool:
    """Step 3b: fix on/off, solve for everything else, and offer the plan. Returns whether it was better."""
    key = hash((*patterns, *(column.solution.settings["piece"].tobytes() for column in quoted)))
    if key in run.tried:
        return False
    run.tried.add(key)
    run.iterations += 1
    if run.options.master == "whole":
        from .whole import resolve_whole

        if (improved := resolve_whole(run, patterns, starts, price)) is not None:
            return improved
    return resolve_transfers(run, patterns, starts, run.sale.snap(price), quoted)


def settle(run: Run, columns: Sequence[Column], price: float) -> bool:
    return settle_patterns(
        run, [c.splits for c in columns], [c.solution.start for c in columns], price, columns
    )


def _as_it_is(block: Block, column: Column) -> bytes:
    """Splits under which a precise solve stays at the column's local optimum.

    A well whose liquid is a burden has a convex value, and could end at either end of its arc.
    """
    settings = column.solution.settings
    burdens = np.flatnonzero(well_prices(block, column.solution.start[0])[0] < 0)
    rates = settings["rate"][burdens]
    return (
        column.splits
        + pattern(block, settings, narrow=True)
        + rate_splits(burdens, rates - _PLAY, rates + _PLAY)
    )


def settle_or_keep(run: Run, columns: Sequence[Column], exports: Floats, price: float, worth: float) -> None:
    """Step 3b for patterns that balance at `exports`, where they are worth at least `worth`.

    No price may lead to those transfers if a pattern's value is not concave. They are then kept as they are.
    """
    settle(run, columns, price)
    if run.best is None or run.best.score < worth:
        patterns = [_as_it_is(block, column) for block, column in zip(run.blocks, columns, strict=True)]
        offer_at(run, patterns, [column.solution.start for column in columns], exports, price)


def resolve_once(
    run: Run, trees: Sequence[Tree], exports: Floats, price: float, slack: float, budget: int
) -> None:
    """Step 2, which is problem (8) for every network, then step 3b."""
    jobs = []
    for t, x in enumerate(exports.tolist()):
        known = (
            run.best.columns[t] if run.best and abs(run.best.columns[t].solution.export - x) < 1e-9 else None
        )
        # The transfers are only as exact as the problem they came from, and the next one will move them.
        ask = (
            Ask(price, max(x - _PLAY, run.least[t]), min(x + _PLAY, run.most[t]))
            if x
            else Ask(price, 0.0, 0.0)
        )
        jobs.append((run.blocks[t], trees[t], ask, slack, known, budget, run.deadline))
    results = run.workers.map(best_pattern, jobs)
    run.nodes += sum(nodes for _, nodes in results)
    columns = [column for column, _ in results if column]
    if len(columns) == len(results):
        worth = sum(column.value() for column in columns) + run.sale.price * float(exports.sum())
        settle_or_keep(run, columns, exports, price, worth - slack * len(columns))
    elif run.best is None:
        # Whole wells cannot make some transfer. That network takes the price instead, and the others adjust.
        unmet = [t for t, (column, _) in enumerate(results) if column is None]
        jobs = [
            (run.blocks[t], trees[t], run.ask(t, price), slack, None, budget, run.deadline) for t in unmet
        ]
        for t, result in zip(unmet, run.workers.map(best_pattern, jobs), strict=True):
            results[t], run.nodes = result, run.nodes + result[1]
        if len(columns := [column for column, _ in results if column]) == len(results):
            settle(run, columns, price)


def transfer_resolve(
    run: Run, trees: Sequence[Tree], exports: Floats, price: float, slack: float, budget: int
) -> None:
    """Repeat steps 2 to 4 while they gain more than the subproblems' tolerance."""
    for _ in range(_MOST_ROUNDS):
        before = run.best.score if run.best else -inf
        resolve_once(run, trees, exports, price, slack, budget)
        if run.best is None or run.done or run.best.score - before <= slack * len(trees):
            return
        exports, price = np.array([column.solution.export for column in run.best.columns]), run.best.price
