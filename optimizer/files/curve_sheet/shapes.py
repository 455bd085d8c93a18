"""The shapes of a sheet of curves: a row for each point, a row for each well, or columns for each well."""

from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from ...errors import InputError
from ...field import Field
from ..columns import Columns, SheetOptions, find_table
from ..layout import HeaderError
from ..meanings import RATE_NAMES, SHARED_NAMES, WELL_GUESSES, Column, Meanings
from ..measures import split_header
from ..numbers import read_number
from ..table import Table
from .guesses import confirm_lift_gas
from .headers import rates_in, under_wells, well_and_meaning
from .points import Part, Point, has_rates, points_of, read_part
from .side_by_side import side_by_side

_NAMES = {key: SHARED_NAMES[key] for key in ("well", "water_cut", "gor", "outlet_pressure")} | RATE_NAMES
_NAMES["outlet_pressure"] += ",pressure"
_GUESSES = WELL_GUESSES | {"injection": "gas,qg,qgas"}


def read_points(
    path: Path, base: Field, rates: str | None, options: SheetOptions, note: Callable[[str], None]
) -> tuple[Columns, list[Point]]:
    meanings = Meanings(_NAMES, _GUESSES, options.columns, options.shared)
    table, owners = under_wells(_find(path, meanings, options, note), meanings)
    headed = [index for index, header in enumerate(table.header) if _number_in(header) is not None]
    has_gas = any(column.meaning == "injection" for column in meanings.in_row(table.header))
    columns = Columns(table, meanings, base, options.decimal, row_for_each_well=not has_gas)
    table.forgive()
    if "well" not in columns:
        name = options.sheet or Path(path.name.removesuffix(".gz")).stem
        parts = side_by_side(columns, owners, rates, name)
    elif has_rates(columns.found) or not headed:
        parts = [_row_for_each_point(columns)]
    else:
        parts = _row_for_each_well(columns, headed, rates)
    _confirm_lift_gas(columns, parts)
    columns.note_unused()
    columns.table.settle()
    if not (points := [point for part in parts for point in part.points]):
        raise InputError(f"{table.source}: there are no points under the header")
    return columns, points


def _find(path: Path, meanings: Meanings, options: SheetOptions, note: Callable[[str], None]) -> Table:
    wanted = "the lift gas, and others for the rates"
    try:
        return find_table(
            path, lambda cells: meanings.is_header(cells, {"well", "injection"}), wanted, options, note
        )
    except HeaderError:
        return find_table(path, lambda cells: _is_wide(cells, meanings), wanted, options, note)


def _number_in(header: str) -> float | None:
    return read_number(split_header(header)[0], ".")


def _has_row_for_each_well(cells: Sequence[str], meanings: Meanings) -> bool:
    """Under a header of gas rates or pressures."""
    numbers = sum(_number_in(cell) is not None for cell in cells)
    return numbers > 1 and any(column.meaning == "well" for column in meanings.in_row(cells))


def _is_wide(cells: Sequence[str], meanings: Meanings) -> bool:
    columns = meanings.in_row(cells)
    if _has_row_for_each_well(cells, meanings):
        return True
    if any(column.meaning == "well" and not column.guessed for column in columns):
        return False
    if any(column.meaning == "injection" for column in columns):
        return sum(map(bool, cells)) > 1
    # The `curves` of a title such as `Gas lift curves` is no well, as it has no second column.
    owned = [well_and_meaning(cell, index, meanings) for index, cell in enumerate(cells)]
    counts = Counter(well for well, _ in owned)
    return any(column.meaning == "injection" and counts[well] > 1 for well, column in owned)


def _row_for_each_point(columns: Columns) -> Part:
    for meaning, present in (("injection", "injection" in columns), ("oil", has_rates(columns.found))):
        if columns.table.rows and not present:
            raise InputError(
                f"{columns.table.source}: no column for {meaning}. Name it with --column 'HEADER={meaning}'"
            )
    return read_part(columns, columns.texts("well"), gaps=False)


def _row_for_each_well(columns: Columns, headed: Sequence[int], rates: str | None) -> list[Part]:
    """The numbers in the header are gas rates, or pressures if the gas has a column."""
    table, by_pressure = columns.table, "injection" in columns
    numbers = [table.header[index] for index in headed]
    if not by_pressure and numbers[:3] == ["1", "2", "3"] and not columns.title_unit("gas"):
        raise InputError(
            f"{table.source}: the header's 1, 2, 3 may only number the points; if they are lift gas, "
            "give them a unit, as in `1 MMscf/d`"
        )
    columns.note(
        f"{table.source}: the header's numbers are taken as {'pressures' if by_pressure else 'lift gas'}"
    )
    columns.use([*headed, *(column.at for column in columns.found.values())])
    gases, pressures, parts = columns.measured("injection", "gas"), columns.pressures("outlet"), []
    for index in headed:
        of = rates_in(columns, index, rates)
        part = columns.part(columns.found | {of: Column(index, of, columns.title_unit("liquid"))})
        values = [columns.in_header(index, "pressure" if by_pressure else "gas")] * len(table.rows)
        axes = (gases, values) if by_pressure else (values, pressures)
        parts.append(Part(part.found, list(points_of(part, columns.texts("well"), *axes, gaps=True))))
    return parts


def _confirm_lift_gas(columns: Columns, parts: Sequence[Part]) -> None:
    points: dict[Column, list[Point]] = {}
    for part in parts:
        if "injection" in part.found and part.found["injection"].guessed:
            points.setdefault(part.found["injection"], []).extend(part.points)
    for gas, own in points.items():
        confirm_lift_gas(columns.table, gas, columns.unused(), own)
