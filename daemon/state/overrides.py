"""The operators' orders."""

from math import inf
from typing import Any

from ...optimizer import Override
from ..storage.journal import Journal
from ..storage.records import OVERRIDE, Order


class Overrides:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._orders: dict[str, Order] = {}

    def restore(self, saved: Journal) -> None:
        self._orders = saved.each(OVERRIDE)

    def time(self, well: str) -> float | None:
        return order.time if (order := self._orders.get(well)) else None

    def take(self, well: str, values: dict[str, Any], time: float | None, now: float) -> bool:
        """Returns False for an order that is known, or older than the one that stands."""
        before, fixed = self._orders.get(well), values.get("injection")
        low, high = (values.get("min", 0.0), values.get("max")) if fixed is None else (fixed, fixed)
        order = Order(time or 0.0, values["mode"], low, high, values.get("reason", ""), values.get("until"))
        if before and (time is None or time < before.time or order == before):
            return False
        self._orders[well] = order
        self._journal.put(OVERRIDE, order, well)
        self._journal.audit.append((now, "override", {"well": well, **order._asdict()}))
        return True

    def in_force(self, now: float) -> dict[str, Override]:
        return {
            well: Override(mode=mode, low=low, high=inf if high is None else high, reason=reason)  # type: ignore[arg-type]
            for well, (_, mode, low, high, reason, until) in self._orders.items()
            if mode != "auto" and (until is None or now < until)
        }
