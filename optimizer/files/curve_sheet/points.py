"""The points of curves, from columns whose meanings are settled."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from ..columns import Columns
from ..meanings import Column
from ..well_tests import oil_and_water

Rates = Literal["oil", "liquid"]
Found = dict[str, Column]


class Point(NamedTuple):
    line: int
    well: str
    gas: float
    rate: float
    of: Rates
    pressure: float | None
    cut: float | None
    gor: float | None


class Part(NamedTuple):
    """Columns that are read together, and the points in them."""

    found: Found
    points: list[Point]


class _Rate(NamedTuple):
    value: float
    of: Rates
    cut: float | None


def has_rates(found: Found) -> bool:
    return "oil" in found or "liquid" in found


def read_part(columns: Columns, wells: Sequence[str], gaps: bool) -> Part:
    gases, pressures = columns.measured("injection", "gas"), columns.pressures("outlet")
    return Part(columns.found, list(points_of(columns, wells, gases, pressures, gaps)))


def points_of(
    columns: Columns,
    wells: Sequence[str],
    gases: Sequence[float | None],
    pressures: Sequence[float | None],
    gaps: bool,
) -> Iterator[Point]:
    """One for each row. Where wells share rows or columns of gas, they may have `gaps` among their rates."""
    rows = zip(
        columns.table.lines,
        wells,
        gases,
        _rates(columns),
        pressures,
        columns.measured("gor", "gor"),
        strict=True,
    )
    for line, well, gas, rate, pressure, gor in rows:
        if rate is None and gaps:
            continue
        if not well:
            columns.table.drop(line, "the point has no well; fill in merged or empty cells")
        elif gas is None:
            columns.table.drop(line, "the point has no lift gas")
        elif rate is None or not 0 <= (rate.cut or 0) <= 1:
            columns.table.drop(line, "the point has no usable rate of oil or liquid")
        else:
            yield Point(line, well, gas, rate.value, rate.of, pressure, rate.cut, gor)


def _rates(columns: Columns) -> Iterator[_Rate | None]:
    """Liquid where the row gives it or lets it be worked out, and otherwise oil."""
    rows = zip(
        *oil_and_water(columns),
        columns.measured("liquid", "liquid"),
        columns.fractions("water_cut"),
        strict=True,
    )
    for oil, water, liquid, cut in rows:
        if oil is not None and water is not None:
            yield _Rate(oil + water, "liquid", water / (oil + water) if oil + water else cut)
        elif liquid is not None:
            yield _Rate(liquid, "liquid", cut)
        else:
            yield None if oil is None else _Rate(oil, "oil", cut)
