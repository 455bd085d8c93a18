"""The field: wells, the networks that serve them, and prices. All values are in the field's `units`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from itertools import compress
from math import inf
from operator import attrgetter, is_not
from typing import Annotated, Literal, NamedTuple

import numpy as np
import pydantic
from numpy.typing import ArrayLike, NDArray
from pydantic import with_config

from .curves import Curve, GridCurve, TableCurve
from .flowlines import Flowline
from .units import Units
from .values import (
    ANY_CASE,
    CLOSED,
    Fraction,
    Limit,
    Name,
    NonNegative,
    Number,
    Positive,
    Share,
    Theta,
    Validated,
)

FuelLaw = Literal["isothermal", "polytropic", "log-mean"]
# Wells are many, so the solver's door validates them as they are, without a copy in a file's form.
_CLOSED_AND_REVALIDATED = pydantic.ConfigDict(extra="forbid", revalidate_instances="always")


@with_config(CLOSED)
@dataclass(frozen=True, slots=True, kw_only=True)
class Prices:
    """Per unit volume. `water`, `lift_gas` and `flare` are costs."""

    oil: Number
    gas: Number = 0.0
    water: Number = 0.0
    lift_gas: Number = 0.0
    flare: Number = 0.0


@with_config(_CLOSED_AND_REVALIDATED)
@dataclass(frozen=True, slots=True, kw_only=True)
class PressureResponse:
    """The fraction by which a well's liquid changes per unit of pressure away from the references."""

    outlet_reference: NonNegative | None = None
    outlet_slope: Number = 0.0
    supply_reference: NonNegative | None = None
    supply_slope: Number = 0.0

    def factor(self, outlet: float | None, supply: float | None) -> float:
        """The multiplier on the curve. A pressure that is not known counts as its reference."""
        factor = 1.0
        if outlet is not None:
            factor += self.outlet_slope * (outlet - (self.outlet_reference or 0.0))
        if supply is not None:
            factor += self.supply_slope * (supply - (self.supply_reference or 0.0))
        return factor


@with_config(_CLOSED_AND_REVALIDATED)
@dataclass(frozen=True, slots=True, kw_only=True)
class Well(Validated):
    """A gas-lifted well. `curve`, `water_cut` and `gor` may wait for tests; the last two then count as 0."""

    id: Name
    manifold: Name | None = None
    separator: Name | None = None
    flowline: Name | None = None
    choke: Annotated[bool, pydantic.Field(strict=True)] = False
    uptime: Share = 1.0
    water_cut: Fraction | None = None
    gor: NonNegative | None = None
    kickoff: NonNegative | None = None
    min_stable_injection: NonNegative | None = None
    max_injection: NonNegative | None = None
    curve: Curve | None = None
    pressure_response: PressureResponse | None = None
    outlet_pressure: NonNegative | None = None
    supply_pressure: NonNegative | None = None
    reservoir_pressure: Positive | None = None
    """At the depth of its bottom-hole gauge."""

    @property
    def injection_range(self) -> tuple[float, float]:
        """Kick-off and greatest injection, with a table's or a grid's ends as the defaults."""
        if self.kickoff is not None and self.max_injection is not None:
            return self.kickoff, self.max_injection
        low, high = 0.0, inf
        if isinstance(self.curve, TableCurve):
            low, high = self.curve.points[0][0], self.curve.points[-1][0]
        elif isinstance(self.curve, GridCurve):
            low, high = self.curve.gas[0], self.curve.gas[-1]
        return (
            low if self.kickoff is None else self.kickoff,
            high if self.max_injection is None else self.max_injection,
        )

    def kickoff_at(self, outlet: float | None) -> float:
        """A grid's kick-off moves with the outlet pressure. A written `kickoff` is a floor under it."""
        low = self.injection_range[0]
        if isinstance(self.curve, GridCurve):
            return max(low, float(np.interp(outlet or 0.0, self.curve.outlet_pressure, self.curve.kickoffs)))
        return low

    def liquid_at(
        self, injection: ArrayLike, outlet: float | None = None, supply: float | None = None
    ) -> NDArray[np.float64]:
        """The liquid rate while the well runs, for any kind of curve. A pressure of None is the well's own."""
        outlet = self.outlet_pressure if outlet is None else outlet
        supply = self.supply_pressure if supply is None else supply
        if self.curve is None:
            return np.zeros(np.shape(injection))
        curve, response = self.curve, self.pressure_response
        liquid = curve.liquid(injection, outlet) if isinstance(curve, GridCurve) else curve.liquid(injection)
        return liquid * max(response.factor(outlet, supply), 0.0) if response else liquid


@with_config(CLOSED)
@dataclass(frozen=True, slots=True, kw_only=True)
class Manifold(Validated):
    id: Name
    theta: Theta = inf
    min_pressure: NonNegative = 0.0


@with_config(CLOSED)
@dataclass(frozen=True, slots=True, kw_only=True)
class Separator(Validated):
    id: Name
    theta: Theta = inf
    liquid_capacity: Limit = inf
    water_capacity: Limit = inf
    gas_capacity: Limit = inf
    pressure: Positive | None = None
    """Where there is no pressure model."""
    max_pressure: Limit = inf


@with_config(CLOSED)
@dataclass(frozen=True, slots=True, kw_only=True)
class Fuel:
    law: Annotated[FuelLaw, ANY_CASE]
    coefficient: NonNegative
    exponent: Positive | None = None


