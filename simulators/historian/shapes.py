"""The shapes of a historian's export: a column for each tag, a row for each reading, or a row for each well."""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...optimizer.files.columns import wells_told_apart
from ...optimizer.files.grids import Row
from ...optimizer.files.layout import HeaderError, read_table
from ...optimizer.files.layout.heading import holds_data, in_unit, joined, owners_of, repeated, rows_of_names
from ...optimizer.files.layout.totals import without_totals
from ...optimizer.files.meanings import is_row_number, names_a_place
from ...optimizer.files.measures import is_unit, split_header
from ...optimizer.files.names import in_two_places, loose_name
from ...optimizer.files.table import Table
from .roles import (
    MARKS,
    QUALITY,
    STATUS,
    TIME,
    TRUE_IF_BAD,
    TRUE_IF_GOOD,
    VALUE,
    Roles,
    as_told,
    find,
    owner_in,
    roles_in,
)
from .signals import Signals, plain

log = logging.getLogger(__name__)

_CORNER = re.compile(r"|unnamed: 0|tags?( ?names?)?:?|name:?|month|period", re.IGNORECASE)


class Series(NamedTuple):
    """One tag's rows, and the columns that hold its values, their times and their quality."""

    name: str
    table: Table
    column: int
    time: int
    marks: tuple[int, ...]
    well: str | None = None
    shared: bool = False
    """Other rows or columns of its name are another well's."""
    unit: str | None = None
    """Of values whose tag names none."""


class Export(NamedTuple):
    table: Table
    series: list[Series]
    spare: list[int]
    """The columns that hold no tag's values, and that nothing reads."""


def read_export(path: Path, signals: Signals, encoding: str | None) -> Export:
    table, told = as_told(_find_table(path, signals, encoding), signals)
    times = [*signals.times, *(role for role in ("date", "time") if role in told)] or TIME
    table.forgive()
    roles, owners = roles_in(table, told, signals), [""] * len(table.header)
    if roles.well is None and roles.tag is None:
        table, owners = _named_from_above(table, signals)
    keys = [index for index in (find(table.header, times), roles.well) if index is not None]
    table = without_totals(table, keys, {loose_name(well.id) for well in signals.field.wells()})
    table = _with_wells_apart(table, roles, signals)
    groups = [(None, table)] if roles.well is None else _grouped(table, roles.well)
    series = []
    for well, rows in groups:
        own = _columns(rows, times, roles.well, owners) if roles.tag is None else _tags(rows, times, roles)
        series += [each._replace(well=well, shared=len(groups) > 1) if well else each for each in own]
    read = {index for each in series for index in (each.column, each.time, *each.marks)} | set(roles)
    return Export(
        table, series, [index for index in range(len(table.header)) if _is_spare(table, index, read)]
    )


def _with_wells_apart(table: Table, roles: Roles, signals: Signals) -> Table:
    """One well's tags may lie in several areas, so it takes a tag in two places to show two wells."""
    if roles.well is None:
        return table
    for index, header in enumerate(table.header):
        if index not in roles and names_a_place(header):
            tags = zip(*(table.texts(key) for key in (roles.well, roles.tag) if key is not None), strict=True)
            if in_two_places(tags, table.texts(index)) is not None:
                table = wells_told_apart(table, roles.well, index, signals.field)
    return table


def _is_spare(table: Table, index: int, read: set[int | None]) -> bool:
    header = table.header[index]
    if index in read or header == "ignore" or plain(split_header(header)[0]) == "time":
        return False
    return table.is_filled(index) and bool(header or not is_row_number(table, index))


def _find_table(path: Path, signals: Signals, encoding: str | None) -> Table:
    """Times under no header of their own, as in the corner of a table of tags, are said to be such."""
    wanted = "a column of times, named `timestamp` or by --time"
    try:
        return read_table(path, lambda cells: _has_times(cells, signals), None, encoding, wanted)
    except HeaderError:
        if signals.times:
            raise
    table = read_table(path, lambda cells: _has_corner(cells, signals), None, encoding, wanted)
    table.note(f"{table.source}: the first column is taken as the times")
    return replace(table, header=("timestamp", *table.header[1:]))


def _has_times(cells: Sequence[str], signals: Signals) -> bool:
    names = [signals.role_of(cell) or cell for cell in cells if cell]
    kinds = [owner_in(name, signals.times or TIME) for name in names]
    timed = "" in kinds or sum(map(bool, kinds)) * 3 >= len(kinds) > 0
    # A title such as `Date:, 2026-01-15` is no header, since no name starts with a year.
    return timed and None in kinds and not any(re.match(r"\d+[-/.]\d+[-/.]\d", cell) for cell in cells)


def _has_corner(cells: Sequence[str], signals: Signals) -> bool:
    return (
        bool(_CORNER.fullmatch(cells[0])) and any(map(signals.is_signal, cells[1:])) and not holds_data(cells)
    )


