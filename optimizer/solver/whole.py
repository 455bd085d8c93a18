"""The relaxation and the fixed on/off problem as the paper solves them: each as one NLP for the whole field."""

from collections.abc import Sequence

from .joined import Joined
from .master import Relaxation, first_guess, offer_at
from .nlp import solve_nlp
from .node import NO_SPLITS
from .records import Floats
from .run import TIE_BREAK, Run


def relax_whole(run: Run) -> Relaxation | None:
    joined = Joined(run)
    price, starts = first_guess(run)
    found = solve_nlp(joined.block, NO_SPLITS, joined.ask, joined.join_starts(starts, price), run.deadline)
    if found is None:
        return None
    value, start = found
    return Relaxation(run.sale.snap(start[0, -1]), joined.exports(start), joined.part_starts(start), value)


def resolve_whole(
    run: Run, patterns: Sequence[bytes], starts: Sequence[Floats | None], price: float
) -> bool | None:
    """Equations (14) and (15). Returns whether the plan improved, or None if IPOPT found no solution."""
    joined = Joined(run)
    ask = joined.ask._replace(tie_break=TIE_BREAK)
    found = solve_nlp(
        joined.block, joined.join_splits(patterns), ask, joined.join_starts(starts, price), run.deadline
    )
    if found is None:
        return None
    start = found[1]
    return offer_at(
        run, patterns, joined.part_starts(start), joined.exports(start), run.sale.snap(start[0, -1])
    )
