"""The plant's true flowlines: each is somewhat off from what the field file says of it."""

from dataclasses import replace
from math import inf

import numpy as np

from ...optimizer import Field
from ...optimizer.units import TO_SI
from ..tuning import LINE_MISMATCH, UNWRITTEN_LINE_RISE, UNWRITTEN_LINE_WEIGHT
from .surface import Surface, addresses
from .wells import Array


class Flowlines:
    """Arrays by line have the lines nearest to a separator first."""

    def __init__(self, field: Field, surface: Surface, mismatch: float, rng: np.random.Generator) -> None:
        found = [
            (t, line, network.route(line.id))
            for t, network in enumerate(field.networks)
            for line in network.flowlines
        ]
        found.sort(key=lambda each: len(each[2]))
        place = {(t, line.id): k for k, (t, line, _) in enumerate(found)}
        self.ids = addresses([(field.networks[t].id, line.id) for t, line, _ in found])
        self._lines, self._units = [line for _, line, _ in found], field.units
        self._onward = [place.get((t, line.to), -1) for t, line, _ in found]
        self._separator = [surface.separator_at[t, route[-1].to] for t, _, route in found]
        self.of_well = np.array(
            [
                place.get((t, well.flowline or ""), -1)
                for t, network in enumerate(field.networks)
                for well in network.wells
            ],
            int,
        )
        """Its line, or -1."""
        self.fouling = rng.lognormal(0, LINE_MISMATCH * mismatch, len(found))
        """The factor on each line's written drop."""
        self.pressure = self.liquid = self.gas = np.zeros(len(found))

    def _carried(self, of_wells: Array) -> Array:
        totals = np.bincount(self.of_well + 1, of_wells, len(self.ids) + 1)[1:].astype(float)
        for line in reversed(range(len(totals))):
            if self._onward[line] >= 0:
                totals[self._onward[line]] += totals[line]
        return totals

    def size_unwritten(self, separators: Array, liquid: Array, gas: Array) -> None:
        """A line without constants gets true ones, at these flows, for the daemon to find."""
        si, metric = TO_SI[self._units], TO_SI["metric"]
        weight = UNWRITTEN_LINE_WEIGHT * si["liquid"] / si["gas"] * metric["gas"] / metric["liquid"]
        for k, (line, flow) in enumerate(zip(self._lines, self._carried(gas + weight * liquid), strict=True)):
            if line.table is None and line.theta == inf and flow:
                theta = flow**2 / (separators[self._separator[k]] ** 2 * (UNWRITTEN_LINE_RISE**2 - 1))
                self._lines[k] = replace(line, theta=float(theta), liquid_weight=weight)

    def flow(self, separators: Array, oil: Array, water: Array, gas: Array) -> Array:
        """Take the wells' flows. Returns the pressure at each well's line, and NaN for a well without one."""
        oils, waters, self.gas = self._carried(oil), self._carried(water), self._carried(gas)
        self.liquid, self.pressure = oils + waters, np.zeros(len(self.ids))
        for k, line in enumerate(self._lines):
            outlet = float(
                self.pressure[self._onward[k]] if self._onward[k] >= 0 else separators[self._separator[k]]
            )
            written = line.inlet_pressure(outlet, oils[k], waters[k], self.gas[k], self._units)
            self.pressure[k] = outlet + self.fouling[k] * (written - outlet)
        return np.asarray(np.append(self.pressure, np.nan)[self.of_well])
