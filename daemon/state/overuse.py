"""The meters against the limits. Use above a limit is an alarm, and what the plan cannot explain is planned for."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

from ...optimizer import Network, NetworkPlan
from ..inputs.sources import Source, Sources
from ..tuning import BELOW_ZERO, DEEPEST_TRIM, OVER_LIMIT, OVER_LIMIT_FOR, STEADY_USE, TRIM_STEP, TRIM_WAIT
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
    def __init__(self, readings: Readings, limits: Limits) -> None:
        self._readings, self._limits = readings, limits
        self._uses: dict[Key, _Use] = {}
        self.alarms: set[Key] = set()
        self.trims: dict[Key, float] = {}
        """The share of a limit that the plan may use, because the meter reads that much more than the plan."""

    def adopt(self, sources: Sources) -> None:
        for key in [key for key in self._uses if key[0] not in sources]:
            self._forget(key)

    def _forget(self, key: Key) -> None:
        self._uses.pop(key, None)
        self.trims.pop(key, None)
        self.alarms.discard(key)

    def review(self, network: Network, plan: NetworkPlan, moving: bool, now: float) -> None:
        """`moving` is for a network with a well that is not yet at its setpoint."""
        for key, planned, measured in self._measure(network, plan, now):
            if measured is None:
                self._forget(key)
                continue
            limit, use = self._limits.in_force(*key), self._uses.setdefault(key, _Use(planned, measured, now))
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

    def _measure(
        self, network: Network, plan: NetworkPlan, now: float
    ) -> Iterator[tuple[Key, float, float | None]]:
        def level(kind: str, name: str, signal: str) -> float | None:
            return self._readings.level(Source(kind, network.id, name), signal, now)

        def limited(source: Source, name: str) -> bool:
            return self._limits.in_force(source, name) < inf or (source, name) in self._uses

        whole = Source("network", network.id, network.id)
        gas = [level("manifold", unit.id, "gas") for unit in network.all_manifolds]
        lift = sum(each or 0.0 for each in gas)
        if None in gas:
            # A well without a meter is taken to be at its setpoint.
            gas, setpoints = (
                [level("well", well.id, "injection") for well in network.wells],
                {w.id: w.injection for w in plan.wells},
            )
            pairs = zip(network.wells, gas, strict=True)
            lift = sum(w.uptime * (setpoints.get(w.id, 0.0) if rate is None else rate) for w, rate in pairs)
        metered, export = gas.count(None) < len(gas), level("network", network.id, "gas_export")
        if limited(whole, "lift_gas_limit"):
            yield (whole, "lift_gas_limit"), plan.lift_gas, lift if metered else None
        if limited(whole, "compressor_capacity"):
            compressed = lift + (plan.gas_export if export is None else export)
            yield (
                (whole, "compressor_capacity"),
                plan.lift_gas + plan.gas_export,
                compressed if metered else None,
            )
        for unit in plan.separators:
            for signal in ("liquid", "water", "gas"):
                source = Source("separator", network.id, unit.id)
                if source in self._limits.sources and limited(source, f"{signal}_capacity"):
                    yield (
                        (source, f"{signal}_capacity"),
                        getattr(unit, signal),
                        level("separator", unit.id, signal),
                    )
