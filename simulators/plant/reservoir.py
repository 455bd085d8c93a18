"""The truth about a field's wells, in the field's units, and how it changes with time."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ...optimizer import Field, GridCurve, PressureResponse, TableCurve, Well
from ...optimizer.units import PASCALS_PER_BAR, TO_SI
from ..tuning import LIBRARY
from .settings import YEAR, PlantSettings
from .wells import RESTART, SUPPLY, WELLHEAD, Array, DrawnWells, Wells, draw_wells

_SHARES = np.linspace(0, 1, 33)


@dataclass(slots=True)
class Reservoir:
    """Physical wells, each stretched to the field's rates and pressures."""

    wells: Wells
    water_cut: Array
    gor: Array
    gas_scale: Array
    liquid_scale: Array
    outlet_reference: Array
    outlet_scale: Array
    supply_reference: Array
    supply_scale: Array
    most_gas: Array

    @classmethod
    def metric(cls, drawn: DrawnWells) -> "Reservoir":
        """The physical wells as they are."""
        ones = np.ones_like(drawn.gor)
        pressures = (WELLHEAD * ones, ones, SUPPLY * ones, ones)
        return cls(drawn.wells, drawn.water_cut, drawn.gor, ones, ones, *pressures, drawn.most_gas)

    @property
    def stall(self) -> Array:
        return self.wells.stall * self.liquid_scale

    def liquid(self, gas: ArrayLike, outlet: ArrayLike, supply: ArrayLike) -> Array:
        """What each well would settle at, if it did not stall."""
        return self.liquid_scale * self.wells.liquid(
            np.asarray(gas) / self.gas_scale,
            WELLHEAD + (np.asarray(outlet) - self.outlet_reference) * self.outlet_scale,
            SUPPLY + (np.asarray(supply) - self.supply_reference) * self.supply_scale,
        )

    def stimulate(self, factors: Array) -> None:
        self.wells = replace(self.wells, productivity=self.wells.productivity * factors)


class Ageing:
    """Decline, a wandering inflow, rising water, and now and then a workover or sudden damage."""

    def __init__(self, count: int, settings: PlantSettings, rng: np.random.Generator) -> None:
        self._rng, self._settings = rng, settings
        self._decline = settings.decline * rng.lognormal(-0.18, 0.6, count)
        self._watering = settings.decline * rng.uniform(0, 1, count)

    def age(self, reservoir: Reservoir, seconds: float) -> None:
        years, rng, wells = seconds / YEAR, self._rng, reservoir.wells
        count = len(self._decline)
        wander = rng.normal(0, self._settings.wander * np.sqrt(years), count)
        jumps = rng.random(count) < self._settings.workovers * years
        wander += jumps * rng.choice([-1, 1], count) * rng.uniform(0.2, 0.5, count)
        # Part of the decline is skin, and part depletion, which also moves the kick-off.
        wells = replace(
            wells,
            productivity=wells.productivity * np.exp(wander - 0.7 * self._decline * years),
            reservoir=wells.reservoir * np.exp(-0.15 * self._decline * years),
        )
        cut = reservoir.water_cut
        wetter = np.minimum(cut + self._watering * years * cut * (1 - cut), 1.0)
        reservoir.wells, reservoir.water_cut = wells.watered(cut, wetter), wetter


@cache
def _library() -> tuple[DrawnWells, Array]:
    """Physical wells of many shapes, with what each gives from rest at every share of its most gas."""
    rng = np.random.default_rng(1)
    drawn = draw_wells(rng, LIBRARY, strongest=1.1)
    drawn = replace(drawn, most_gas=drawn.most_gas * np.exp(rng.uniform(-1.8, 0.4, LIBRARY)))
    wells = replace(drawn.wells, stall=0.4 * drawn.wells.stall)
    curves = wells.curves(np.outer(_SHARES, drawn.most_gas))
    return replace(drawn, wells=wells), np.where(curves >= RESTART * wells.stall, curves, 0.0)


