"""Eclipse `VFPPROD` lift tables, and the lift curve that one gives against straight-line inflow."""

import re
from dataclasses import dataclass
from math import inf, prod
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..fitting.evidence import Array, significant
from ..units import TO_SI, Quantity, Units
from .text import decode, read_bytes

LARGEST_DECK = 64 << 20
MOST_VALUES = 5_000_000
_HEADER = (
    ("rate type", ("LIQ", "OIL")),
    ("water fraction", ("WCT", "WOR")),
    ("gas fraction", ("GOR", "GLR")),
    ("pressure type", ("THP",)),
    ("lift quantity", ("GRAT",)),
    ("unit system", ("METRIC", "FIELD")),
    ("tabulated quantity", ("BHP",)),
)


@dataclass(frozen=True, slots=True)
class LiftTable:
    """In the field's units. `pressures` is by tubing-head pressure, water, gas, lift gas and rate."""

    kinds: tuple[str, ...]
    axes: tuple[Array, ...]
    rates: Array
    pressures: Array
    most_gas: float = inf

    def liquid(
        self, reservoir: float, index: float, cut: float, gor: float, outlet: float, gas: float
    ) -> float:
        """The highest crossing of inflow and lift, which is the stable one; zero if there is none."""
        oil = max(1 - cut, 1e-9)
        water = cut if self.kinds[1] == "WCT" else cut / oil
        place = (outlet, water, gor if self.kinds[2] == "GOR" else gor * oil, gas)
        needed = self.pressures
        for name, axis, value in zip(
            ("outlet_pressure", *self.kinds[1:3], "gas"), self.axes, place, strict=True
        ):
            if len(axis) > 1 and not axis[0] * (1 - 1e-5) <= value <= axis[-1] * (1 + 1e-5):
                raise InputError(f"{name} {value:g} is outside the lift table's {axis[0]:g} to {axis[-1]:g}")
            position = float(np.interp(value, axis, np.arange(len(axis))))
            low, share = int(position), position % 1
            needed = (1 - share) * needed[low] + share * needed[min(low + 1, len(axis) - 1)]
        rates = self.rates if self.kinds[0] == "LIQ" else self.rates / oil
        spare = reservoir - rates / index - needed
        if not (spare >= 0).any():
            return 0.0
        last = int(np.flatnonzero(spare >= 0)[-1])
        if last == len(rates) - 1:
            raise InputError(f"the well would flow above the lift table's highest rate, {rates[-1]:g}")
        return float(
            rates[last] + (rates[last + 1] - rates[last]) * spare[last] / (spare[last] - spare[last + 1])
        )

    def well_keys(
        self, reservoir: float, index: float, cut: float, gor: float, outlet: float, from_zero: bool = False
    ) -> dict[str, Any]:
        """A well's `curve` and `pressure_response`. The curve starts where the well flows, or `from_zero`."""
        if index <= 0:
            raise InputError(f"productivity_index is {index:g}; it must be above 0")
        lift = self.axes[3]
        rates = np.interp(np.arange(4 * len(lift) - 3) / 4, np.arange(len(lift)), lift)
        rates = rates[: np.searchsorted(rates, self.most_gas) + 1]
        points = [
            [significant(q), significant(self.liquid(reservoir, index, cut, gor, outlet, q))] for q in rates
        ]
        flowing = [point for point in points if point[1] > 0]
        if not flowing:
            raise InputError("the well flows at no lift-gas rate of the table")
        gas, liquid = flowing[len(flowing) // 2]
        low, high = np.clip([0.9 * outlet, 1.1 * outlet], self.axes[0][0], self.axes[0][-1])
        at_low, at_high = (self.liquid(reservoir, index, cut, gor, p, gas) for p in (low, high))
        slope = (at_high - at_low) / (high - low) / liquid if high > low else 0.0
        return {
            "curve": {"kind": "table", "points": points if from_zero else points[points.index(flowing[0]) :]},
            "pressure_response": {"outlet_reference": outlet, "outlet_slope": significant(slope)},
        }


def read_lift_tables(path: Path, units: Units) -> dict[int, LiftTable]:
    """Every `VFPPROD` table of an include file or deck, by its number."""
    data = read_bytes(path, LARGEST_DECK)
    try:
        text = decode(data, str(path))
    except InputError:
        text = decode(data.decode("latin-1").encode(), str(path))  # only comments go beyond ASCII
    text = re.sub(r"(--|(?<=/)).*", "", text).upper()
    deck = re.search(r"^[ \t]*(METRIC|FIELD)[ \t]*$", text, re.MULTILINE)
    tables: dict[int, LiftTable] = {}
    for body in re.split(r"^[ \t]*VFPPROD\b", text, flags=re.MULTILINE)[1:]:
        try:
            number, table = _table(body.split("/")[:-1], deck[1] if deck else "", units)
        except ValueError as error:
            raise InputError(f"{path}: VFPPROD table {len(tables) + 1} of the file: {error}") from None
        tables[number] = table
    if not tables:
        raise InputError(f"{path}: holds no VFPPROD table")
    return tables


def _items(record: str) -> list[str]:
    items: list[str] = []
    for item in re.findall(r"'[^']*'|[^\s,]+", record):
        repeat = re.fullmatch(r"(\d{1,3})\*(.*)", item)
        items += [repeat[2]] * int(repeat[1]) if repeat else [item.strip("' ")]
        if len(items) > 1000:
            raise ValueError("a record holds more than the limit of 1,000 items")
    return items


def _numbers(record: str) -> Array:
    values = np.array([float(item.replace("D", "E")) for item in _items(record)])
    if not (abs(values) < 1e30).all():
        raise ValueError("a value is not a finite number")
    return values


def _table(records: list[str], deck_units: str, units: Units) -> tuple[int, LiftTable]:
    if len(records) < 7:
        raise ValueError("it ends before its axes and pressures")
    header = [*_items(records[0]), *[""] * 9]
    defaults = ("", "", "", "THP", "GRAT", deck_units, "BHP")
    kinds = tuple(given or default for given, default in zip(header[2:9], defaults, strict=True))
    for kind, (name, allowed) in zip(kinds, _HEADER, strict=True):
        if kind not in allowed:
            raise ValueError(f"the {name} is {kind or 'not given'!r}; allowed: {', '.join(allowed)}")
    rates, *axes = map(_numbers, records[1:6])
    if any(not len(axis) or axis[0] < 0 or (np.diff(axis) <= 0).any() for axis in (rates, *axes)):
        raise ValueError("each axis must hold rising values, from zero up")
    shape = tuple(len(axis) for axis in axes)
    if prod(shape) * len(rates) > MOST_VALUES:
        raise ValueError(f"it holds more than the limit of {MOST_VALUES:,} pressures")
    pressures = np.full((*shape, len(rates)), np.nan)
    for count, record in enumerate(records[6 : 6 + prod(shape)], 1):
        values = _numbers(record)
        if len(values) != 4 + len(rates) or ((values[:4] < 1) | (values[:4] > shape)).any():
            raise ValueError(f"pressure record {count} needs 4 valid indices and {len(rates)} pressures")
        pressures[tuple(values[:4].astype(int) - 1)] = values[4:]
    if np.isnan(pressures).any():
        raise ValueError(f"some of its {prod(shape)} pressure records are missing")

    own: Units = "metric" if kinds[5] == "METRIC" else "field"

    def factor(quantity: Quantity) -> float:
        return TO_SI[own][quantity] / TO_SI[units][quantity]

    # Eclipse's field GOR is in Mscf/STB, and ours in scf/STB.
    scales = (factor("pressure"), 1.0, factor("gor") * (1e3 if own == "field" else 1), factor("gas"))
    scaled = tuple(axis * scale for axis, scale in zip(axes, scales, strict=True))
    return int(header[0]), LiftTable(kinds, scaled, rates * factor("liquid"), pressures * factor("pressure"))
