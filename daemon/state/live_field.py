"""The field as it is now: the written field with fitted curves, live pressures, limits and prices."""

from dataclasses import asdict, replace

from ...optimizer import Field, Network, NetworkPlan, Plan, Well
from ..inputs.sources import Source, Sources
from ..storage.journal import Journal
from ..storage.records import PRESSURES, FlowingPressures
from ..tuning import PRESSURE_RESOLUTION
from .fitted_curves import FittedCurves
from .limits import Limits
from .pipes import Pipes
from .readings import Readings


def _near(new: FlowingPressures, old: FlowingPressures) -> bool:
    size = PRESSURE_RESOLUTION * (new[0] or 0.0)
    return all(
        a == b or (a is not None and b is not None and abs(a - b) <= max(size, PRESSURE_RESOLUTION * a))
        for a, b in zip(new, old, strict=True)
    )


class LiveField:
    """Rebuilds only what was touched. Everything else stays the same objects."""

    def __init__(
        self, sources: Sources, readings: Readings, limits: Limits, curves: FittedCurves, pipes: Pipes
    ) -> None:
        self._readings, self._limits, self._curves, self._pipes = readings, limits, curves, pipes
        self._used: dict[str, tuple[object, FlowingPressures]] = {}
        self.adopt(sources)

    def adopt(self, sources: Sources) -> None:
        self._sources, self.field, self._wells = sources, sources.field, dict(sources.wells)
        self._used = {name: (None, used[1]) for name, used in self._used.items() if name in self._wells}
        self._touched_wells = set(self._wells)
        self._touched_plants = set(self._sources.networks)
        self._measured: set[str] = set()
        self._touched_market = True

    def restore(self, saved: Journal) -> None:
        stored = saved.one(PRESSURES) or {}
        self._used = {name: (None, row) for name, row in stored.items() if name in self._wells}

    def flowing_pressures(self) -> dict[str, FlowingPressures]:
        return {name: used[1] for name, used in self._used.items() if any(used[1])}

    @property
    def touched(self) -> bool:
        return bool(self._touched_wells or self._touched_plants or self._touched_market)

    def touch(self, source: Source, measured: bool = False) -> None:
        if source.kind == "well":
            self._touched_wells.add(source.id)
        elif source.kind == "market":
            self._touched_market = True
        else:
            self._touched_plants.add(source.network)
            if measured:
                self._measured.add(source.network)
                self._touched_wells.update(self._sources.members.get(source, ()))

    def refresh(self, plan: Plan | None, now: float) -> Field:
        sources, field = self._sources, self.field
        planned = {network.id: network for network in plan.networks} if plan else {}
        changed = set()
        for name in self._touched_wells:
            network = sources.network_of(name)
            if self._update_well(network, name, planned.get(network.id), now):
                changed.add(network.id)
        networks = []
        for written, network in zip(sources.field.networks, field.networks, strict=True):
            wells = (
                tuple(self._wells[well.id] for well in written.wells)
                if written.id in changed
                else network.wells
            )
            if written.id in self._touched_plants:
                if written.has_pressure_model and written.id in self._measured:
                    self._pipes.observe(written, sources, self._readings, planned.get(written.id), now)
                rebuilt = replace(self._plant(written), wells=wells)
                network = network if rebuilt == network else rebuilt
            elif wells is not network.wells:
                network = replace(network, wells=wells)
            networks.append(network)
        if self._touched_market:
            market = self._limits.sent(Source("market", "", ""), "sales_limit", *asdict(field.prices))
            limit = market.pop("sales_limit", sources.field.sales_limit)
            field = replace(field, sales_limit=limit, prices=replace(sources.field.prices, **market))
        if any(new is not old for new, old in zip(networks, field.networks, strict=True)):
            field = replace(field, networks=tuple(networks))
        self._touched_wells, self._touched_plants, self._measured = set(), set(), set()
        self._touched_market, self.field = False, field
        return field

    def _plant(self, written: Network) -> Network:
        network = self._pipes.apply(written) if written.has_pressure_model else written
        limits = self._limits.sent(
            Source("network", written.id, written.id), "lift_gas_limit", "compressor_capacity"
        )
        capacities = ("liquid_capacity", "water_capacity", "gas_capacity")
        separators = tuple(
            replace(unit, **self._limits.sent(Source("separator", written.id, unit.id), *capacities))  # type: ignore[arg-type]
            for unit in network.all_separators
        )
        return replace(
            network,
            lift_gas_limit=limits.get("lift_gas_limit", written.lift_gas_limit),
            compressor=replace(
                network.compressor, capacity=limits.get("compressor_capacity", written.compressor.capacity)
            ),
            separators=separators,
        )

    def _update_well(self, network: Network, name: str, planned: NetworkPlan | None, now: float) -> bool:
        readings, fit = self._readings, self._curves.fits[name]
        manifold, separator = self._sources.units_of(network, fit.well)
        reading, used = readings.wells.get(name), self._used.get(name)
        # A well that is shut in, or whose gauge has died, keeps the pressures that it last flowed at.
        idle = reading is not None and (reading.on is False or "closed" in readings.flags.get(name, ()))
        outlet, supply = (
            (reading.outlet_pressure, reading.supply_pressure) if reading and not idle else (None, None)
        )
        vessel, offset, piped = readings.level(separator, "pressure", now), None, network.has_pressure_model
        if not piped:
            outlet = vessel if outlet is None else outlet
            supply = readings.level(manifold, "pressure", now) if supply is None else supply
        elif outlet is not None:
            if vessel is None and planned:
                vessel = next((unit.pressure for unit in planned.separators if unit.id == separator.id), None)
            offset = None if vessel is None else outlet - vessel
        if used:
            outlet, supply, offset = (
                old if old is not None and (idle or new is None) else new
                for new, old in zip((outlet, supply, offset), used[1], strict=True)
            )
        pressures = FlowingPressures(outlet, None, offset) if piped else FlowingPressures(outlet, supply)
        if used and used[0] is fit and _near(pressures, used[1]):
            return False
        self._used[name] = fit, pressures
        well = _with_offset(fit.well_at(*pressures[:2]), pressures[2])
        changed, self._wells[name] = well is not self._wells[name], well
        return changed


def _with_offset(well: Well, offset: float | None) -> Well:
    """A wellhead that is `offset` above its separator feels what a lower reference pressure would give."""
    response = well.pressure_response
    if not offset or response is None or response.outlet_reference is None:
        return well
    return replace(
        well, pressure_response=replace(response, outlet_reference=response.outlet_reference - offset)
    )
