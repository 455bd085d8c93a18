"""Flowlines: the pressure that a pipe needs at its inlet, by a formula or by a table."""

from dataclasses import dataclass, field, replace
from math import inf, sqrt
from typing import Annotated, Any, Literal

import numpy as np
import pydantic
from numpy.typing import NDArray
from pydantic import with_config

from .units import Units, gor_scale
from .values import CLOSED, Limit, Name, NonNegative, Number, Theta, Validated

Axis = Annotated[tuple[NonNegative, ...], pydantic.Field(min_length=1)]


def _named_or_written_out(schema: dict[str, Any]) -> None:
    schema["anyOf"] = [{"required": ["file", "number"]}, {"required": schema.pop("required")}]


@with_config(pydantic.ConfigDict(extra="forbid", json_schema_extra=_named_or_written_out))
@dataclass(frozen=True, slots=True, kw_only=True)
class FlowlineTable(Validated):
    """A `VFPPROD` table at no lift gas, in the field's units. It is linear on every axis, and beyond it."""

    file: str | None = field(default=None, compare=False)
    """Where it was read from, if it was."""
    number: int | None = field(default=None, compare=False)
    rate_kind: Literal["LIQ", "OIL"] = "LIQ"
    water_kind: Literal["WCT", "WOR"] = "WCT"
    gas_kind: Literal["GOR", "GLR"] = "GOR"
    rates: Axis
    outlet_pressures: Axis
    water_ratios: Axis
    gas_ratios: Axis
    inlet_pressures: tuple[Number, ...] = field(repr=False)
    """One for each point of the four axes above. The last axis runs fastest."""

    @property
    def axes(self) -> tuple[tuple[float, ...], ...]:
        return self.rates, self.outlet_pressures, self.water_ratios, self.gas_ratios

    def array(self) -> NDArray[np.float64]:
        """The inlet pressures, with one dimension for each of `axes`."""
        return np.array(self.inlet_pressures).reshape([len(axis) for axis in self.axes])

    def scaled(self, factor: float) -> "FlowlineTable":
        """The same line with `factor` times the pressure drop."""
        outlets = np.array(self.outlet_pressures)[:, None, None]
        inlets = outlets + factor * (self.array() - outlets)
        return replace(self, file=None, number=None, inlet_pressures=tuple(inlets.ravel().tolist()))

    def at(self, *point: float) -> float:
        """The inlet pressure at a value for each of `axes`."""
        corners = [(0, 1.0)]
        for axis, value in zip(self.axes, point, strict=True):
            if (size := len(axis)) > 1:
                i = sum(value > each for each in axis[1:-1])
                share = (value - axis[i]) / (axis[i + 1] - axis[i])
                ends = (i, 1 - share), (i + 1, share)
                corners = [(place * size + j, weight * its) for place, weight in corners for j, its in ends]
        return sum(weight * self.inlet_pressures[place] for place, weight in corners)


@with_config(CLOSED)
@dataclass(frozen=True, slots=True, kw_only=True)
class Flowline(Validated):
    """A pipe to another flowline or to a separator. With neither `theta` nor `table` it has no drop."""

    id: Name
    to: Name
    theta: Theta = inf
    liquid_weight: NonNegative = 0.0
    """The gas rate that loses as much pressure as one unit of liquid rate."""
    table: FlowlineTable | None = None
    max_pressure: Limit = inf

    def inlet_pressure(self, outlet: float, oil: float, water: float, gas: float, units: Units) -> float:
        """`gas` is all that flows in the line: formation gas and returning lift gas."""
        liquid, table = oil + water, self.table
        if table is None:
            return sqrt(outlet**2 + (gas + self.liquid_weight * liquid) ** 2 / self.theta)
        if oil <= 0:
            return outlet
        return table.at(
            liquid if table.rate_kind == "LIQ" else oil,
            outlet,
            water / (liquid if table.water_kind == "WCT" else oil),
            gas / gor_scale(units) / (oil if table.gas_kind == "GOR" else liquid),
        )
