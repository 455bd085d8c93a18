"""Which wells to test next, worked out a few wells at a time so that intake never waits for it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from ...optimizer.fitting import TestAdvice, WellFit, rank_tests
from .drift import Basis

MOST_LISTED = 10
_WELLS_AT_A_TIME = 10


def rank_in_steps(basis: Basis, fits: Mapping[str, WellFit]) -> Iterator[list[TestAdvice]]:
    """The best tests among the wells seen so far, after each step."""
    # An untested well's prior is worked out and dropped, because keeping 10,000 of them takes much memory.
    fits = {name: fit for name, fit in fits.items() if fit.verdicts or fit.well.curve is None}
    best: list[TestAdvice] = []
    for network, planned in zip(basis.field.networks, basis.plan.networks, strict=True):
        for start in range(0, len(network.wells), _WELLS_AT_A_TIME):
            some = slice(start, start + _WELLS_AT_A_TIME)
            field = replace(basis.field, networks=(replace(network, wells=network.wells[some]),))
            plan = replace(basis.plan, networks=(replace(planned, wells=planned.wells[some]),))
            best = sorted([*best, *rank_tests(field, fits, plan)], key=lambda test: -test.value)[:MOST_LISTED]
            yield best
