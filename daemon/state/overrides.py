"""The operators' orders."""

from collections.abc import Container, Set
from math import inf
from typing import Any

from ...optimizer import Override
from ..storage.journal import Journal
from ..storage.records import NEWCOMERS, OVERRIDE, Order


class Overrides:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._orders: dict[str, Order] = {}
        self.newcomers: frozenset[str] = frozenset()
        """Wells that entered the field as one with an override left it. Any of them may be that one, renamed."""

    def restore(self, saved: Journal) -> None:
        self._orders = saved.each(OVERRIDE)
        self.newcomers = frozenset(saved.one(NEWCOMERS) or ())

    def field_changed(self, before: Set[str], after: Set[str], now: float) -> None:
        orphaned = not (before - after).isdisjoint(self.in_force(now))
        self._expect(self.newcomers & after | (after - before if orphaned else set()))

    def _expect(self, newcomers: Set[str]) -> None:
        if newcomers != self.newcomers:
            self.newcomers = frozenset(newcomers)
            self._journal.put(NEWCOMERS, sorted(newcomers))

    def orphans(self, wells: Container[str], now: float) -> list[str]:
        """The overrides in force whose wells the field no longer has. With the last of them the hold ends."""
        if not (orphans := [well for well in self.in_force(now) if well not in wells]):
            self._expect(set())
        return orphans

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
        self._expect(self.newcomers - {well})
        self._journal.put(OVERRIDE, order, well)
        self._journal.audit.append((now, "override", {"well": well, **order._asdict()}))
        return True

    def in_force(self, now: float) -> dict[str, Override]:
        return {
            well: Override(mode=mode, low=low, high=inf if high is None else high, reason=reason)  # type: ignore[arg-type]
            for well, (_, mode, low, high, reason, until) in self._orders.items()
            if mode != "auto" and (until is None or now < until)
        }
