"""Between plans of equal value, the one with less lift gas.

At fixed on/off a tiny cost on lift gas does this. Ties between patterns need a search of their own, because
they lie far inside the gap. They arise only where lift gas is free.
"""

import time

from .marginals import well_prices
from .patterns import best_pattern
from .records import FEW_WELLS
from .run import TIE_BREAK, Run
from .transfer import settle
from .tree import root

_BUDGET = 100


def prefer_less_gas(run: Run) -> None:
    best = run.best
    if best is None or time.time() > run.deadline:
        return
    free = [
        t
        for t, (block, column) in enumerate(zip(run.blocks, best.priced, strict=True))
        # A limit that is met exactly, at a table's corners, can give free gas a price.
        if (block.has_tables and len(block.wells) <= FEW_WELLS)
        or (well_prices(block, column.solution.start[0])[1] < 10 * TIE_BREAK).any()
    ]
    columns = list(best.priced)
    jobs = [
        (
            run.blocks[t],
            root(columns[t].solution.start),
            columns[t].ask,
            0.01 * TIE_BREAK,
            columns[t],
            _BUDGET,
            run.deadline,
        )
        for t in free
    ]
    for t, (column, nodes) in zip(free, run.workers.map(best_pattern, jobs), strict=True):
        run.nodes += nodes
        columns[t] = column or columns[t]
    if any(column.splits != before.splits for column, before in zip(columns, best.priced, strict=True)):
        settle(run, columns, best.price)