def _without_grid(well: Well) -> Well:
    """A grid's middle row, and its slope there, are what a physical well is chosen by."""
    if not isinstance(grid := well.curve, GridCurve):
        return well
    pressures, most = grid.outlet_pressure, well.injection_range[1]
    middle = pressures[(len(pressures) - 1) // 2]
    near, beyond = (float(grid.liquid(0.7 * most, middle * factor)) for factor in (1, 1.1))
    slope = (beyond / near - 1) / (0.1 * middle) if near and middle else 0.0
    return replace(
        well,
        kickoff=min(well.kickoff_at(middle), most),
        curve=TableCurve(tuple(zip(grid.gas, grid.row(middle).tolist(), strict=True))),
        pressure_response=replace(
            well.pressure_response or PressureResponse(), outlet_reference=middle, outlet_slope=slope
        ),
    )


def reservoir_like(field: Field, mismatch: float, rng: np.random.Generator) -> Reservoir:
    """For each written well, the physical well that it most resembles, off by about `mismatch`."""
    written, (drawn, curves) = [_without_grid(well) for well in field.wells()], _library()
    count, to_si = len(written), TO_SI[field.units]
    per_bar, per_day = PASCALS_PER_BAR / to_si["pressure"], TO_SI["metric"]
    low, high = np.array([well.injection_range for well in written]).reshape(count, 2).T
    usual = 80_000 * per_day["gas"] / to_si["gas"]
    high = np.where(np.isfinite(high) & (high > 0), high, np.maximum(usual, 3 * low))

    # The range reaches one point below the kick-off, so that the chosen well surely starts there.
    inside = np.outer(high, _SHARES) > (low - high * _SHARES[1])[:, None]
    unknown = 250 * per_day["liquid"] / to_si["liquid"] * rng.lognormal(0, 0.5, count)
    wanted = inside * np.array(
        [
            well.curve.liquid(np.maximum(_SHARES * top, start))
            if well.curve
            else size * (0.2 + _SHARES) ** rng.uniform(0.15, 0.5)
            for well, start, top, size in zip(written, low, high, unknown, strict=True)
        ]
    ).reshape(count, len(_SHARES))
    overlap, power = wanted @ curves, np.maximum(inside @ curves**2, 1e-12)
    chosen, each = np.argmax(overlap**2 / power, axis=1), np.arange(count)
    level = (overlap / power)[each, chosen] * rng.lognormal(0, mismatch, count)

    wells, gas = drawn.wells.take(chosen), drawn.most_gas[chosen]
    base = np.maximum(wells.liquid(0.7 * gas), 1e-9)
    outlet_slope = np.minimum(wells.liquid(0.7 * gas, WELLHEAD + 1) / base - 1, -1e-4)
    supply_slope = np.maximum(wells.liquid(0.7 * gas, supply=SUPPLY + 1) / base - 1, 1e-4)
    responses = [well.pressure_response or PressureResponse() for well in written]
    pairs = list(zip(written, responses, strict=True))
    return Reservoir(
        wells=wells,
        water_cut=np.array([_known(well, well.water_cut, rng.uniform(0.1, 0.8)) for well in written]),
        gor=np.array([_known(well, well.gor, rng.uniform(30, 100) / to_si["gor"]) for well in written]),
        gas_scale=high / gas,
        liquid_scale=np.maximum(level, 0.0),
        outlet_reference=np.array(
            [r.outlet_reference or w.outlet_pressure or WELLHEAD * per_bar for w, r in pairs]
        ),
        outlet_scale=np.array([r.outlet_slope or -0.003 / per_bar for r in responses]) / outlet_slope,
        supply_reference=np.array(
            [r.supply_reference or w.supply_pressure or SUPPLY * per_bar for w, r in pairs]
        ),
        supply_scale=np.array([r.supply_slope for r in responses]) / supply_slope,
        most_gas=high,
    )


def _known(well: Well, written: float | None, guess: float) -> float:
    """A well with a curve is taken at its word. One that waits for tests has something to be found."""
    return written if written is not None else 0.0 if well.curve else guess
