"""The shapes of a historian's export: a column for each tag, a row for each reading, or a row for each well."""

import logging
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...daemon.inputs.quality import code_of, is_good, zero_means_good
from ...optimizer import InputError
from ...optimizer.files.grids import Row
from ...optimizer.files.measures import split_header
from ...optimizer.files.table import Table

log = logging.getLogger(__name__)

_TIME = (
    "timestamp",
    "time stamp",
    "datetime",
    "date time",
    "date/time",
    "ip trend time",
    "date",
    "time",
    "ts",
    "t stamp",
)
_TAG = ("tag", "tagname", "tag name", "tagpath", "tag path", "point", "pi point", "item", "name")
_VALUE = ("value", "ip trend value", "val", "avg", "average")
_WELL = ("well", "well name", "wellname", "well id", "wellbore")
_UNIT = ("unit", "units", "uom", "eu", "eng units", "engunits", "ip eng units", "unitsabbreviation")
_QUALITY = (
    "opcquality",
    "opc quality",
    "qualitydetail",
    "quality",
    "quality code",
    "qualitycode",
    "ip trend qlevel",
)
_STATUS = ("status", "statuscode", "status code", "ip trend qstatus")
_TRUE_IF_GOOD, _TRUE_IF_BAD = (
    ("good", "isgood", "is good", "valid"),
    ("questionable", "isquestionable", "bad"),
)
_MARKS = (*_QUALITY, *_STATUS, *_TRUE_IF_GOOD, *_TRUE_IF_BAD)


class Series(NamedTuple):
    """One tag's rows, and the columns that hold its values, their times and their quality."""

    name: str
    table: Table
    column: int
    time: int
    marks: tuple[int, ...]
    well: str | None = None
    unit: int | None = None
    shared: bool = False
    """Other rows of its column are another well's."""


def plain(name: str) -> str:
    return " ".join(name.casefold().replace("_", " ").split())


def _role(header: str, names: Sequence[str]) -> str | None:
    """None unless the header is one of `names`, alone or after a tag. Then that tag, or the empty text."""
    name = re.sub(r"\.\d+$", "", split_header(header)[0])  # a repeated header, as pandas numbers it
    if plain(name) in names:
        return ""
    cuts = (gap for gap in re.finditer(r"[\s._:|-]+", name) if plain(name[gap.end() :]) in names)
    return next((name[: gap.start()] for gap in cuts), None)


def find(header: Sequence[str], names: Sequence[str]) -> int | None:
    found = [plain(split_header(cell)[0]) for cell in header]
    return next((found.index(name) for name in names if name in found), None)


def time_names(named: str | None) -> Sequence[str]:
    return (plain(named),) if named else _TIME


def is_header(cells: Sequence[str], times: Sequence[str]) -> bool:
    kinds = [_role(cell, times) for cell in cells if cell]
    timed = "" in kinds or sum(map(bool, kinds)) * 3 >= len(kinds) > 0
    # A title such as `Date:, 2026-01-15` is no header, since no name starts with a year.
    return timed and None in kinds and not any(re.match(r"\d+[-/.]\d+[-/.]\d", cell) for cell in cells)


def _grouped(table: Table, column: int) -> Iterator[tuple[str, Table]]:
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
    return ((name, replace(table, rows=its)) for name, its in rows.items() if name)


def _named_from_above(table: Table) -> Table:
    """PI DataLink puts each tag's name over its own `Time` and `Value`."""
    values = [index for index, cell in enumerate(table.header) if _role(cell, _VALUE) == ""]
    if len(values) < 2 or not table.above:
        return table
    header, names = list(table.header), table.above[-1]
    for start, index in zip([0, *(index + 1 for index in values)], values, strict=False):
        if name := next(filter(None, reversed(names[start : index + 1])), None):
            unit = split_header(header[index])[1]
            header[index] = f"{name} ({unit})" if unit else name
    return replace(table, header=tuple(header))


