"""The plant's true state, and how it follows its setpoints."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...optimizer import Field
from ...optimizer.units import PASCALS_PER_BAR, TO_SI, gor_scale
from ..tuning import LINE_SWEEPS, SETTLING_SPREAD, VALVE_SPEED
from .flowlines import Flowlines
from .reservoir import Ageing, Reservoir, reservoir_like
from .settings import PlantSettings
from .surface import Surface
from .wells import RESTART, Array


class Process:
    """Arrays follow the order of `field.wells()`, in the field's units.

    `injection` is what the lift-gas meter shows, which is what the valve holds at its setpoint. `liquid` and
    `oil` are averages, which count each well's uptime.
    """

    def __init__(
        self, field: Field, settings: PlantSettings, time: float, reservoir: Reservoir | None = None
    ) -> None:
        self.field, self.settings, self.time = field, settings, time
        wells = list(field.wells())
        count, rng = len(wells), np.random.default_rng([settings.seed, 1])
        self.well_ids = [well.id for well in wells]
        self.index = {name: i for i, name in enumerate(self.well_ids)}
        self.prices = field.prices
        self.surface = Surface(field)
        self.reservoir = replace(reservoir) if reservoir else reservoir_like(field, settings.mismatch, rng)
        self._ageing = Ageing(count, settings, rng)
        self._gas_bias = rng.lognormal(0, settings.meter_bias, count)
        self._settling = settings.settling * rng.lognormal(0, SETTLING_SPREAD, count)

        truth = self.reservoir
        best = truth.liquid(truth.most_gas, truth.outlet_reference, truth.supply_reference)
        # A flowline loses up to about a bar and a half at the well's best rate.
        bar = PASCALS_PER_BAR / TO_SI[field.units]["pressure"]
        self.flowline = bar * rng.uniform(0.2, 1.5, count) / np.maximum(best, 1e-9) ** 2
        written = np.array([well.outlet_pressure or np.nan for well in wells])
        standing = np.where(np.isnan(written), truth.outlet_reference, written)
        self.header_pressure = np.maximum(standing - 0.8 * self.flowline * best**2, 0.5 * standing)
        """Downstream of each flowline, where the network has no pressure model."""
        written = np.array([well.supply_pressure or np.nan for well in wells])
        self._standing_supply = np.where(np.isnan(written), truth.supply_reference, written)

        self.lines = Flowlines(
            field, self.surface, settings.mismatch, np.random.default_rng([settings.seed, 6])
        )
        self.uptime = np.array([well.uptime for well in wells])
        self.choke = np.zeros(count)
        """The wellhead pressure that a choke holds, where the pressure beyond it is lower."""
        # Where the field gives the pressure beyond the wellhead, that is the wellhead's too.
        vessel = self.surface.written_pressure[self.surface.separator]
        direct = (vessel > 0) & np.array([well.outlet_pressure is None or well.choke for well in wells], bool)
        self.header_pressure = np.where(direct, vessel, self.header_pressure)
        self.flowline *= ~direct & (self.lines.of_well < 0)

        self.back_pressure = np.ones(len(self.surface.separator_ids))
        """The factor by which fouling has raised each separator's pressure."""

        self.on = np.ones(count, dtype=bool)
        low = np.array([well.injection_range[0] for well in wells])
        self.setpoint: Array = (low + truth.most_gas) / 2
        self.injection, self.liquid = np.zeros(count), np.zeros(count)
        self.well_liquid = np.zeros(count)
        """Before the separator chokes it, as a test separator would see it."""
        self.flowing = np.zeros(count, dtype=bool)
        self.outlet, self.supply = standing, self._standing_supply
        self.settle()
        self.lines.size_unwritten(self.separator_pressure, self.liquid, self.returned)
        if self.lines.ids:
            self.settle()

    @property
    def oil(self) -> Array:
        return self.liquid * (1 - self.reservoir.water_cut)

    def formation_gas(self, liquid: Array) -> Array:
        truth = self.reservoir
        return liquid * (1 - truth.water_cut) * truth.gor * gor_scale(self.field.units)

    def steady_liquid(
        self, injection: Array, outlet: Array | None = None, supply: Array | None = None
    ) -> Array:
        """What the wells would give at these metered rates, if they did not stall."""
        return self.reservoir.liquid(
            injection / self._gas_bias,
            self.outlet if outlet is None else outlet,
            self.supply if supply is None else supply,
        )

    def flows(self, steady: Array, already: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return (steady > 0) & (steady >= self.reservoir.stall * np.where(already, 1.0, RESTART))

    def settle(self) -> None:
        """Jump to the steady state of the present setpoints."""
        self._move(np.inf, sweeps=5)

    def age(self, seconds: float) -> None:
        self._ageing.age(self.reservoir, seconds)

    def advance(self, time: float) -> None:
        seconds, self.time = time - self.time, max(time, self.time)
        if seconds > 0:
            self.age(seconds * self.settings.ageing)
        # Within a short step pressures barely move, so the last ones serve.
        self._move(max(seconds, 0.0), sweeps=1 if seconds < self.settings.settling else 2)

    def _move(self, seconds: float, sweeps: int) -> None:
        surface, truth = self.surface, self.reservoir
        lag = np.exp(-seconds / np.maximum(self._settling, 1e-9))
        uptime, lined = self.uptime, self.lines.of_well >= 0
        asked = surface.delivered(self.setpoint * self.on * uptime)
        # A valve takes its time, but a compressor that trips does not.
        lift = surface.delivered(asked + (self.injection * uptime - asked) * lag**VALVE_SPEED)
        self.injection = lift / uptime
        before, was_flowing, piped = self.well_liquid, self.flowing, surface.piped[surface.network]
        self.manifold_pressure = surface.manifold_pressures(lift)
        self.supply = np.where(piped, self.manifold_pressure[surface.manifold], self._standing_supply)
        for _ in range(sweeps * LINE_SWEEPS if self.lines.ids and sweeps > 1 else sweeps):
            steady = self.steady_liquid(self.injection)
            self.flowing = self.on & self.flows(steady, was_flowing)
            self.well_liquid = steady * self.flowing * (1 - lag) + before * lag
            liquid = self.well_liquid * uptime
            share = surface.choke(liquid, liquid * truth.water_cut, self.formation_gas(liquid), lift)
            self.liquid = liquid * share
            self.returned = self.formation_gas(self.liquid) + surface.recovery[surface.network] * lift
            self.gas = surface.gas_flows(lift, self.returned)
            piped_pressure = surface.separator_pressures(self.returned, self.gas)
            vessels = np.where(
                surface.piped[surface.separator_network], piped_pressure, surface.written_pressure
            )
            self.separator_pressure = vessels * self.back_pressure
            header = np.where(
                piped,
                self.separator_pressure[surface.separator],
                self.header_pressure * self.back_pressure[surface.separator],
            )
            outlet = header + self.flowline * liquid**2
            if self.lines.ids:
                at_line = self.lines.flow(
                    self.separator_pressure, self.oil, self.liquid - self.oil, self.returned
                )
                outlet = np.where(lined, (at_line + self.outlet) / 2, outlet)
            self.outlet = np.maximum(outlet, self.choke)
