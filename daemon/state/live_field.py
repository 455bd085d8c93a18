"""The field as it is now: the written field with fitted curves, live pressures, limits and prices."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any, NamedTuple

from ...optimizer import Field, Flowline, GridCurve, Network, NetworkPlan, TableCurve, Well
from ...optimizer.fitting.totals import Correction, corrected, scaled
from ..inputs.messages import limits_of
from ..inputs.sources import MARKET, Source, Sources
from ..storage.records import FlowingPressures, Taught
from ..tuning import MARGIN_RESOLUTION, PRESSURE_RESOLUTION
from .fitted_curves import FittedCurves
from .limits import Limits
from .overuse import Overuse
from .pipes import Pipes
from .readings import Readings
from .wells.pressures import WellPressures

_UNKNOWN = FlowingPressures()


class Adjustment(NamedTuple):
    """What the plant has shown of a well, beyond its curve."""

    dry: bool
    most_gas: float | None
    kickoff: float | None
    lifted: bool
    """It has kicked off, and may go on below its raised kick-off."""


class Estimates(NamedTuple):
    """What a field takes from gauges: the wells' pressures, and the networks for their pipes and vessels."""

    pressures: Mapping[str, FlowingPressures]
    networks: Mapping[str, Network]


class LiveField:
    """Rebuilds only what was touched. Everything else stays the same objects."""

    def __init__(
        self,
        sources: Sources,
        readings: Readings,
        limits: Limits,
        overuse: Overuse,
        curves: FittedCurves,
        pipes: Pipes,
        pressures: WellPressures,
    ) -> None:
        self._readings, self._limits, self._overuse = readings, limits, overuse
        self._curves, self._pipes, self._pressures = curves, pipes, pressures
        self.adjustments: dict[str, Adjustment] = {}
        self.corrections: dict[str, Correction] = {}
        """What the total meters say of each well."""
        self._water_margins: dict[Source, float] = {}
        self._lines: dict[str, tuple[Flowline, ...]] = {}
        self.adopt(sources)

    def adopt(self, sources: Sources) -> None:
        self._sources, self.field = sources, sources.field
        self._wells: dict[str, tuple[tuple[object, ...], Well]] = {}
        """Each well, after the fit, the pressures and the adjustment that it was made from."""
        self.touched_wells, self._touched_plants = set(sources.wells), set(sources.networks)
        self.measured: set[str] = set()
        """Networks with a new reading from a vessel, a flowline or the compressor."""
        self._touched_market = True
        self.corrections = {name: its for name, its in self.corrections.items() if name in sources.wells}

    @property
    def touched(self) -> bool:
        return bool(self.touched_wells or self._touched_plants or self._touched_market)

    def touch(self, source: Source, measured: bool = False) -> None:
        if source.kind == "well":
            self.touched_wells.add(source.id)
        elif not source.network:
            self._touched_market = True
        else:
            self._touched_plants.add(source.network)
            if measured:
                self.measured.add(source.network)
                self.touched_wells.update(self._sources.members.get(source, ()))

    def adjust(self, adjustments: dict[str, Adjustment]) -> None:
        if adjustments != self.adjustments:
            self.touched_wells.update(
                (adjustments.keys() | self.adjustments.keys()) & self._sources.wells.keys()
            )
            self.adjustments = adjustments

    def correct(self, corrections: Mapping[str, Correction]) -> None:
        new = {
            name: its for name, its in corrections.items() if its != self.corrections.get(name, Correction())
        }
        self.corrections |= new
        self.touched_wells.update(new)

    def leave_free(self, separator: Source, share: float, least_water: float) -> None:
        """A share of its water capacity. A precaution may turn wells down to `least_water`, but stops none."""
        capacity, standing = (
            self._limits.in_force(separator, "water_capacity"),
            self._water_margins.get(separator, 0.0),
        )
        room = max(1 - least_water / capacity - MARGIN_RESOLUTION, 0.0) if capacity else 0.0
        if abs((share := min(share, room)) - standing) > MARGIN_RESOLUTION or (standing and not room):
            self._water_margins[separator] = share
            self._touched_plants.add(separator.network)

    def taught(self, network: Network) -> Taught:
        corrections = {well.id: its for well in network.wells if (its := self.corrections.get(well.id))}
        margins = {unit.id: its for unit, its in self._water_margins.items() if unit.network == network.id}
        return Taught(corrections, margins)

    def resume(self, network: Network, taught: Taught) -> None:
        self.correct({well.id: its for well in network.wells if (its := taught.corrections.get(well.id))})
        for unit, share in taught.water_margins.items():
            self._water_margins[Source("separator", network.id, unit)] = share

    def learn_lines(self, network: str, lines: tuple[Flowline, ...]) -> None:
        if lines != self._lines.get(network):
            self._lines[network] = lines
            self._touched_plants.add(network)

    def refresh(self, planned: Mapping[str, NetworkPlan], now: float) -> Field:
        sources, field, changed = self._sources, self.field, set()
        for name in self.touched_wells:
            network, fit = sources.network_of(name), self._curves.fits[name]
            self._pressures.update(network, fit.well, planned.get(network.id), now)
            parts = (
                fit,
                self._pressures.planned.get(name, _UNKNOWN),
                self.adjustments.get(name),
                self.corrections.get(name),
            )
            if name not in self._wells or self._wells[name][0] != parts:
                self._wells[name] = parts, self._well(name, parts[1])
                changed.add(network.id)
        networks = []
        for written, network in zip(sources.field.networks, field.networks, strict=True):
            wells = (
                tuple(self._wells[w.id][1] for w in written.wells) if written.id in changed else network.wells
            )
            if written.id in self._touched_plants:
                if written.has_pressure_model and written.id in self.measured:
                    self._pipes.observe(written, sources, self._readings, planned.get(written.id), now)
                rebuilt = replace(self._limited(self._estimated(written, network, now)), wells=wells)
                network = network if rebuilt == network else rebuilt
            elif wells is not network.wells:
                network = replace(network, wells=wells)
            networks.append(network)
        if self._touched_market:
            field = self._with_market(field)
        if any(new is not old for new, old in zip(networks, field.networks, strict=True)):
            field = replace(field, networks=tuple(networks))
        self.touched_wells, self._touched_plants, self.measured = set(), set(), set()
        self._touched_market, self.field = False, field
        return field

    def with_limits(self) -> Field:
        """The field as of the last refresh, with the limits that have come since. It is quick, for a trip."""
        field = self._with_market(self.field) if self._touched_market else self.field
        networks = (self._limited(its) if its.id in self._touched_plants else its for its in field.networks)
        return replace(field, networks=tuple(networks))

    def under_limits(self, earlier: Field) -> Field:
        """An earlier field, with today's limits and prices."""
        return replace(self._with_market(earlier), networks=tuple(map(self._limited, earlier.networks)))

    def estimates(self) -> Estimates:
        return Estimates(
            dict(self._pressures.planned), {network.id: network for network in self.field.networks}
        )

    def with_estimates(self, estimates: Estimates) -> Field:
        """Today's curves, limits and prices with earlier estimates; where those have none, with the file's."""
        networks = tuple(
            replace(
                self._limited(estimates.networks.get(written.id, written)),
                wells=tuple(self._well(w.id, estimates.pressures.get(w.id, _UNKNOWN)) for w in written.wells),
            )
            for written in self._sources.field.networks
        )
        return replace(self.field, networks=networks)

    def _allowed(self, source: Source) -> dict[str, Any]:
        trims = self._overuse.trims
        if margin := self._water_margins.get(source):
            trims = {(source, "water_capacity"): 1 - margin} | trims
        return {
            name: self._limits.in_force(source, name) * trims.get((source, name), 1.0)
            for name in limits_of(source.kind)
        }

    def _with_market(self, field: Field) -> Field:
        written = self._sources.field
        prices = replace(
            written.prices, **{n: self._limits.in_force(MARKET, n) for n in asdict(written.prices)}
        )
        groups = tuple(
            replace(group, **self._allowed(Source("group", "", group.id))) for group in written.groups
        )
        return replace(
            field, sales_limit=self._limits.in_force(MARKET, "sales_limit"), prices=prices, groups=groups
        )

    def _estimated(self, written: Network, last: Network, now: float) -> Network:
        written = replace(written, flowlines=self._lines.get(written.id, written.flowlines))
        if written.has_pressure_model:
            return self._pipes.apply(written)
        # Elsewhere a separator's gauge acts through its wells' own pressures.
        hangs_on_it = bool(written.flowlines) or any(well.choke for well in written.wells)
        separators = []
        for unit, before in zip(written.all_separators, last.all_separators, strict=True):
            gauge = self._readings.level(Source("separator", written.id, unit.id), "pressure", now)
            moved = gauge and abs(gauge - (before.pressure or 0.0)) > PRESSURE_RESOLUTION * gauge
            wanted = moved and (hangs_on_it or unit.pressure)
            separators.append(
                replace(unit, pressure=min(gauge, unit.max_pressure) if gauge and wanted else before.pressure)
            )
        return replace(written, separators=tuple(separators))

    def _limited(self, network: Network) -> Network:
        own = self._allowed(Source("network", network.id, network.id))
        return replace(
            network,
            lift_gas_limit=own["lift_gas_limit"],
            compressor=replace(network.compressor, capacity=own["compressor_capacity"]),
            separators=tuple(
                replace(unit, **self._allowed(Source("separator", network.id, unit.id)))
                for unit in network.all_separators
            ),
        )

    def _well(self, name: str, pressures: FlowingPressures) -> Well:
        well = self._curves.fits[name].well_at(pressures.outlet, pressures.supply)
        well = corrected(well, self.corrections.get(name, Correction()))
        if pressures.offset and well.curve:
            well = _with_offset(well, pressures.offset)
        return _adjusted(well, self.adjustments[name]) if name in self.adjustments and well.curve else well


