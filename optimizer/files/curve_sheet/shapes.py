"""The shapes of a sheet of curves: a row for each point, a row for each well, or columns for each well."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ...field import Field
from ..columns import Columns, SheetOptions, find_table
from ..layout import HeaderError
from ..layout.heading import joined, owners_of, repeated, rows_of_names
from ..layout.totals import says_total
from ..meanings import RATE_NAMES, SHARED_NAMES, WELL_GUESSES, Column, Meanings, halves, one_for_each_meaning
from ..measures import split_header
from ..numbers import read_number
from ..table import Table
from .guesses import confirm_lift_gas, could_be_a_well, sums_among
from .points import Point, Rates, points_of

_NAMES = {key: SHARED_NAMES[key] for key in ("well", "water_cut", "gor", "outlet_pressure")} | RATE_NAMES
_NAMES["outlet_pressure"] += ",pressure"
_GUESSES = WELL_GUESSES | {"injection": "gas,qg,qgas"}
_FOR_ALL_WELLS = ("injection", "outlet_pressure")
_WELL_IN_TITLE = re.compile(r"well(?: name)? ?[:=] ?([^,;]+)", re.IGNORECASE)

_Found = dict[str, Column]


class _Part(NamedTuple):
    """Columns that are read together, and the points in them."""

    found: _Found
    points: list[Point]


def read_points(
    path: Path, base: Field, rates: str | None, options: SheetOptions, note: Callable[[str], None]
) -> tuple[Columns, list[Point]]:
    meanings = Meanings(_NAMES, _GUESSES, options.columns, options.shared)
    table, owners = _under_wells(_find(path, meanings, options, note), meanings)
    headed = [index for index, header in enumerate(table.header) if _number_in(header) is not None]
    columns = Columns(table, meanings, base, options.decimal, _has_row_for_each_well(table.header, meanings))
    table.forgive()
    if "well" not in columns:
        parts = _side_by_side(
            columns, owners, rates, options.sheet or Path(path.name.removesuffix(".gz")).stem
        )
    elif _has_rates(columns.found) or not headed:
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
    owned = [_split(cell, index, meanings)[1] for index, cell in enumerate(cells)]
    return sum(map(bool, cells)) > 1 and any(column.meaning == "injection" for column in (*columns, *owned))


def _has_rates(found: _Found) -> bool:
    return "oil" in found or "liquid" in found


def _split(header: str, index: int, meanings: Meanings) -> tuple[str, Column]:
    """`W1 oil (STB/d)` and `Oil W1` both give the well and the column's meaning. `W1` gives no meaning."""
    name, unit = split_header(header)
    for well, words in halves(name):
        column = meanings.of(words, index)
        if column.meaning not in (None, "well"):
            return well, _in_unit(column, unit)
    return name, Column(index, None, unit)


def _in_unit(column: Column, unit: str | None) -> Column:
    return column if column.mapped and column.unit else column._replace(unit=unit or column.unit)


def _under_wells(table: Table, meanings: Meanings) -> tuple[Table, dict[int, tuple[str, Column]]]:
    """Where a row of wells stands over pairs such as gas and oil: the table with both rows in its header.

    With it comes each such column's well and meaning. The row of wells may also be the lower one.
    """
    above, again = rows_of_names(table.above), repeated(table.header)
    if not (above and again) or any(column.meaning == "well" for column in meanings.in_row(table.header)):
        return table, {}
    # A row of descriptions may stand between, but it is the wells that are merged over their columns.
    upper = min(above[:2], key=lambda row: (len(set(row) - {""}) < 2, len(set(row) - {""})))
    pairs = list(zip(owners_of(table.header, upper), table.header, strict=True))
    if not any(meanings.of(pairs[index][1], index).meaning for index in again):
        if not any(meanings.of(pairs[index][0], index).meaning for index in again):
            return table, {}
        pairs = [(name, owner) if owner else ("", name) for owner, name in pairs]
    owners = {
        index: (
            split_header(well)[0],
            _in_unit(meanings.of(name, index), split_header(joined(well, name))[1]),
        )
        for index, (well, name) in enumerate(pairs)
        if well and name
    }
    header = tuple(
        joined(*pair) if index in owners else table.header[index] for index, pair in enumerate(pairs)
    )
    return replace(table, header=header), owners


def _row_for_each_point(columns: Columns) -> _Part:
    if columns.table.rows and not (_has_rates(columns.found) and "injection" in columns):
        lack = ("the lift gas", "injection") if _has_rates(columns.found) else ("oil or liquid", "oil")
        raise InputError(
            f"{columns.table.source}: no column for {lack[0]}. Name it with --column 'HEADER={lack[1]}'"
        )
    return _read(columns, columns.texts("well"), gaps=False)


def _read(columns: Columns, wells: Sequence[str], gaps: bool) -> _Part:
    gases, pressures = columns.measured("injection", "gas"), columns.pressures("outlet")
    return _Part(columns.found, list(points_of(columns, wells, gases, pressures, gaps)))


def _row_for_each_well(columns: Columns, headed: Sequence[int], rates: str | None) -> list[_Part]:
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
        of = _rates_in(columns, index, rates)
        part = columns.part(columns.found | {of: Column(index, of, columns.title_unit("liquid"))})
        values = [columns.in_header(index, "pressure" if by_pressure else "gas")] * len(table.rows)
        axes = (gases, values) if by_pressure else (values, pressures)
        parts.append(_Part(part.found, list(points_of(part, columns.texts("well"), *axes, gaps=True))))
    return parts


