"""What a plan promised, beside what the separators then measured."""

from collections import deque
from math import sqrt
from statistics import fmean, stdev

from ....optimizer import NetworkPlan
from ....optimizer.fitting.belief import Z90
from ....optimizer.fitting.tuning import TOTAL_NOISE
from ...outgoing import Outcome
from ...tuning import OUTCOME_SPAN, SETTLE_AFTER_MOVE


class Outcomes:
    """One network's. The meters' mean over the day after a move is held against that over the day before."""

    def __init__(self, network: str) -> None:
        self._network, self._signal, self._moved = network, "", -float("inf")
        self._readings: deque[tuple[float, float]] = deque()
        self._expected: dict[str, float] = {}
        self._open: tuple[Outcome, list[float]] | None = None

    def measure(self, time: float, signal: str, reading: float, expected: dict[str, float]) -> Outcome | None:
        """`expected` is the reconciled oil and liquid of the wells as they are."""
        if signal != self._signal:
            self._signal, self._open = signal, None
            self._readings.clear()
        self._expected = expected
        if time - self._moved >= SETTLE_AFTER_MOVE:
            self._readings.append((time, reading))
        done = self._close() if time - self._moved >= OUTCOME_SPAN else None
        while self._readings and time - self._readings[0][0] > OUTCOME_SPAN:
            self._readings.popleft()
        return done

    def move(self, planned: NetworkPlan, sequence: int, claimed: bool, time: float) -> Outcome | None:
        done, before = self._close(), [reading for _, reading in self._readings]
        if claimed and before:
            promised = planned.oil + (self._signal == "liquid") * planned.water - self._expected[self._signal]
            outcome = Outcome(
                sequence=sequence,
                network=self._network,
                signal=self._signal,
                promised=promised,
                measured=0,
                margin=0,
            )
            self._open = outcome, before
        self._moved = time
        self._readings.clear()
        return done

    def _close(self) -> Outcome | None:
        opened, self._open, after = self._open, None, [reading for _, reading in self._readings]
        if opened is None or not after:
            return None
        outcome, before = opened
        errors = (
            (stdev(its) if len(its) > 2 else TOTAL_NOISE * its[0]) ** 2 / len(its) for its in (before, after)
        )
        return outcome | {"measured": fmean(after) - fmean(before), "margin": Z90 * sqrt(sum(errors))}
