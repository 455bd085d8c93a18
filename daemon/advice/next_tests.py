"""Which wells to test next, worked out a few wells at a time so that intake never waits for it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import inf

from ...optimizer.fitting import TestAdvice, WellFit, rank_tests
from ..outgoing import NextTests, Publisher, iso
from ..tuning import RANK_PER_WELL
from .drift import Basis

MOST_LISTED = 10
_WELLS_AT_A_TIME = 10


def _rank_in_steps(basis: Basis, fits: Mapping[str, WellFit]) -> Iterator[list[TestAdvice]]:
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


class TestRanking:
    def __init__(self, publisher: Publisher) -> None:
        self._publisher, self._stepped, self.outdated = publisher, -inf, False
        self._steps: Iterator[list[TestAdvice]] | None = None
        self._so_far: list[TestAdvice] = []
        self.best: tuple[TestAdvice, ...] = ()

    @property
    def busy(self) -> bool:
        return self._steps is not None

    def abandon(self) -> None:
        self._steps = None

    def begin_if_due(self, basis: Basis, fits: Mapping[str, WellFit], now: float) -> None:
        if self.outdated and not self.busy and abs(now - self._stepped) >= RANK_PER_WELL * len(fits):
            self._stepped, self.outdated, self._steps = now, False, _rank_in_steps(basis, fits)

    def step(self, now: float, wall: float, pause: float) -> None:
        if self._steps is None or abs(now - self._stepped) < pause:
            return
        self._stepped = now
        if (best := next(self._steps, None)) is not None:
            self._so_far = best
        else:
            self._steps, self.best = None, tuple(self._so_far)
            self._publisher.send("next-tests", message=NextTests(time=iso(wall), tests=self._so_far))
