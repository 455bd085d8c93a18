"""Eclipse VFPPROD lift tables, and a well's curve from one with straight-line inflow."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from math import prod
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..curves import TableCurve
from ..errors import InputError
from ..field import PressureResponse, Well
from ..units import TO_SI, Quantity, Units
from .text import decode_loosely, read_bytes
from .tuning import CURVE_POINTS, LARGEST_TABLE, MOST_VALUES

Array = NDArray[np.float64]
_AXES = ("rate", "tubing-head pressure", "water fraction", "gas fraction", "lift gas")
_HEADER = (
    ("rate", ("LIQ", "OIL")),
    ("water fraction", ("WCT", "WOR")),
    ("gas fraction", ("GOR", "GLR")),
    ("pressure", ("THP",)),
    ("lift", ("GRAT",)),
    ("unit", ("METRIC", "FIELD")),
    ("value", ("BHP",)),
)


@dataclass(frozen=True)
class LiftTable:
    """Bottom-hole pressure by tubing-head pressure, water and gas fraction, lift gas and rate, in the field's units."""

    kinds: tuple[str, str, str]
    rates: Array
    axes: tuple[Array, Array, Array, Array]
    pressures: Array

    def liquid(
        self, reservoir: float, productivity: float, cut: float, gor: float, outlet: float, lift: Array
    ) -> Array:
        """The highest rate at which the reservoir delivers what the tubing lifts, or 0 if there is none."""
        water = cut if self.kinds[1] == "WCT" else cut / max(1 - cut, 1e-9)
        table = self.pressures
        for name, axis, value in zip(
            _AXES[1:4],
            self.axes,
            (outlet, water, gor if self.kinds[2] == "GOR" else gor * (1 - cut)),
            strict=False,
        ):
            if len(axis) > 1 and not axis[0] * (1 - 1e-9) <= value <= axis[-1] * (1 + 1e-9):
                raise InputError(
                    f"its {name}, {value:g}, is outside the lift table's {axis[0]:g} to {axis[-1]:g}"
                )
            table = _interpolate(axis, table, np.array(value))
        rates = self.rates if self.kinds[0] == "LIQ" else self.rates / max(1 - cut, 1e-9)
        surplus = reservoir - rates / productivity - _interpolate(self.axes[3], table, lift)
        if (surplus[:, -1] > 0).any():
            raise InputError(f"it flows beyond the lift table's highest rate, {self.rates[-1]:g}")
        last = (len(rates) - 1 - (surplus[:, ::-1] > 0).argmax(axis=1)).clip(max=len(rates) - 2)
        over, under = np.take_along_axis(surplus, np.column_stack([last, last + 1]), axis=1).T
        flows = over > 0
        return np.where(
            flows,
            rates[last] + (rates[last + 1] - rates[last]) * over / np.where(flows, over - under, 1),
            0.0,
        )


def _interpolate(axis: Array, table: Array, at: Array) -> Array:
    place = np.interp(at, axis, np.arange(len(axis)))
    low = np.floor(place).astype(int)
    share = np.reshape(place - low, np.shape(at) + (1,) * (table.ndim - 1))
    return np.asarray((1 - share) * table[low] + share * table[np.minimum(low + 1, len(axis) - 1)])


def with_lift_curve(well: Well, table: LiftTable, reservoir: float, productivity: float) -> Well:
    """The well with a curve and a pressure response. It needs its water cut, GOR and outlet pressure."""
    cut, gor, outlet = well.water_cut, well.gor, well.outlet_pressure
    if cut is None or gor is None or outlet is None or productivity <= 0:
        raise InputError(
            "a lift table needs the well's water_cut, gor and outlet_pressure, and a productivity_index above 0"
        )
    lifts, heads = table.axes[3], table.axes[0]
    grid = np.linspace(lifts[0], min(well.max_injection or lifts[-1], lifts[-1]), 400)

    def flow(pressure: float, rates: Array) -> Array:
        return table.liquid(reservoir, productivity, cut, gor, pressure, rates)

    flowing = grid[flow(outlet, grid) > 0]
    if len(flowing) < 2:
        return replace(well, curve=TableCurve(((0.0, 0.0), (float(grid[-1]), 0.0))))
    first = float(
        min(rate for rate in (flowing[0], well.kickoff, well.min_stable_injection) if rate is not None)
    )
    # Points crowd near the kick-off, where the curve bends most, and include the table's own.
    steps = flowing[0] + (grid[-1] - flowing[0]) * np.linspace(0, 1, CURVE_POINTS) ** 2
    rates = np.unique(
        np.concatenate(
            [[first], steps[1:].round(3), [flowing[0]], lifts[(lifts > first) & (lifts < grid[-1])]]
        )
    )
    response, middle = well.pressure_response, flowing[len(flowing) // 2 :][:1]
    low, high = max(0.9 * outlet, heads[0]), min(1.1 * outlet, heads[-1])
    if high > low:
        slope = float((flow(high, middle) - flow(low, middle))[0] / (high - low) / flow(outlet, middle)[0])
        response = replace(
            response or PressureResponse(), outlet_reference=outlet, outlet_slope=float(f"{slope:.4g}")
        )
    points = tuple(
        (rate, float(f"{liquid:.6g}"))
        for rate, liquid in zip(rates.tolist(), flow(outlet, rates), strict=True)
    )
    return replace(well, curve=TableCurve(points), pressure_response=response, max_injection=points[-1][0])


def _records(path: Path, lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, list[str]]]:
    """Items up to each slash, with `3*1.5` written out and each default as an empty text."""
    items: list[str] = []
    for number, line in lines:
        content, slash, _ = line.partition("/")
        for item in re.findall(r"'[^']*'|[^\s,]+", content):
            count, star, value = item.partition("*")
            if star and not (count.isdecimal() and len(count) < 5):
                raise InputError(f"{path}:{number}: {item[:40]!r} is not a repeat count")
            items += [value] * int(count) if star else [item.strip("' ").upper()]
        if len(items) > 10_000:
            raise InputError(f"{path}:{number}: a record of more than 10,000 items; is a / missing?")
        if slash:
            yield number, items
            items = []


