"""Wells as physics: straight-line inflow against the weight and friction of a gassy column.

Nothing here is a curve that the optimizer could fit exactly. Rates are in Sm³/d and pressures in bar, and
every array holds one value for each well.
"""

from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

WELLHEAD = 15.0
SUPPLY = 125.0
RESTART = 1.4
"""A dead well must unload its column, so it needs this much more flow to start than to keep going."""

_GRAVITY = 9.81
_DAY = 86_400.0
_OIL_DENSITY, _WATER_DENSITY, _GAS_DENSITY = 850.0, 1030.0, 0.85
# The volume of one Sm³ of gas at 1 bar, at the tubing's mean temperature and compressibility.
_EXPANSION = 1.08
_SEGMENTS = 5
_TRIAL_RATES = np.linspace(0.0, 1.0, 18) ** 1.6


@dataclass(frozen=True, slots=True)
class Wells:
    depth: Array
    diameter: Array
    valve: Array
    """The share of the depth at which gas enters, at the usual supply pressure."""
    friction: Array
    slip: Array
    """The drift-flux distribution coefficient: how much faster gas travels than the mixture."""
    reservoir: Array
    productivity: Array
    density: Array
    gassiness: Array
    """Formation gas for each unit of liquid."""
    bubble_point: Array
    stall: Array
    """The liquid rate below which the well loads up and dies."""

    def take(self, which: ArrayLike) -> "Wells":
        return Wells(*(getattr(self, key.name)[which] for key in fields(self)))

    def liquid(self, gas: ArrayLike, wellhead: ArrayLike = WELLHEAD, supply: ArrayLike = SUPPLY) -> Array:
        """The steady rate, at the highest crossing of inflow and lift. It takes no account of `stall`."""
        lift, top, casing = (np.broadcast_to(each, self.depth.shape) for each in (gas, wellhead, supply))
        most = self.productivity * np.maximum(self.reservoir - top, 0.0)
        trials = np.multiply.outer(_TRIAL_RATES, most)
        spare = self._spare_pressure(trials, lift, top, casing)
        flows = spare[:-1] > 0
        row, well = len(flows) - 1 - np.argmax(flows[::-1], axis=0), np.arange(len(most))
        low, high = trials[row, well], trials[row + 1, well]
        over, under = spare[row, well], spare[row + 1, well]
        rate = low + (high - low) * over / np.maximum(over - under, 1e-9)
        # One secant step, so that the trial rates leave no corners in the curve.
        rate = np.clip(rate, low, high)
        slope = np.maximum(over - under, 1e-9) / np.maximum(high - low, 1e-9)
        rate = np.clip(rate + self._spare_pressure(rate, lift, top, casing) / slope, low, high)
        return np.where(flows.any(axis=0), rate, 0.0)

    def curves(self, gas: Array, wellhead: ArrayLike = WELLHEAD, supply: ArrayLike = SUPPLY) -> Array:
        """`liquid` for each row of `gas`."""
        return np.array([self.liquid(row, wellhead, supply) for row in gas])

    def _spare_pressure(self, liquid: Array, lift: Array, top: Array, supply: Array) -> Array:
        """What the reservoir has left after lifting `liquid`, by marching down the tubing."""
        # More supply pressure opens a deeper valve.
        valve = self.depth * np.clip(self.valve * (1 + 0.0008 * (supply - SUPPLY)), 0.2, 1.0)
        per_area = 1 / (_DAY * np.pi * self.diameter**2 / 4)
        liquid_speed, formation = liquid * per_area, liquid * self.gassiness
        rise = 0.35 * np.sqrt(_GRAVITY * self.diameter)
        drag = self.friction / (2 * self.diameter)

        def gradient(pressure: Array, injected: Array | float) -> Array:
            free = injected + formation * np.maximum(1 - pressure / self.bubble_point, 0.0)
            gas_speed = free * (per_area * _EXPANSION) / pressure
            speed = liquid_speed + gas_speed
            void = gas_speed / (self.slip * speed + rise)
            gas_density = pressure * (_GAS_DENSITY / _EXPANSION)
            weight = self.density + void * (gas_density - self.density)
            momentum = (self.density * liquid_speed + gas_density * gas_speed) * speed
            return np.asarray((_GRAVITY * weight + drag * momentum) * 1e-5)

        pressure, length = np.maximum(top, 1.0) + 0.0 * liquid, valve / _SEGMENTS
        slope = gradient(pressure, lift)
        for _ in range(_SEGMENTS):
            slope = gradient(pressure + 0.5 * length * slope, lift)
            pressure = pressure + length * slope
        pressure = pressure + (self.depth - valve) * gradient(pressure, 0.0)
        return np.asarray(self.reservoir - liquid / self.productivity - pressure)

    def watered(self, before: Array, after: Array) -> "Wells":
        """With the water cut gone from `before` to `after`: a heavier liquid that carries less gas."""
        return replace(
            self,
            density=self.density + (after - before) * (_WATER_DENSITY - _OIL_DENSITY),
            gassiness=self.gassiness * (1 - after) / np.maximum(1 - before, 1e-3),
        )


@dataclass(frozen=True, slots=True)
class DrawnWells:
    wells: Wells
    water_cut: Array
    gor: Array
    most_gas: Array
    """What the lift-gas line can pass."""


def draw_wells(rng: np.random.Generator, count: int, strongest: float = 0.85) -> DrawnWells:
    """Wells whose reservoir holds up from half to `strongest` of a column of their own liquid."""
    depth = rng.uniform(1700, 3100, count)
    diameter = rng.choice([0.062, 0.076, 0.1], count, p=[0.3, 0.5, 0.2])
    water_cut = np.round(0.05 + 0.85 * rng.beta(1.8, 1.6, count), 3)
    gor = np.round(rng.uniform(25, 110, count), 1)
    density = _OIL_DENSITY + water_cut * (_WATER_DENSITY - _OIL_DENSITY)
    size = (diameter / 0.076) ** 2
    wells = Wells(
        depth=depth,
        diameter=diameter,
        valve=rng.uniform(0.75, 0.95, count),
        friction=rng.uniform(0.016, 0.026, count),
        slip=rng.uniform(1.08, 1.22, count),
        reservoir=WELLHEAD + rng.uniform(0.5, strongest, count) * density * _GRAVITY * depth * 1e-5,
        productivity=5.0 * size * rng.lognormal(0, 0.55, count),
        density=density,
        gassiness=gor * (1 - water_cut),
        bubble_point=1.5 * gor + 20,
        stall=np.zeros(count),
    )
    most_gas = np.round(110_000 * size * rng.uniform(0.8, 1.2, count), -3)
    stall = wells.liquid(most_gas) * rng.uniform(0.2, 0.42, count)
    return DrawnWells(replace(wells, stall=stall), water_cut, gor, most_gas)
