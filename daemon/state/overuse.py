"""The meters against the limits. Use above a limit is an alarm, and what the plan cannot explain is planned for."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf, sqrt

from ...optimizer import Network, NetworkPlan
from ..inputs.sources import Source, Sources
from ..storage.journal import Journal
from ..storage.records import TRIMS, Trim
from ..tuning import (
    BELOW_ZERO,
    DEEPEST_TRIM,
    OVER_LIMIT,
    OVER_LIMIT_FOR,
    STEADY_USE,
    STRAYED,
    TRIM_STEP,
    TRIM_WAIT,
)
from .limits import Limits
from .readings import Readings

Key = tuple[Source, str]


@dataclass
class _Use:
    planned: float
    measured: float
    steady_since: float
    over_since: float = inf


class Overuse:
    def __init__(self, readings: Readings, limits: Limits, journal: Journal) -> None:
        self._readings, self._limits, self._journal = readings, limits, journal
        self._awaited: dict[Key, float] = {}
        """Stored trims whose meters have not spoken since the restart, and since when they have been waited for."""
        self._uses: dict[Key, _Use] = {}
        self.alarms: set[Key] = set()
        self.trims: dict[Key, float] = {}
        """The share of a limit that the plan may use, because the meter reads that much more than the plan."""

    def restore(self, saved: Journal) -> None:
        stored = (trim for trim in saved.one(TRIMS) or () if trim.source in self._limits.sources)
        self.trims = {(trim.source, trim.name): trim.share for trim in stored}
        self._awaited = dict.fromkeys(self.trims, inf)

    def save(self) -> None:
        self._journal.put(TRIMS, [Trim(*key, share) for key, share in self.trims.items()])

    def adopt(self, sources: Sources) -> None:
        for key in [key for key in (*self._uses, *self.trims) if key[0] not in sources]:
            self._forget(key)

    def _forget(self, key: Key) -> None:
        self._uses.pop(key, None)
        self.trims.pop(key, None)
        self.alarms.discard(key)

    def review(self, network: Network, plan: NetworkPlan, moving: bool, now: float) -> None:
        """`moving` is for a network with a well that is not where the plan has it."""
        for key, planned, measured in self._measure(network, plan, now):
            since = min(self._awaited.pop(key, -inf), now)
            if measured is None and now - since < TRIM_WAIT:
                self._awaited[key] = since
                continue
            if measured is None or (limit := self._limits.in_force(*key)) == inf:
                self._forget(key)
                continue
            use = self._uses.setdefault(key, _Use(planned, measured, now))
            changes = abs(planned - use.planned), abs(measured - use.measured)
            if moving or max(changes) > STEADY_USE * max(use.planned, use.measured):
                use.planned, use.measured, use.steady_since = planned, measured, now
            # Against a limit of zero, a meter's creep is no use.
            over = measured > (1 + OVER_LIMIT) * limit and measured > BELOW_ZERO * (
                self._limits.sources.written(*key) or 0.0
            )
            use.over_since = min(use.over_since, now) if over else inf
            alarm = now - use.over_since >= OVER_LIMIT_FOR
            (self.alarms.add if alarm else self.alarms.discard)(key)
            if (alarm or key in self.trims) and now - use.steady_since >= TRIM_WAIT:
                trim = max(planned / measured, DEEPEST_TRIM) if measured else 1.0
                if trim > 1 - TRIM_STEP:
                    self.trims.pop(key, None)
                elif abs(trim - self.trims.get(key, 1.0)) > TRIM_STEP:
                    self.trims[key], use.steady_since = trim, now

    def _level(self, source: Source, signal: str, now: float) -> float | None:
        """Less the noise that is left in it, of which a young meter has much."""
        meter = self._readings.meter(source, signal, now)
        return None if meter is None else meter.value - 2 * meter.jitter / sqrt(meter.count)

    def _lift_gas(self, network: Network, plan: NetworkPlan, now: float) -> float | None:
        headers = [
            self._level(Source("manifold", network.id, u.id), "gas", now) for u in network.all_manifolds
        ]
        if None not in headers:
            return sum(each or 0.0 for each in headers)
        rates = {w.id: self._level(Source("well", network.id, w.id), "injection", now) for w in network.wells}
        if all(rate is None for rate in rates.values()):
            return None
        if None in rates.values():
            # With meters missing, the others' small errors have nothing to cancel against.
            for well in plan.wells:
                if (rate := rates.get(well.id)) is None or abs(
                    rate - well.injection
                ) <= STRAYED * well.injection:
                    rates[well.id] = well.injection
        return sum(well.uptime * (rates[well.id] or 0.0) for well in network.wells)

    def _measure(
        self, network: Network, plan: NetworkPlan, now: float
    ) -> Iterator[tuple[Key, float, float | None]]:
        """Each limit, with its use in the plan and by the meters."""
        whole, lift = Source("network", network.id, network.id), self._lift_gas(network, plan, now)
        export = self._level(whole, "gas_export", now)
        compressed = lift and lift + (plan.gas_export if export is None else export)
        yield (whole, "lift_gas_limit"), plan.lift_gas, lift
        yield (whole, "compressor_capacity"), plan.lift_gas + plan.gas_export, compressed
        for unit in plan.separators:
            source = Source("separator", network.id, unit.id)
            for signal in ("liquid", "water", "gas") if source in self._limits.sources else ():
                yield (source, f"{signal}_capacity"), getattr(unit, signal), self._level(source, signal, now)
