"""Pipe constants, estimated again from pressure telemetry."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf
from statistics import median
from typing import TypeVar

from ...optimizer import Manifold, Network, NetworkPlan, Separator
from ..inputs.sources import Source, Sources
from ..storage.journal import Journal
from ..storage.records import PIPES, Branch
from ..tuning import PIPE_LEAST_FLOW, PIPE_SMOOTHING
from .readings import Readings

Unit = TypeVar("Unit", Manifold, Separator)


def _well_gas(source: Source, sources: Sources, readings: Readings) -> float | None:
    """A manifold's gas, if all its wells are metered."""
    if source.kind != "manifold":
        return None
    rates = [its.injection if (its := readings.wells.get(well)) else None for well in sources.members[source]]
    return None if None in rates else sum(rate or 0.0 for rate in rates)


class Pipes:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._branches: dict[Source, Branch] = {}

    def restore(self, saved: Journal) -> None:
        self._branches = {branch.source: branch for branch in saved.one(PIPES) or ()}

    def save(self) -> None:
        self._journal.put(PIPES, list(self._branches.values()))

    def observe(
        self, network: Network, sources: Sources, readings: Readings, planned: NetworkPlan | None, now: float
    ) -> None:
        """Where a flow or a compressor pressure has no meter, the plan's stands in."""
        whole = Source("network", network.id, network.id)

        def metered(source: Source, name: str, fallback: float | None) -> float | None:
            level = readings.level(source, name, now)
            return fallback if level is None else level

        def plant(name: str) -> float | None:
            return metered(whole, name, getattr(planned, name, None))

        for kind, units in (("manifold", network.all_manifolds), ("separator", network.all_separators)):
            predicted = {unit.id: unit.gas for unit in getattr(planned, f"{kind}s", ())}
            ends = [Source(kind, network.id, unit.id) for unit in units]
            flows = [
                metered(source, "gas", _well_gas(source, sources, readings) or predicted.get(source.id))
                for source in ends
            ]
            compressor = plant("discharge_pressure" if kind == "manifold" else "suction_pressure")
            if compressor is None or None in flows:
                continue
            trunk = total = sum(flow or 0.0 for flow in flows)
            if kind == "separator":
                trunk = max(total + (plant("gas_import") or 0.0) - (planned.flare if planned else 0.0), 0.0)
            for source, flow in zip(ends, flows, strict=True):
                pressure = readings.level(source, "pressure", now)
                if pressure is not None and flow and flow > PIPE_LEAST_FLOW * total / len(ends):
                    drop = compressor**2 - pressure**2
                    self._learn(Branch(source, drop if kind == "manifold" else -drop, flow**2, trunk**2))

    def _learn(self, seen: Branch) -> None:
        # The equation is linear in these three, so their averages satisfy it too.
        pairs = zip(self._branches.get(seen.source, seen)[1:], seen[1:], strict=True)
        self._branches[seen.source] = Branch(seen.source, *(a + PIPE_SMOOTHING * (b - a) for a, b in pairs))

    def apply(self, network: Network) -> Network:
        """The network with its estimated constants."""
        compressor = network.compressor
        discharge, manifolds = self._side(
            "manifold", network, compressor.discharge_theta, network.all_manifolds
        )
        suction, separators = self._side(
            "separator", network, compressor.suction_theta, network.all_separators
        )
        compressor = replace(compressor, discharge_theta=discharge, suction_theta=suction)
        return replace(network, compressor=compressor, manifolds=manifolds, separators=separators)

    def _side(
        self, kind: str, network: Network, trunk: float, units: Sequence[Unit]
    ) -> tuple[float, tuple[Unit, ...]]:
        """No gauge stands between trunk and branch. The trunk takes the error that most branches share."""
        seen = [self._branches.get(Source(kind, network.id, unit.id)) for unit in units]
        ratios, ceiling = [], inf
        for unit, branch in zip(units, seen, strict=True):
            expected = branch.trunk_flow / trunk + branch.flow / unit.theta if branch else 0.0
            ratios.append(branch.drop / expected if branch and expected else 1.0)
            if branch and branch.trunk_flow / trunk:
                ceiling = min(ceiling, branch.drop * trunk / branch.trunk_flow)
        factor = min(median(ratios), ceiling)
        trunk = trunk / factor if factor > 0 else inf

        def fitted(unit: Unit, branch: Branch) -> Unit:
            own = branch.drop - branch.trunk_flow / trunk
            return replace(unit, theta=branch.flow / own if own > 1e-9 * abs(branch.drop) else inf)

        return trunk, tuple(
            fitted(unit, branch) if branch else unit for unit, branch in zip(units, seen, strict=True)
        )
