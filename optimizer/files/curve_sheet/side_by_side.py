"""A sheet of curves without a column of wells: it has columns for each well, or those of only one."""

import re
from collections.abc import Iterator

from ...errors import InputError
from ..columns import Columns
from ..layout.totals import says_total
from ..meanings import RATE_NAMES, Column, one_for_each_meaning
from ..measures import split_header
from ..table import Table
from .guesses import could_be_a_well, sums_among
from .headers import Owners, rates_in, well_and_meaning
from .points import Found, Part, has_rates, read_part

_FOR_ALL_WELLS = ("injection", "outlet_pressure")
_WELL_IN_TITLE = re.compile(r"well(?: name)? ?[:=] ?([^,;]+)", re.IGNORECASE)


def side_by_side(columns: Columns, owners: Owners, rates: str | None, file_name: str) -> list[Part]:
    table, wells = columns.table, _columns_by_well(columns, owners, rates)
    if has_rates(columns.found) and not wells:
        return [read_part(columns, [_only_well(columns, file_name)] * len(table.rows), gaps=False)]
    if has_rates(columns.found):
        _require_total(columns, wells)
    if table.rows and not wells:
        raise InputError(
            f"{table.source}: no column holds a well's oil or liquid. Name it with --column 'HEADER=oil'. "
            f"The columns are {', '.join(table.header)}"
        )
    return _read_wells(columns, wells)


def _columns_by_well(columns: Columns, owners: Owners, rates: str | None) -> dict[str, Found]:
    """Without totals, and without names that have no rate, such as the `Produced` of `Produced gas`."""
    groups: dict[str, list[Column]] = {}
    for well, column in _owned(columns, owners, rates):
        if columns.is_well(well) or not says_total(well):
            groups.setdefault(well, []).append(_in_title_unit(columns, column))
    wells = {well: one_for_each_meaning(columns.table, own, f" of {well}") for well, own in groups.items()}
    return {well: found for well, found in wells.items() if has_rates(found)}


def _owned(columns: Columns, owners: Owners, rates: str | None) -> Iterator[tuple[str, Column]]:
    """Each column of numbers that may be one well's, with that well."""
    table, meanings = columns.table, columns.meanings
    for index in filter(table.holds_numbers, columns.unused()):
        header = table.header[index]
        name, unit = split_header(header)
        well, column = well_and_meaning(header, index, meanings)
        if index in owners:
            yield owners[index]
        elif columns.is_well(name):
            yield name, Column(index, rates_in(columns, index, rates), unit)
        elif meanings.of(header, index).meaning:
            continue  # it is the whole sheet's, and has given way to a better one
        elif column.meaning:
            yield well, column
        elif could_be_a_well(table, index):
            yield name, Column(index, rates_in(columns, index, rates), unit)


def _in_title_unit(columns: Columns, column: Column) -> Column:
    if column.unit or column.meaning not in RATE_NAMES:
        return column
    return column._replace(unit=columns.title_unit("gas" if column.meaning == "injection" else "liquid"))


def _read_wells(columns: Columns, wells: dict[str, Found]) -> list[Part]:
    shared = {meaning: columns.found[meaning] for meaning in _FOR_ALL_WELLS if meaning in columns}
    wells = {well: _with_shared(columns.table, well, own, shared) for well, own in wells.items()}
    columns.use([column.at for found in wells.values() for column in found.values()])
    rows = len(columns.table.rows)
    return [read_part(columns.part(found), [well] * rows, gaps=True) for well, found in wells.items()]


def _with_shared(table: Table, well: str, own: Found, shared: Found) -> Found:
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


def _require_total(columns: Columns, wells: dict[str, Found]) -> None:
    """A rate that names no well is that of all the wells, unless the other columns are no wells."""
    table, header = columns.table, columns.header("oil" if "oil" in columns else "liquid")
    doubtful = [own for well, own in wells.items() if len(own) == 1 and not columns.is_well(well)]
    if says_total(header) or not doubtful:
        return
    parts = [*_read_wells(columns, wells), read_part(columns, [header] * len(table.rows), gaps=True)]
    curves = {part.points[0].well: part.points for part in parts if part.points}
    if header not in sums_among(curves, (), by_row=True):
        (column,) = doubtful[0].values()
        other = table.label(column.at)
        raise InputError(
            f"{table.source}: {header!r} names no well, and {other!r} could be one; set one aside with "
            f"--column '{header}=ignore' or '{other}=ignore'"
        )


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
