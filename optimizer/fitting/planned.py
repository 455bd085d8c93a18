"""A well as a plan has it: where it runs, what its flow is worth, and what knowing it better would gain."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..field import Field, Well
from ..plan import Plan, WellPlan
from ..units import gor_scale
from .evidence import Array
from .well_fit import WellFit

_OUTCOMES, _CHANCES = np.polynomial.hermite_e.hermegauss(11)
_CHANCES = _CHANCES / _CHANCES.sum()
_RATES = 33


@dataclass(frozen=True, slots=True)
class Planned:
    well: Well
    fit: WellFit
    setpoint: WellPlan
    network: str
    outlet: float | None
    supply: float | None
    liquid_value: float
    gas_cost: float
    """What a unit of lift gas costs outright."""
    gas_value: float | None
    """What a unit of lift gas would earn elsewhere."""

    def revenue(self, rates: ArrayLike) -> Array:
        return self.liquid_value * self.well.liquid_at(rates, self.outlet, self.supply)

    def covariance(self, rates: ArrayLike, outlet: ArrayLike | None = None) -> Array:
        """Of the logarithm of liquid. The well must have a curve."""
        assert self.fit.belief
        return self.fit.belief.predict(rates, self.outlet if outlet is None else outlet, self.supply)[1]

    def choices(self) -> Array:
        """The rates that it could be run at."""
        assert self.fit.belief
        grid, high = self.fit.belief.grid, self.well.injection_range[1]
        low = min(self.well.kickoff_at(self.outlet), high)
        return np.linspace(max(low, grid[0]), max(low, min(high, grid[-1])), _RATES)

    def gas_price(self) -> float:
        """A well that runs inside its range earns just what its last gas is worth, its neighbours' loss included."""
        rates, rate = self.choices(), self.setpoint.injection
        own = rates[0] < rate < rates[-1] and (self.gas_value is None or bool(self.well.flowline))
        slope = float(np.interp(rate, rates, np.gradient(self.revenue(rates), rates))) if own else 0.0
        return max(slope, self.gas_cost, self.gas_value or 0.0)


def value_of_knowing(profit: Array, shifts: Array) -> Array:
    """For each measurement, the expected gain from choosing the rate once its result is known.

    `shifts` is measurements by rates: how far one standard deviation of the result moves each profit.
    """
    informed = (profit + _OUTCOMES[:, None, None] * shifts).max(axis=2).clip(min=0)
    return np.asarray((_CHANCES @ informed - max(profit.max(), 0.0)).clip(min=0))


def planned_wells(field: Field, fits: Mapping[str, WellFit], plan: Plan) -> Iterator[Planned]:
    plans, prices = {network.id: network for network in plan.networks}, field.prices
    for network in field.networks:
        if (advice := plans.get(network.id)) is None:
            continue
        setpoints = {well.id: well for well in advice.wells}
        behind = {line.id: line.pressure for line in advice.flowlines}
        if network.has_pressure_model:
            behind |= {unit.id: unit.pressure for unit in advice.separators if unit.pressure is not None}
        supplies = {unit.id: unit.pressure for unit in advice.manifolds if unit.pressure is not None}
        for well in network.wells:
            if (setpoint := setpoints.get(well.id)) is None:
                continue
            cut = well.water_cut or 0.0
            oil_value = prices.oil + (plan.gas_price or 0.0) * (well.gor or 0.0) * gor_scale(field.units)
            outlet = setpoint.outlet_pressure or behind.get(well.flowline or network.separator_of(well))
            yield Planned(
                well,
                fits.get(well.id) or WellFit(well, field.units),
                setpoint,
                network.id,
                outlet or network.back_pressure(well),
                supplies.get(network.manifold_of(well), well.supply_pressure),
                oil_value * (1 - cut) - prices.water * cut,
                prices.lift_gas,
                advice.marginal_gas_value,
            )
