"""Transfer resolve (sections 3.2.3 and 4): on/off at fixed transfers, then transfers at fixed on/off."""

from collections.abc import Sequence
from math import inf

import numpy as np

from .master import resolve_transfers, solve_pattern
from .node import CLOSE, Ask
from .records import Floats
from .run import TIE_BREAK, Run
from .tree import Column, Searched, Tree, search
from .whole import resolve_whole

_MOST_ROUNDS = 20


def solve_subproblems(
    run: Run, trees: Sequence[Tree], exports: Floats, price: float, slack: float, budget: int
) -> list[Searched]:
    """Problem (8) for every network. The trees that come back are good for these exports only."""
    known: list[Column | None] = list(run.best.columns) if run.best else [None] * len(trees)
    jobs = [
        (
            block,
            tree,
            Ask(price, x, x),
            slack,
            column if column and abs(column.solution.export - x) < 1e-9 else None,
            budget,
            run.deadline,
        )
        for block, tree, x, column in zip(run.blocks, trees, exports.tolist(), known, strict=True)
    ]
    results = run.workers.map(search_for_pattern, jobs)
    run.nodes += sum(result.nodes for result in results)
    return results


def search_for_pattern(*arguments: object) -> Searched:
    """`tree.search`, without the tree, which need not travel back from a worker."""
    return search(*arguments)._replace(tree=())  # type: ignore[arg-type]


def settle(run: Run, columns: Sequence[Column], price: float) -> bool:
    """Step 3b: fix the columns' on/off, solve for everything else, and offer the plan."""
    patterns, starts = [column.splits for column in columns], [column.solution.start for column in columns]
    if run.options.master == "whole" and resolve_whole(run, patterns, starts, price):
        return True
    return resolve_transfers(run, patterns, starts, price, columns)


def offer_as_it_stands(run: Run, columns: Sequence[Column], price: float) -> bool:
    """Offer balanced columns at their own transfers."""
    jobs = [
        (
            block,
            column.splits,
            Ask(price, column.solution.export, column.solution.export, TIE_BREAK),
            column.solution.start,
            CLOSE,
        )
        for block, column in zip(run.blocks, columns, strict=True)
    ]
    solved = [column for column in run.workers.map(solve_pattern, jobs) if column]
    return len(solved) == len(jobs) and run.offer(solved, solved, price)


def resolve_once(
    run: Run, trees: Sequence[Tree], exports: Floats, price: float, slack: float, budget: int
) -> bool:
    """Steps 2 and 3b from balanced exports. Returns whether the best plan improved."""
    results = solve_subproblems(run, trees, exports, price, slack, budget)
    columns = [result.best for result in results if result.best]
    if len(columns) < len(results):
        return False
    return settle(run, columns, price) or (run.best is None and offer_as_it_stands(run, columns, price))


def transfer_resolve(
    run: Run, trees: Sequence[Tree], exports: Floats, price: float, slack: float, budget: int
) -> None:
    """Repeat steps 2 to 4 while they gain more than the subproblems' tolerance."""
    for _ in range(_MOST_ROUNDS):
        before = run.best.score if run.best else -inf
        if not resolve_once(run, trees, exports, price, slack, budget) or run.done:
            return
        assert run.best
        if run.best.score - before <= slack * len(trees):
            return
        exports, price = np.array([column.solution.export for column in run.best.columns]), run.best.price
