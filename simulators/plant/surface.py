"""The surface plant: what the compressors deliver, what the separators take, and the pressures between."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from math import inf, log

import numpy as np

from ...optimizer import Compressor, Field
from .wells import Array


@dataclass(frozen=True, slots=True)
class GasFlows:
    """By network. A negative `transfer` is an import."""

    lift: Array
    fuel: Array
    transfer: Array
    flare: Array


class Surface:
    """Its capacities, pipe constants and compressor pressures may be changed while it runs."""

    def __init__(self, field: Field) -> None:
        networks = field.networks
        self.network_ids = [network.id for network in networks]
        self._compressors = [network.compressor for network in networks]
        manifolds = [(t, unit) for t, network in enumerate(networks) for unit in network.all_manifolds]
        separators = [(t, unit) for t, network in enumerate(networks) for unit in network.all_separators]
        self.manifold_ids = addresses([(networks[t].id, unit.id) for t, unit in manifolds])
        self.separator_ids = addresses([(networks[t].id, unit.id) for t, unit in separators])
        self.manifold_network = np.array([t for t, _ in manifolds])
        self.separator_network = np.array([t for t, _ in separators])
        manifold_at = {(t, unit.id): j for j, (t, unit) in enumerate(manifolds)}
        self.separator_at = separator_at = {(t, unit.id): j for j, (t, unit) in enumerate(separators)}
        wells = [(t, network, well) for t, network in enumerate(networks) for well in network.wells]
        self.network = np.array([t for t, _, _ in wells], dtype=int)
        self.manifold = np.array([manifold_at[t, n.manifold_of(well)] for t, n, well in wells], dtype=int)
        self.separator = np.array([separator_at[t, n.separator_of(well)] for t, n, well in wells], dtype=int)

        def column(items: Iterable[object], key: str) -> Array:
            return np.array([getattr(item, key) or 0.0 for item in items], dtype=float)

        vessels, compressors = [unit for _, unit in separators], self._compressors
        self.piped = np.array([network.has_pressure_model for network in networks])
        self.recovery = column(networks, "gas_recovery")
        self.compressor_capacity = column(compressors, "capacity")
        self.lift_gas_limit = column(networks, "lift_gas_limit")
        self.liquid_capacity = column(vessels, "liquid_capacity")
        self.water_capacity = column(vessels, "water_capacity")
        self.gas_capacity = column(vessels, "gas_capacity")
        self.written_pressure = column(vessels, "pressure")
        """Of each separator, or 0."""
        self.separator_theta = column(vessels, "theta")
        self.sales_limit = field.sales_limit
        self.suction = (3 * column(compressors, "min_suction") + column(compressors, "max_suction")) / 4
        self.discharge = (column(compressors, "min_discharge") + column(compressors, "max_discharge")) / 2
        self._manifold_theta = column((unit for _, unit in manifolds), "theta")
        self._suction_theta = column(compressors, "suction_theta")
        self._discharge_theta = column(compressors, "discharge_theta")
        self._max_import = column(networks, "max_import")
        self._max_export = column(networks, "max_export")

    def by_network(self, of_wells: Array) -> Array:
        return np.bincount(self.network, of_wells, len(self.network_ids)).astype(float)

    def by_manifold(self, of_wells: Array) -> Array:
        return np.bincount(self.manifold, of_wells, len(self.manifold_ids)).astype(float)

    def by_separator(self, of_wells: Array) -> Array:
        return np.bincount(self.separator, of_wells, len(self.separator_ids)).astype(float)

    @property
    def gas_budget(self) -> Array:
        return np.minimum(self.compressor_capacity, self.lift_gas_limit)

    def delivered(self, asked: Array) -> Array:
        """Wells that together ask for more than their network has are all cut by the same share."""
        return np.asarray(asked * _share(self.gas_budget, self.by_network(asked))[self.network])

    def choke(self, liquid: Array, water: Array, formation_gas: Array, lift: Array) -> Array:
        """The share of each well's flow that its separator can take."""
        room = self.gas_capacity - self.by_separator(lift * self.recovery[self.network])
        shares = (
            _share(self.liquid_capacity, self.by_separator(liquid)),
            _share(self.water_capacity, self.by_separator(water)),
            _share(np.maximum(room, 0.0), self.by_separator(formation_gas)),
        )
        return np.asarray(np.min(shares, axis=0)[self.separator])

    def gas_flows(self, lift: Array, returned: Array) -> GasFlows:
        """Lift gas comes first. Gas that cannot be exported is flared, and a shortfall is bought in."""
        injected, produced = self.by_network(lift), self.by_network(returned)
        burn = np.array(
            [_burn(*each) for each in zip(self._compressors, self.suction, self.discharge, strict=True)]
        )
        spare = produced - injected * (1 + burn)
        room = np.minimum(self._max_export, np.maximum(self.compressor_capacity - injected, 0.0))
        export, imported = np.clip(spare / (1 + burn), 0, room), np.clip(-spare, 0, self._max_import)
        export *= _share(np.array(self.sales_limit + imported.sum()), export.sum(keepdims=True))
        flare = np.maximum(spare - export * (1 + burn), 0.0)
        return GasFlows(injected, burn * (injected + export), export - imported, flare)

    def separator_pressures(self, returned: Array, gas: GasFlows) -> Array:
        intake = gas.lift + gas.fuel + np.maximum(gas.transfer, 0.0)
        mixer = self.suction**2 + intake**2 / self._suction_theta
        return np.asarray(
            np.sqrt(mixer[self.separator_network] + self.by_separator(returned) ** 2 / self.separator_theta)
        )

    def manifold_pressures(self, lift: Array) -> Array:
        splitter = self.discharge**2 - self.by_network(lift) ** 2 / self._discharge_theta
        squared = splitter[self.manifold_network] - self.by_manifold(lift) ** 2 / self._manifold_theta
        return np.asarray(np.sqrt(np.maximum(squared, 1.0)))


def addresses(units: list[tuple[str, str]]) -> list[str]:
    """A name that several networks use is told apart by its network's."""
    uses = Counter(name for _, name in units)
    return [name if uses[name] == 1 else f"{network}:{name}" for network, name in units]


def _share(allowed: Array, wanted: Array) -> Array:
    return np.asarray(np.where(allowed == inf, 1.0, np.minimum(allowed, wanted) / np.maximum(wanted, 1e-12)))


def _burn(compressor: Compressor, suction: float, discharge: float) -> float:
    """Fuel for each unit of gas compressed."""
    fuel = compressor.fuel
    if fuel is None or discharge <= suction:
        return 0.0
    work = log(discharge / suction)
    if fuel.law == "polytropic" and fuel.exponent:
        work = float(np.expm1(fuel.exponent * work)) / fuel.exponent
    return fuel.coefficient * work / (discharge - suction if fuel.law == "log-mean" else 1.0)