def _adjusted(well: Well, adjustment: Adjustment) -> Well:
    low, high = well.injection_range
    high = min(high, max(adjustment.most_gas or high, low))
    stable = well.min_stable_injection
    if adjustment.kickoff and adjustment.kickoff > low:
        stable = (low if stable is None else stable) if adjustment.lifted else None
        low = min(adjustment.kickoff, high)
    well = replace(well, kickoff=low, min_stable_injection=stable, max_injection=high)
    if adjustment.dry:
        no_flow = TableCurve(tuple((rate, 0.0) for rate in sorted({0.0, high})))
        return replace(well, curve=no_flow, pressure_response=None)
    return well


def _with_offset(well: Well, offset: float) -> Well:
    """A wellhead that is `offset` above its flowline or separator flows as it would at that much more."""
    curve, response = well.curve, well.pressure_response
    if isinstance(curve, GridCurve):
        levels = sorted({max(level - offset, 0.0) for level in curve.outlet_pressure})
        rows = tuple(tuple(curve.row(level + offset).tolist()) for level in levels)
        return replace(well, curve=replace(curve, outlet_pressure=tuple(levels), rows=rows))
    if curve is None or response is None or response.outlet_reference is None:
        return well
    if (reference := response.outlet_reference - offset) >= 0:
        return replace(well, pressure_response=replace(response, outlet_reference=reference))
    # No reference is below zero, so the rest of the shift goes into the curve.
    if (size := 1 - response.outlet_slope * reference) <= 0:
        return well
    outlet, supply = response.outlet_slope / size, response.supply_slope / size
    response = replace(response, outlet_reference=0.0, outlet_slope=outlet, supply_slope=supply)
    return replace(well, curve=scaled(curve, size), pressure_response=response)
