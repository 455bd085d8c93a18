"""What a plant's meters and test separator make of the truth."""

from collections.abc import Iterator
from math import inf
from typing import Any

import numpy as np

from ...optimizer.units import PASCALS_PER_BAR, TO_SI
from .process import Process
from .wells import Array

Payload = dict[str, Any]

TEST_HOURS = 8.0
_TEST_SEPARATOR_BIAS = 0.01
_GAUGE_ROUGHNESS = 0.15
_WATER_CUT_NOISE = 0.4
"""Of a test's water cut, as a share of its liquid noise."""


class Instruments:
    def __init__(self, process: Process) -> None:
        self._process, settings, count = process, process.settings, len(process.well_ids)
        self._rng = np.random.default_rng([settings.seed, 2])
        # Tests draw from a stream of their own, so that they err alike however often meters are read.
        self._test_rng = rng = np.random.default_rng([settings.seed, 3])
        self._metered = rng.random(count) < settings.metered
        self._liquid_bias = rng.lognormal(0, 2 * settings.meter_bias, count)
        self._test_bias = float(rng.lognormal(0, min(_TEST_SEPARATOR_BIAS, settings.meter_bias)))
        self._test_bias *= 1 + settings.test_bias
        self.gauged = np.random.default_rng([settings.seed, 6]).random(count) < settings.gauged
        self.silent_until = np.full(count, -inf)

    def _read(self, truth: Array, roughness: float = 1.0) -> list[float]:
        noise = self._rng.lognormal(0, roughness * self._process.settings.noise, len(truth))
        readings: list[float] = np.round(truth * noise, 4).tolist()
        return readings

    def telemetry(self) -> Iterator[tuple[str, str, Payload]]:
        """One reading of everything, each with its kind and id."""
        process, more = self._process, dict[tuple[str, str], Payload]()
        if self.gauged.any():
            pressures = self._read(self._bottomhole(), _GAUGE_ROUGHNESS)
            for i in np.flatnonzero(self.gauged):
                more["well", process.well_ids[i]] = {"bottomhole_pressure": pressures[i]}
        if process.settings.oil_meters:
            oil, water = (
                process.surface.by_separator(x) for x in (process.oil, process.liquid - process.oil)
            )
            for name, *rates in zip(
                process.surface.separator_ids, self._read(oil, 2), self._read(water, 2), strict=True
            ):
                more["separator", name] = dict(zip(("oil", "water"), rates, strict=True))
        return ((kind, name, values | more.get((kind, name), {})) for kind, name, values in self._usual())

    def _bottomhole(self) -> Array:
        process, truth = self._process, self._process.reservoir
        drawdown = process.well_liquid / truth.liquid_scale.clip(1e-9) / truth.wells.productivity
        bars = (truth.wells.reservoir - drawdown).clip(1.0)
        return np.asarray(bars * PASCALS_PER_BAR / TO_SI[process.field.units]["pressure"])

    def _usual(self) -> Iterator[tuple[str, str, Payload]]:
        yield from self._networks()
        process, surface = self._process, self._process.surface
        piped = surface.piped
        for name, network, gas, pressure in zip(
            surface.manifold_ids,
            surface.manifold_network,
            self._read(surface.by_manifold(process.injection * process.uptime)),
            self._read(process.manifold_pressure, 0.25),
            strict=True,
        ):
            if piped[network]:
                yield "manifold", name, {"pressure": pressure, "gas": gas}
        for name, gas, liquid, pressure in zip(
            surface.separator_ids,
            self._read(surface.by_separator(process.returned)),
            self._read(surface.by_separator(process.liquid), 2),
            self._read(process.separator_pressure),
            strict=True,
        ):
            yield (
                "separator",
                name,
                {"gas": gas, "liquid": liquid} | ({"pressure": pressure} if pressure else {}),
            )
        lines = process.lines
        for name, pressure in zip(lines.ids, self._read(lines.pressure), strict=True):
            yield "flowline", name, {"pressure": pressure}
        for name, on, silent, metered, gas, outlet, supply, liquid in zip(
            process.well_ids,
            process.on.tolist(),
            self.silent_until > process.time,
            self._metered,
            self._read(process.injection * process.on),
            self._read(process.outlet),
            self._read(process.supply, 0.25),
            self._read(process.liquid / process.uptime * self._liquid_bias, 5),
            strict=True,
        ):
            if not silent:
                reading = {"on": on, "injection": gas, "outlet_pressure": outlet, "supply_pressure": supply}
                yield "well", name, reading | {"liquid": liquid} if metered else reading

    def _networks(self) -> Iterator[tuple[str, str, Payload]]:
        surface, gas = self._process.surface, self._process.gas
        suction, discharge = self._read(surface.suction), self._read(surface.discharge, 0.25)
        transfer, fuel = self._read(gas.transfer), self._read(gas.fuel)
        for t, name in enumerate(surface.network_ids):
            reading = {"gas_import": max(0.0, -transfer[t]), "gas_export": max(0.0, transfer[t])}
            if surface.piped[t]:
                reading |= {
                    "suction_pressure": suction[t],
                    "discharge_pressure": discharge[t],
                    "fuel": fuel[t],
                }
            for key in ("compressor_capacity", "lift_gas_limit"):
                if (limit := float(getattr(surface, key)[t])) < inf:
                    reading[key] = limit
            yield "network", name, reading

    def test(self, well: int, error: float | None = None) -> Payload | None:
        """A test at the present rate, or None if the well is shut.

        `error` replaces the random gross error.
        """
        process, rng, spread = self._process, self._test_rng, self._process.settings.test_noise
        on_liquid, on_cut, on_gas = rng.normal(0, spread, 3)
        gross, size, sign = (
            rng.random() < process.settings.gross_errors,
            rng.uniform(0.2, 0.7),
            rng.choice([-1, 1]),
        )
        if not process.on[well]:
            return None
        if error is None:
            error = float(np.exp(gross * sign * size))
        truth = float(process.well_liquid[well]) * bool(process.flowing[well])
        liquid = truth * error * self._test_bias * float(np.exp(on_liquid))
        cut = float(process.reservoir.water_cut[well])
        cut = float(np.clip(cut + 2 * _WATER_CUT_NOISE * on_cut * np.sqrt(cut * (1 - cut)), 0, 1))
        gas = float(process.formation_gas(process.well_liquid)[well] * np.exp(1.5 * on_gas)) * (truth > 0)
        rates = {
            "injection": float(process.injection[well]),
            "oil": liquid * (1 - cut),
            "water": liquid * cut,
            "gas": gas,
            "outlet_pressure": float(process.outlet[well]),
            "supply_pressure": float(process.supply[well]),
        }
        rates |= {"bottomhole_pressure": float(self._bottomhole()[well])} if self.gauged[well] else {}
        return {key: float(f"{value:.5g}") for key, value in rates.items()} | {"duration": TEST_HOURS}