@with_config(CLOSED)
@dataclass(frozen=True, slots=True, kw_only=True)
class Compressor(Validated):
    capacity: Limit = inf
    min_suction: Positive | None = None
    max_suction: Positive | None = None
    min_discharge: Positive | None = None
    max_discharge: Positive | None = None
    suction_theta: Theta = inf
    discharge_theta: Theta = inf
    fuel: Fuel | None = None


@with_config(CLOSED)
@dataclass(frozen=True, slots=True, kw_only=True)
class Network(Validated):
    """One compressor and the wells it lifts."""

    id: Name
    gas_recovery: Fraction = 1.0
    lift_gas_limit: Limit = inf
    max_import: Limit = inf
    max_export: Limit = inf
    flare_limit: Limit = 0.0
    compressor: Compressor = Compressor()
    manifolds: tuple[Manifold, ...] = ()
    separators: tuple[Separator, ...] = ()
    flowlines: tuple[Flowline, ...] = ()
    wells: tuple[Well, ...]

    @property
    def has_pressure_model(self) -> bool:
        return self.compressor.min_suction is not None

    @property
    def all_manifolds(self) -> tuple[Manifold, ...]:
        """The written manifolds, or the implicit one, which takes the network's id."""
        return self.manifolds or (Manifold(id=self.id),)

    @property
    def all_separators(self) -> tuple[Separator, ...]:
        """The written separators, or the implicit one, which takes the network's id."""
        return self.separators or (Separator(id=self.id),)

    def manifold_of(self, well: Well) -> str:
        return well.manifold or (self.manifolds[0].id if self.manifolds else self.id)

    def separator_of(self, well: Well) -> str:
        if well.flowline:
            return self.route(well.flowline)[-1].to
        return well.separator or (self.separators[0].id if self.separators else self.id)

    def route(self, flowline: str | None) -> list[Flowline]:
        """That flowline and those downstream of it, as far as the separator."""
        lines, route = {line.id: line for line in self.flowlines}, []
        while flowline and (line := lines.pop(flowline, None)):
            route.append(line)
            flowline = line.to
        return route

    def back_pressure(self, well: Well) -> float | None:
        """What a well flows against where neither a flowline nor a pressure model decides it.

        That is its own `outlet_pressure`, or else its separator's `pressure`. A choke makes the first a
        decision, so there the separator comes first. None means the reference of its pressure response.
        """
        name = self.separator_of(well)
        vessel = next((unit.pressure for unit in self.separators if unit.id == name), None)
        return vessel if well.outlet_pressure is None or (well.choke and vessel) else well.outlet_pressure


@with_config(CLOSED)
@dataclass(frozen=True, slots=True, kw_only=True)
class Group(Validated):
    """Any set of wells with limits of its own. `gas_limit` counts formation gas and returning lift gas."""

    id: Name
    wells: Annotated[tuple[Name, ...], pydantic.Field(min_length=1)]
    oil_limit: Limit = inf
    liquid_limit: Limit = inf
    water_limit: Limit = inf
    gas_limit: Limit = inf
    lift_gas_limit: Limit = inf


@with_config(CLOSED)
@dataclass(frozen=True, slots=True, kw_only=True)
class Field(Validated):
    """Networks that trade gas through one interconnector, which also feeds the gas sale."""

    format: Literal[1] = 1
    name: Name
    units: Annotated[Units, ANY_CASE]
    prices: Prices
    sales_limit: Limit = inf
    groups: tuple[Group, ...] = ()
    networks: Annotated[tuple[Network, ...], pydantic.Field(min_length=1)]

    def wells(self) -> Iterator[Well]:
        for network in self.networks:
            yield from network.wells

    def with_wells(self, wells: Mapping[str, Well]) -> "Field":
        """A copy with the named wells replaced. Networks that hold none of them stay the same objects."""
        networks = tuple(
            replace(network, wells=tuple(wells.get(well.id, well) for well in network.wells))
            if any(well.id in wells for well in network.wells)
            else network
            for network in self.networks
        )
        return replace(self, networks=networks)

    @property
    def has_gathering(self) -> bool:
        """Whether it uses flowlines, grids, chokes, uptime, groups, or pressures of separators or manifolds."""
        return bool(self.groups) or any(
            network.flowlines
            or any(unit.min_pressure for unit in network.manifolds)
            or any(unit.pressure or unit.max_pressure < inf for unit in network.separators)
            or odd_wells(network).gathered
            for network in self.networks
        )


_but_wells = attrgetter(*(each.name for each in fields(Network) if each.name != "wells"))


def replaced_wells(old: Network, new: Network) -> list[int] | None:
    """The places of the wells that are other objects than before. None if anything else differs."""
    if len(old.wells) != len(new.wells) or _but_wells(old) != _but_wells(new):
        return None
    return list(compress(range(len(new.wells)), map(is_not, old.wells, new.wells)))


class OddWells(NamedTuple):
    gathered: bool
    """Whether any has a grid, a choke or an uptime."""
    without_curve: list[int]


def odd_wells(network: Network, alike: Network | None = None) -> OddWells:
    """It is kept with the network, or taken from one known to be `alike`: a warm solve feels each look at all wells."""
    found: OddWells | None = getattr(alike or network, "_found", None)
    if found is None:
        wells = network.wells
        gathered = any(well.choke or well.uptime < 1 or isinstance(well.curve, GridCurve) for well in wells)
        found = OddWells(gathered, [i for i, well in enumerate(wells) if well.curve is None])
    object.__setattr__(network, "_found", found)
    return found