def series_of(table: Table, times: Sequence[str], is_unit: Callable[[str], bool]) -> Iterator[Series]:
    """`is_unit` knows the names of the field's wells and plant."""
    header = (table := _named_from_above(table)).header
    tag, value, well, time = (find(header, names) for names in (_TAG, _VALUE, _WELL, times))
    if (
        well is None
        and (vague := find(header, ("id", "name"))) is not None
        and any(map(is_unit, set(table.texts(vague))))
    ):
        well = vague
    shared = well is not None and len(set(table.texts(well))) > 1
    if tag is not None and value is not None:
        # Wonderware has OPC's code beside its own, in which 0 is good. The first of these is enough.
        marks = [find(header, names) for names in ((*_QUALITY, *_STATUS), _TRUE_IF_GOOD, _TRUE_IF_BAD)]
        found, unit = tuple(mark for mark in marks if mark is not None), find(header, _UNIT)
        for owner, rows in [(None, table)] if well in (None, tag) else _grouped(table, well or 0):
            yield from (
                Series(name, part, value, time or 0, found, owner, unit, shared)
                for name, part in _grouped(rows, tag)
            )
        return
    for owner, rows in [(None, table)] if well is None else _grouped(table, well):
        yield from (each._replace(well=owner, shared=shared) for each in _columns(rows, times, well))


def _columns(table: Table, times: Sequence[str], well: int | None) -> Iterator[Series]:
    """A time belongs to the tag that it names, or else to those after it. A quality, to the one before it."""
    header = table.header
    clocks = {index: owner for index, cell in enumerate(header) if (owner := _role(cell, times)) is not None}
    marks = {index: owner for index, cell in enumerate(header) if (owner := _role(cell, _MARKS)) is not None}
    values = [index for index, cell in enumerate(header) if cell and index not in (*clocks, *marks, well)]
    # In a pair of `date` and `time`, the date stands for both.
    bare = [
        i
        for i, owner in clocks.items()
        if not owner
        and not (
            i == find(header, ["time"]) and find(header, ["date"]) is not None and find(header, times) != i
        )
    ]
    trailing = len(bare) > 1 and bool(values) and values[0] < bare[0]
    for index in values:
        name, unit = split_header(header[index])
        tag = _role(header[index], _VALUE) or name
        own_time, own_marks = (
            [i for i, owner in found.items() if plain(owner) == plain(tag)] for found in (clocks, marks)
        )
        near = [i for i in bare if i > index][:1] if trailing else [i for i in bare if i < index][-1:]
        unnamed = [i for i, owner in marks.items() if not owner]
        if len({plain(header[i]).partition(".")[0] for i in unnamed}) < len(unnamed):
            unnamed = [i for i in unnamed if i > index and not any(index < other < i for other in values)]
        if not (time := own_time or near or bare):
            continue
        yield Series(
            header[index] if tag == name else f"{tag} ({unit})" if unit else tag,
            table,
            index,
            time[0],
            (*own_marks, *unnamed),
        )


def quality_rule(table: Table, column: int, good: Sequence[object]) -> Callable[[str], bool]:
    """Whether a cell of this column says good. An empty one does."""
    header, marks = table.header[column], set(table.texts(column)) - {""}
    if _role(header, (*_TRUE_IF_GOOD, *_TRUE_IF_BAD)) is not None:
        wanted = _role(header, _TRUE_IF_GOOD) is not None
        return lambda mark: not mark or (code_of(mark) not in (None, 0) or is_good(mark)) == wanted
    codes = {code for mark in marks if (code := code_of(mark)) is not None}
    zero, shown = zero_means_good(codes), ", ".join(sorted(marks)[:8])[:100]
    if not good and zero is None:
        raise InputError(
            f"{table.source}: {header}: of the quality codes {shown}, it is open which are good; give --good"
        )
    kept = {mark for mark in marks if is_good(mark, good, bool(zero))}
    if (
        not (good or kept or codes)
        and _role(header, _STATUS) is not None
        and not re.search("bad|fail|uncertain", shown, re.I)
    ):
        log.warning(
            "%s: %s holds no quality (%s), and is not used; if it does, give --good",
            table.source,
            header,
            shown,
        )
        return lambda _: True
    if not good and codes == {0}:
        log.warning("%s: %s is always 0, which is taken as good, as in OPC UA and PI", table.source, header)
    return lambda mark: not mark or mark in kept