def load_lift_tables(path: Path, units: Units) -> dict[int, LiftTable]:
    """Every VFPPROD table in a deck or an include file, by its number."""
    text = decode_loosely(read_bytes(path, LARGEST_TABLE), str(path))[0]
    lines = ((number, line.partition("--")[0].strip()) for number, line in enumerate(text.split("\n"), 1))
    tables, deck_units = {}, ""
    for _, line in lines:
        deck_units = line.upper() if line.upper() in ("METRIC", "FIELD") else deck_units
        if line.upper() == "VFPPROD":
            number, table = _read_table(path, _records(path, lines), deck_units, units)
            tables[number] = table
    if not tables:
        raise InputError(f"{path}: holds no VFPPROD keyword")
    return tables


def _read_table(
    path: Path, records: Iterator[tuple[int, list[str]]], deck_units: str, units: Units
) -> tuple[int, LiftTable]:
    def numbers(what: str) -> tuple[int, Array]:
        line, items = next(records, (0, []))
        try:
            values = np.array([float(item.replace("D", "E")) for item in items])
        except ValueError as error:
            raise InputError(f"{path}:{line}: in the {what}: {error}") from None
        if not len(values) or not (abs(values) < 1e30).all():
            raise InputError(
                f"{path}:{line}: the {what} are missing or not finite"
                if line
                else f"{path}: ends before its {what}"
            )
        return line, values

    line, header = next(records, (0, []))
    header += [""] * 9
    if not header[0].isdecimal():
        raise InputError(f"{path}:{line}: VFPPROD should go on with a table number, not {header[0][:40]!r}")
    kinds = [
        item or default
        for item, default in zip(header[2:9], ("", "", "", "THP", "GRAT", deck_units, "BHP"), strict=True)
    ]
    for (what, allowed), kind in zip(_HEADER, kinds, strict=True):
        if kind not in allowed:
            raise InputError(
                f"{path}:{line}: the {what} type is {kind or 'not given'}; allowed: {', '.join(allowed)}"
            )
    axes = []
    for name in _AXES:
        line, axis = numbers(f"{name} values")
        if any(after <= before for before, after in pairwise(axis)) or (name == "rate" and len(axis) < 2):
            raise InputError(f"{path}:{line}: the {name} values must rise")
        axes.append(axis)
    shape = [len(axis) for axis in (*axes[1:], axes[0])]
    if prod(shape) > MOST_VALUES:
        raise InputError(f"{path}:{line}: a table of {prod(shape):,} values; the limit is {MOST_VALUES:,}")
    pressures = np.full(shape, np.nan)
    for _ in range(prod(shape[:4])):
        line, row = numbers("rows of bottom-hole pressure")
        place = tuple(row[:4].clip(0, 1e6).astype(int) - 1)
        if (
            len(row) != 4 + shape[4]
            or not all(0 <= i < size for i, size in zip(place, shape, strict=False))
            or not np.isnan(pressures[place][0])
        ):
            raise InputError(
                f"{path}:{line}: a row should be four indices, not used before, and {shape[4]} pressures"
            )
        pressures[place] = row[4:]

    theirs: Units = "field" if kinds[5] == "FIELD" else "metric"

    def factor(quantity: Quantity) -> float:
        return TO_SI[theirs][quantity] / TO_SI[units][quantity]

    # A deck in field units gives its gas ratios in Mscf/STB.
    ratio = factor("gor") * (1000 if theirs == "field" else 1)
    converted = (axes[1] * factor("pressure"), axes[2], axes[3] * ratio, axes[4] * factor("gas"))
    return int(header[0][:9]), LiftTable(
        (kinds[0], kinds[1], kinds[2]), axes[0] * factor("liquid"), converted, pressures * factor("pressure")
    )
