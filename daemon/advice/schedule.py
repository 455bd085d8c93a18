"""When to solve: at once for advice that has become infeasible, and otherwise when a burst has ended."""

from dataclasses import dataclass
from math import inf

from ..tuning import FIRST_RETRY, LAST_RETRY, LONGEST_WAIT
from .drift import Drift


@dataclass
class Schedule:
    settle: float
    cause: Drift | None = None
    since: float = inf
    not_before: float = -inf
    failures: int = 0

    def want(self, cause: Drift | None, now: float) -> None:
        self.cause, self.since = cause, min(self.since, now) if cause else inf

    def due(self, now: float, last_news: float, fitting: bool) -> Drift | None:
        cause = self.cause
        if cause is None or now < self.not_before:
            return None
        if cause.infeasible or now >= self.since + LONGEST_WAIT * max(self.settle, 1.0):
            return cause
        settled = cause.trigger in ("start", "restart") or now >= max(self.since, last_news) + self.settle
        return cause if settled and not fitting else None

    def failed(self, now: float) -> None:
        self.not_before = now + min(FIRST_RETRY * 2 ** min(self.failures, 10), LAST_RETRY)
        self.failures += 1