def _rates_in(columns: Columns, index: int, rates: str | None) -> Rates:
    """What a column holds whose header does not say."""
    description = " ".join(row[index] for row in columns.table.descriptions if index < len(row))
    for text in (rates or "", description, columns.title):
        if re.search(r"\boil\b", text, re.IGNORECASE):
            return "oil"
        if re.search(r"\bliquid\b", text, re.IGNORECASE):
            return "liquid"
    columns.note(
        f"{columns.table.source}: the rates are taken as oil; if they are liquid, give --curve-rates liquid"
    )
    return "oil"


def _side_by_side(
    columns: Columns, owners: dict[int, tuple[str, Column]], rates: str | None, file_name: str
) -> list[_Part]:
    """Columns for each well, or those of one well that the sheet does not name."""
    table, wells = columns.table, _columns_by_well(columns, owners, rates)
    if _has_rates(columns.found) and not _is_total(columns, wells):
        if wells:
            rate, other = columns.header("oil" if "oil" in columns else "liquid"), next(iter(wells.values()))
            header = table.label(min(column.at for column in other.values()))
            raise InputError(
                f"{table.source}: {rate!r} names no well, and {header!r} could be one; set one aside with "
                f"--column '{rate}=ignore' or '{header}=ignore'"
            )
        return [_read(columns, [_only_well(columns, file_name)] * len(table.rows), gaps=False)]
    if table.rows and not wells:
        raise InputError(
            f"{table.source}: no column holds a well's oil or liquid. Name it with --column 'HEADER=oil'. "
            f"The columns are {', '.join(table.header)}"
        )
    return _read_wells(columns, wells)


def _read_wells(columns: Columns, wells: dict[str, _Found]) -> list[_Part]:
    shared = {meaning: columns.found[meaning] for meaning in _FOR_ALL_WELLS if meaning in columns}
    wells = {well: _with_shared(columns.table, well, own, shared) for well, own in wells.items()}
    columns.use([column.at for found in wells.values() for column in found.values()])
    rows = len(columns.table.rows)
    return [_read(columns.part(found), [well] * rows, gaps=True) for well, found in wells.items()]


def _with_shared(table: Table, well: str, own: _Found, shared: _Found) -> _Found:
    if "injection" not in own | shared:
        raise InputError(
            f"{table.source}: no column for the lift gas of {well}. Name it with --column 'HEADER=injection'"
        )
    if "injection" in shared and "injection" in own and own["injection"].guessed:
        one, other = (table.label(its["injection"].at) for its in (shared, own))
        raise InputError(
            f"{table.source}: both {one!r} and {other!r} could be the lift gas of {well}; set one aside with "
            f"--column '{one}=ignore', or every well's own with --column 'gas=ignore'"
        )
    return shared | own


def _columns_by_well(
    columns: Columns, owners: dict[int, tuple[str, Column]], rates: str | None
) -> dict[str, _Found]:
    """Without totals, and without names that have no rate, such as the `Produced` of `Produced gas`."""
    table, groups = columns.table, dict[str, list[Column]]()
    for index in filter(table.holds_numbers, columns.unused()):
        name, unit = split_header(table.header[index])
        if index in owners:
            well, column = owners[index]
        elif columns.is_well(name):
            well, column = name, Column(index, None, unit)
        elif columns.meanings.of(table.header[index], index).meaning:
            continue
        else:
            well, column = _split(table.header[index], index, columns.meanings)
        if (
            not column.meaning
            and index not in owners
            and (columns.is_well(name) or could_be_a_well(table, index))
        ):
            column = column._replace(meaning=_rates_in(columns, index, rates))
        if columns.is_well(well) or not says_total(well):
            groups.setdefault(well, []).append(_in_title_unit(columns, column))
    wells = {well: one_for_each_meaning(table, own, f" of {well}") for well, own in groups.items()}
    return {well: found for well, found in wells.items() if _has_rates(found)}


def _in_title_unit(columns: Columns, column: Column) -> Column:
    if column.unit or column.meaning not in RATE_NAMES:
        return column
    return column._replace(unit=columns.title_unit("gas" if column.meaning == "injection" else "liquid"))


def _is_total(columns: Columns, wells: dict[str, _Found]) -> bool:
    """Whether the rate that names no well is that of all the wells."""
    if not wells:
        return False
    header = columns.header("oil" if "oil" in columns else "liquid")
    if says_total(header) or all(map(columns.is_well, wells)) or all(len(own) > 1 for own in wells.values()):
        return True
    parts = [*_read_wells(columns, wells), _read(columns, [header] * len(columns.table.rows), True)]
    return header in sums_among({part.points[0].well: part.points for part in parts if part.points}, ())


def _only_well(columns: Columns, file_name: str) -> str:
    """A well model writes a file for each well."""
    cells = [cell for row in columns.table.above for cell in (*row, " ".join(row))]
    titled = [found[1].strip() for found in map(_WELL_IN_TITLE.match, cells) if found]
    name = next(filter(columns.is_well, [*titled, *cells, file_name]), [*titled, file_name][0])
    if others := [index for index in columns.unused() if columns.table.names_each_row(index)]:
        header = columns.table.label(others[0])
        raise InputError(
            f"{columns.table.source}: no column is known to name the well; if {header!r} does, give "
            f"--column '{header}=well', and if not, '{header}=ignore'"
        )
    origin = "name of the file or sheet" if name == file_name else "title"
    columns.note(
        f"{columns.table.source}: no column names a well, so it is taken as {name}, from the {origin}"
    )
    return name


def _confirm_lift_gas(columns: Columns, parts: Sequence[_Part]) -> None:
    points: dict[Column, list[Point]] = {}
    for part in parts:
        if "injection" in part.found and part.found["injection"].guessed:
            points.setdefault(part.found["injection"], []).extend(part.points)
    for gas, own in points.items():
        confirm_lift_gas(columns.table, gas, columns.unused(), own)
