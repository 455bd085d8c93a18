"""Branch and bound on the undecomposed field, with pseudo-cost branching (section 3.1)."""

from ..errors import InputError
from .joined import Joined
from .master import first_guess
from .node import relax
from .run import Run
from .transfer import settle_or_keep
from .tree import MOST_LEAVES, PseudoCosts, root, search

MOST_UNKNOWNS = 3_000
_BUDGET = 200


def branch_and_bound(run: Run) -> None:
    """May end without a plan on a feasible field: the whole field's NLP fails more often than its networks' do."""
    if (size := sum(len(block.unknowns) for block in run.blocks)) > MOST_UNKNOWNS:
        raise InputError(
            f"method: the field's {size:,} plant variables and prices are over the monolithic method's limit of "
            f"{MOST_UNKNOWNS:,}; use tr"
        )
    joined = Joined(run)
    start = None
    if run.options.relaxation == "hot":
        price, starts = first_guess(run)
        start = joined.join_starts(starts, price) if len(starts) > 1 else None
    relaxed = relax(joined.block, b"", joined.ask, start, 1e-3, 1e-2)
    if not relaxed.feasible:
        return
    tree, best, costs = root(relaxed.start), None, PseudoCosts(joined.block)
    tightness = 0.95
    while not run.done and len(tree) <= MOST_LEAVES and tightness > 1e-3:
        slack = tightness * run.allowance(run.best.score if run.best else relaxed.value)
        result = search(joined.block, tree, joined.ask, slack, best, _BUDGET, run.deadline, costs)
        run.nodes += result.nodes
        run.prove(result.bound)
        if result.best and result.best is not best:
            found, worth = result.best.solution.start, result.best.value() - 0.1 * slack
            settle_or_keep(run, joined.part_columns(result.best), joined.exports(found), found[0, -1], worth)
        tree, best = result.tree, result.best
        tightness *= 0.3 if result.finished else 1.0
        if run.spent:
            return
