"""Lift curves from a spreadsheet: a row for each point, a column for each well, or a row for each well."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Literal, NamedTuple

import numpy as np

from ..curves import GridCurve, TableCurve
from ..errors import InputError
from ..field import Field, Well
from .columns import RATE_NAMES, SHARED_NAMES, Columns, HeaderError, SheetOptions, name_key
from .measures import split_header
from .names import one_spelling
from .numbers import read_number
from .well_list import with_wells
from .well_tests import oil_and_water

Rates = Literal["oil", "liquid"]
_NAMES = {key: SHARED_NAMES[key] for key in ("well", "water_cut", "gor", "outlet_pressure")} | RATE_NAMES
_NAMES["outlet_pressure"] += ",pressure"
_NAMES["injection"] += ",gas"


class _Point(NamedTuple):
    line: int
    well: str
    gas: float | None
    rate: float | None
    of: Rates
    pressure: float | None = None
    cut: float | None = None
    gor: float | None = None


def load_curves(
    path: Path, base: Field, rates: str | None, options: SheetOptions, note: Callable[[str], None]
) -> Field:
    """`base` with the sheet's curves, and with the wells that it lacks. `rates` is for columns that do not say."""
    try:
        columns = Columns(path, _NAMES, ["well", "injection"], base.units, options, note)
        found = _long(columns)
    except HeaderError:
        columns = Columns(path, _NAMES, [], base.units, options, note, _is_wide)
        found = _wide(columns, rates)
    columns.table.forgive()
    points = [point for point in found if point.gas is not None and point.rate is not None]
    columns.table.settle(note)
    if not points:
        raise InputError(f"{columns.table.source}: there are no points under the header")
    known, by_well = {well.id: well for well in base.wells()}, dict[str, list[_Point]]()
    for name, point in zip(one_spelling([point.well for point in points], known, note), points, strict=True):
        by_well.setdefault(name, []).append(point)
    if known and (new := [name for name in by_well if name not in known]):
        note(f"{columns.table.source}: added as new wells: {', '.join(new)}")
    if columns.table.guessed_encoding and not "".join(by_well.keys() - known.keys()).isascii():
        raise InputError(f"{path}: it is not UTF-8, so its letters could be several things; give --encoding")
    wells = [_with_curve(known.get(name, Well(id=name)), its, columns) for name, its in by_well.items()]
    return with_wells(base, wells, columns.table.source)


def _is_wide(cells: list[str], meanings: list[str | None]) -> bool:
    if "well" in meanings:
        return sum(_number_in(cell) is not None for cell in cells) > 1
    return len([*filter(None, cells)]) > 1 and any(
        "injection" in (its, _split(cell)[1]) for cell, its in zip(cells, meanings, strict=True)
    )


def _number_in(header: str) -> float | None:
    return read_number(split_header(header)[0], ".")


def _split(header: str) -> tuple[str, str | None]:
    """`W1 oil (STB/d)` and `Oil W1` both give the well and the meaning."""
    name = split_header(header)[0]
    usual = {
        name_key(its): key for key, listed in RATE_NAMES.items() for its in (key, *listed.split(","))
    } | {"gas": "injection"}
    gaps = [(name[: gap.start()], name[gap.end() :]) for gap in re.finditer(r"[\s:_,.-]+", name)]
    for well, word in [*gaps, *(pair[::-1] for pair in reversed(gaps))]:
        if well and (meaning := usual.get(name_key(word))):
            return well, meaning
    return name, None