def _named_from_above(table: Table, signals: Signals) -> tuple[Table, list[str]]:
    """A tag may stand over its `Time` and `Value`, and a well over its signals or under one of them.

    Gives the table with the tags in its header, and each column's well.
    """
    header, wells = list(table.header), [""] * len(table.header)
    upper = max(rows_of_names(table.above), key=signals.count_in, default=[])
    of_wells = any(signals.is_known(cell) for cell in upper)
    if not (repeated(header) or any(signals.count_in(upper))):
        return table, wells
    for index, owner in enumerate(owners_of(header, upper)):
        name, unit = split_header(header[index])
        if not owner or not name or owner_in(name, TIME) == "":
            continue
        if owner_in(name, VALUE) == "" or is_unit(name):
            header[index] = in_unit(owner, name if is_unit(name) else unit)
        elif signals.is_mapped(joined(owner, header[index])):
            header[index] = joined(owner, header[index])
        elif signals.is_known(name) and signals.is_signal(owner) and not signals.is_mapped(name):
            header[index], wells[index] = in_unit(owner, unit), name
        elif of_wells:
            wells[index] = owner
    if any(wells) and not repeated(table.header):
        table.note(f"{table.source}: the row above the header is taken to name the columns' wells")
    return replace(table, header=tuple(header)), wells


def _grouped(table: Table, column: int) -> list[tuple[str | None, Table]]:
    rows: dict[str, list[Row]] = {}
    for name, row in zip(table.texts(column), table.rows, strict=True):
        rows.setdefault(name, []).append(row)
    if "" in rows:
        log.warning(
            "%s: %d rows are left out that name no %s, the first on line %d",
            table.source,
            len(rows[""]),
            table.header[column],
            rows[""][0][0],
        )
    return [(name, replace(table, rows=its)) for name, its in rows.items() if name]


def _tags(table: Table, times: Sequence[str], roles: Roles) -> Iterator[Series]:
    """A row for each reading."""
    header, value = table.header, roles.value or 0
    # Wonderware has OPC's code beside its own, in which 0 is good. The first of these is enough.
    marks = [find(header, names) for names in ((*QUALITY, *STATUS), TRUE_IF_GOOD, TRUE_IF_BAD)]
    found, time = tuple(mark for mark in marks if mark is not None), find(header, times) or 0
    for name, rows in _grouped(table, roles.tag or 0):
        units = set() if roles.unit is None else set(rows.texts(roles.unit)) - {"", "-"}
        if len(units) > 1:
            pairs = zip(rows.texts(value), rows.texts(roles.unit or 0), strict=True)
            rows = rows.with_texts(
                value, [text and f"{text} {unit.strip('-')}".strip() for text, unit in pairs]
            )
        unit = units.pop() if len(units) == 1 else _unit_in(header[value])
        yield Series(name or "", rows, value, time, found, unit=unit)


def _columns(table: Table, times: Sequence[str], well: int | None, owners: Sequence[str]) -> Iterator[Series]:
    """A time belongs to the tag that it names, or else to those after it. A quality, to the one before it."""
    header = table.header
    clocks = {
        index: owner for index, cell in enumerate(header) if (owner := owner_in(cell, times)) is not None
    }
    marks = {
        index: owner for index, cell in enumerate(header) if (owner := owner_in(cell, MARKS)) is not None
    }
    values = [
        index
        for index, cell in enumerate(header)
        if cell not in ("", "ignore") and index not in (*clocks, *marks, well)
    ]
    bare = [
        index for index, owner in clocks.items() if not owner and not _is_time_of_day(header, index, times)
    ]
    again = set(repeated(header))
    trailing = len(bare) > 1 and bool(values) and values[0] < bare[0]
    for index in values:
        name, unit = split_header(header[index])
        tag = owner_in(header[index], VALUE) or name
        own_time = [i for i, owner in clocks.items() if owner and _is_named_by(tag, owner)]
        own_marks = [i for i, owner in marks.items() if plain(owner) == plain(tag)]
        near = [i for i in bare if i > index][:1] if trailing else [i for i in bare if i < index][-1:]
        unnamed = _marks_of(index, [i for i, owner in marks.items() if not owner], header, values, owners)
        if time := own_time or near or bare:
            yield Series(
                header[index] if tag == name else in_unit(tag, unit),
                table,
                index,
                time[0],
                (*own_marks, *unnamed),
                owners[index] or None,
                index in again,
                _unit_in(header[time[0]]) if len(bare) > 1 else None,  # it may stand over the first of a pair
            )


def _unit_in(header: str) -> str | None:
    """Brackets may also hold a remark, as in `Value (avg)`."""
    unit = split_header(header)[1]
    return unit if unit and is_unit(unit) else None


def _is_time_of_day(header: Sequence[str], index: int, times: Sequence[str]) -> bool:
    """In a pair of `date` and `time`, the date stands for both."""
    return index == find(header, ["time"]) != find(header, times) and find(header, ["date"]) is not None


def _is_named_by(tag: str, owner: str) -> bool:
    """`W1 Time` is the time of `W1`, and of `W1 WHP`."""
    return plain(tag) == plain(owner) or plain(tag).startswith(f"{plain(owner)} ")


def _marks_of(
    index: int, unnamed: Sequence[int], header: Sequence[str], values: Sequence[int], owners: Sequence[str]
) -> list[int]:
    """Of the columns of quality that name no tag, those of the values at `index`."""
    own = [mark for mark in unnamed if owners[mark] in ("", owners[index])]
    if len({plain(header[mark]).partition(".")[0] for mark in own}) == len(own):
        return own
    return [mark for mark in own if mark > index and not any(index < other < mark for other in values)]
