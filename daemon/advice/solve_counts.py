"""How the solves have gone, for the metrics."""

from collections import Counter
from typing import NamedTuple

from ...optimizer import Plan

DURATION_BUCKETS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0, 60.0)


class Durations(NamedTuple):
    """A histogram: cumulative counts for `DURATION_BUCKETS` and for infinity."""

    counts: tuple[int, ...] = (0,) * (len(DURATION_BUCKETS) + 1)
    total: float = 0.0


class SolveCounts:
    def __init__(self) -> None:
        self.solves: Counter[tuple[str, str, str]] = Counter()
        self.fallbacks: Counter[str] = Counter()
        self.ready_used = 0
        self.durations: dict[str, Durations] = {}

    def finished(self, plan: Plan, trigger: str, status: str) -> None:
        self.solves[plan.start, trigger, status] += 1
        self.fallbacks.update(plan.fallbacks)
        counts, total = self.durations.get(plan.start, Durations())
        pairs = zip(counts, (*DURATION_BUCKETS, plan.seconds), strict=True)
        counts = tuple(count + (plan.seconds <= edge) for count, edge in pairs)
        self.durations[plan.start] = Durations(counts, total + plan.seconds)