def _long(columns: Columns) -> Iterator[_Point]:
    if "oil" not in columns and "liquid" not in columns:
        raise InputError(
            f"{columns.table.source}: no column for oil or liquid. Name it with --column 'HEADER=oil'"
        )
    oils, liquids, cuts = (
        columns.measured("oil", "liquid"),
        columns.measured("liquid", "liquid"),
        columns.fractions("water_cut"),
    )
    whole = sum(key in columns for key in ("oil", "water", "liquid", "water_cut")) > 1
    of: Rates = "liquid" if whole or "liquid" in columns else "oil"
    rates = liquids if of == "liquid" else oils
    if whole:
        pairs = list(zip(*oil_and_water(columns), strict=True))
        rates = [
            liquid if None in pair else sum(filter(None, pair))
            for liquid, pair in zip(liquids, pairs, strict=True)
        ]
        cuts = [
            water / rate if water is not None and rate else cut
            for (_, water), rate, cut in zip(pairs, rates, cuts, strict=True)
        ]
    rows = zip(
        columns.table.lines,
        columns.texts("well"),
        columns.measured("injection", "gas"),
        rates,
        columns.pressures("outlet"),
        cuts,
        columns.measured("gor", "gor"),
        strict=True,
    )
    for line, well, gas, rate, pressure, cut, gor in rows:
        if not well or gas is None or rate is None or rate < 0 or not 0 <= (cut or 0) <= 1:
            lack = (
                "well; fill in merged or empty cells"
                if not well
                else "lift gas"
                if gas is None
                else f"usable {of} rate"
            )
            columns.table.drop(line, f"the point has no {lack}")
        else:
            yield _Point(line, well, gas, rate, of, pressure, cut, gor)


def _wide(columns: Columns, rates: str | None) -> Iterator[_Point]:
    table, pressures = columns.table, columns.pressures("outlet")
    others = [index for index, header in enumerate(table.header) if header and columns.is_free(index)]
    stated = rates or next(
        (its for its in ("oil", "liquid") if re.search(rf"\b{its}\b", columns.title, re.I)), None
    )
    if stated is None and any(_split(table.header[index])[1] is None for index in others):
        columns.note(
            f"{table.source}: the rates are taken as oil; if they are liquid, give --curve-rates liquid"
        )
    default: Rates = "liquid" if stated == "liquid" else "oil"
    if "well" in columns:
        yield from _row_per_well(
            columns,
            [index for index in others if _number_in(table.header[index]) is not None],
            default,
            pressures,
        )
        return
    shared = columns.measured("injection", "gas")
    named = [(index, *_split(table.header[index])) for index in others]
    own = {well: columns.column(index, "gas") for index, well, meaning in named if meaning == "injection"}
    waters = {well: columns.column(index, "liquid") for index, well, meaning in named if meaning == "water"}
    seen = set[str]()
    for index, well, meaning in named:
        if meaning in ("injection", "water"):
            continue
        if name_key(well) in ("total", "sum", "field") or not any(
            read_number(text.replace(",", ""), ".") is not None for text in table.texts(index)
        ):
            columns.note(f"{table.source}: the column {table.header[index]!r} is not taken as a well")
            continue
        if well in seen:
            raise InputError(
                f"{table.source}: {well} has several columns of rates; "
                f"set one aside with --column '{table.header[index]}=ignore'"
            )
        seen.add(well)
        of: Rates = "liquid" if meaning == "liquid" else "oil" if meaning else default
        values = zip(
            table.lines, own.get(well, shared), columns.column(index, "liquid"), pressures, strict=True
        )
        for at, (line, gas, rate, pressure) in enumerate(values):
            if rate is not None and gas is None:
                table.drop(line, "the row has no lift gas")
            elif rate and (water := waters[well][at] if well in waters else None) is not None:
                liquid = rate + water * (of == "oil")
                yield _Point(line, well, gas, liquid, "liquid", pressure, water / liquid)
            else:
                yield _Point(line, well, gas, rate, of, pressure)


