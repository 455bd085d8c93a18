"""The list of what is wrong."""

from math import inf, isfinite

from ..errors import Violation
from ..plan import LimitUse
from ..quick import quick
from .tuning import BINDING, TOLERANCE

_limit_use = quick(LimitUse)


class Audit(list[Violation]):
    def within(self, unit: str, limit: str, value: float, low: float, high: float, size: float = 0.0) -> None:
        """`size` is that of the flows which `value` is a difference of, and widens the tolerance."""
        slack = TOLERANCE * max(1.0, abs(value), size)
        if not (isfinite(value) and low - slack <= value <= high + slack):
            self.append(Violation(unit, limit, value, low if value < low else high))

    def at_most(
        self, unit: str, limit: str, used: float, allowed: float, size: float = 0.0
    ) -> list[LimitUse]:
        """Check a limit, and give its line in the plan if it has one."""
        if not 0 <= used < allowed:
            self.within(unit, limit, used, 0, allowed, size)
        if allowed == inf or (limit == "flare_limit" and not allowed):
            return []
        binding = used >= allowed * (1 - BINDING)
        return [_limit_use(unit=unit, limit=limit, used=used, allowed=allowed, binding=binding)]

    def at_least(self, unit: str, limit: str, used: float, allowed: float) -> list[LimitUse]:
        if not allowed <= used < inf:
            self.within(unit, limit, used, allowed, inf)
        if not allowed:
            return []
        binding = used <= allowed * (1 + BINDING)
        return [_limit_use(unit=unit, limit=limit, used=used, allowed=allowed, binding=binding)]