def _row_per_well(
    columns: Columns, headed: list[int], of: Rates, pressures: list[float | None]
) -> Iterator[_Point]:
    """The numbers in the header are gas rates, or pressures if the gas has a column."""
    table, by_pressure, gases = columns.table, "injection" in columns, columns.measured("injection", "gas")
    for index in headed:
        value = columns.in_header(index, "pressure" if by_pressure else "gas")
        rows = zip(
            table.lines,
            columns.texts("well"),
            gases,
            columns.column(index, "liquid", ""),
            pressures,
            strict=True,
        )
        for line, well, gas, rate, pressure in rows:
            if not well or (by_pressure and gas is None):
                table.drop(line, "the row has no well or no lift gas; fill in merged or empty cells")
            else:
                yield _Point(
                    line, well, gas if by_pressure else value, rate, of, value if by_pressure else pressure
                )


def _with_curve(well: Well, points: list[_Point], columns: Columns) -> Well:
    source, note = columns.table.source, columns.note
    cuts, gors = (
        [value for point in points if (value := getattr(point, key)) is not None] for key in ("cut", "gor")
    )
    cut = round(fmean(cuts), 6) if cuts else well.water_cut
    if cuts and max(cuts) - min(cuts) > 0.05:
        note(
            f"{source}: the water cut of {well.id} runs from {min(cuts):.0%} to {max(cuts):.0%}; the mean is used"
        )
    if cut is None and points[0].of == "liquid":
        note(f"{source}: {well.id} has no water cut, so all its liquid counts as oil")
    if cut == 1 and points[0].of == "oil":
        raise InputError(f"{source}: {well.id} has a curve of oil, but a water cut of 100%")
    rows: dict[float | None, dict[float, float]] = {}
    for point in points:
        liquid = float(f"{(point.rate or 0.0) / (1 - (cut or 0.0) * (point.of == 'oil')):.9g}")
        if rows.setdefault(point.pressure, {}).setdefault(point.gas or 0.0, liquid) != liquid:
            raise InputError(
                f"{source}:{point.line}: {well.id} has two rates at this lift gas; do they differ in a pressure column?"
            )
    if len(rows) > 1 and None in rows:
        line = next(point.line for point in points if point.pressure is None)
        raise InputError(
            f"{source}:{line}: this point of {well.id} has no pressure, and others have; fill in merged or empty cells"
        )
    if min(map(len, rows.values())) < 2:
        at = " at each pressure" * (len(rows) > 1)
        raise InputError(
            f"{source}: {well.id} needs at least two points{at}; for well tests, use --tests and `gaslift fit`"
        )
    well = replace(well, water_cut=cut, gor=fmean(gors) if gors else well.gor)
    gas = sorted({rate for row in rows.values() for rate in row})
    if well.max_injection is not None:
        well = replace(well, max_injection=min(well.max_injection, gas[-1]))
    if len(rows) == 1:
        ((pressure, row),) = rows.items()
        if pressure and well.outlet_pressure and abs(pressure / well.outlet_pressure - 1) > 0.05:
            note(
                f"{source}: the curve of {well.id} is for a pressure of {pressure:g}, not its {well.outlet_pressure:g}"
            )
        return replace(
            well,
            curve=TableCurve(tuple(sorted(row.items()))),
            outlet_pressure=well.outlet_pressure or pressure,
        )
    pressures = sorted(pressure or 0.0 for pressure in rows)
    # Below a row's first point the well does not flow, and past its last nothing more is promised.
    liquids = [
        np.interp(gas, sorted(rows[its]), [rate for _, rate in sorted(rows[its].items())], left=0.0)
        for its in pressures
    ]
    if well.outlet_pressure is None and not well.flowline:
        well = replace(well, outlet_pressure=pressures[len(pressures) // 2])
        note(f"{source}: {well.id} has no outlet_pressure, so it is taken as {well.outlet_pressure:g}")
    response = well.pressure_response and replace(well.pressure_response, outlet_slope=0.0)
    curve = GridCurve(tuple(gas), tuple(pressures), tuple(tuple(row.tolist()) for row in liquids))
    return replace(well, curve=curve, pressure_response=response)
