"""The parts that an export's columns play: times, wells, tags, values, units and quality."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...optimizer import InputError
from ...optimizer.files.layout.heading import in_unit
from ...optimizer.files.meanings import Column, confirm_guess, is_row_number
from ...optimizer.files.measures import is_amount, split_header
from ...optimizer.files.table import Table
from .signals import Signals, plain

TIME = (
    *("timestamp", "time stamp", "datetime", "date time", "date/time", "ip trend time", "timestring"),
    *("date", "time", "ts", "t stamp"),
)
VALUE = ("value", "ip trend value", "varvalue", "val", "avg", "average")
QUALITY = (
    "opcquality",
    "opc quality",
    "qualitydetail",
    "quality",
    "quality code",
    "qualitycode",
    "ip trend qlevel",
)
STATUS = ("status", "statuscode", "status code", "ip trend qstatus")
TRUE_IF_GOOD = ("good", "isgood", "is good", "valid", "validity")
TRUE_IF_BAD = ("questionable", "isquestionable", "bad")
MARKS = (*QUALITY, *STATUS, *TRUE_IF_GOOD, *TRUE_IF_BAD)
_TAG = ("tag", "tagname", "tag name", "tagpath", "tag path", "varname", "point", "pi point", "item", "name")
_WELL = ("well", "well name", "wellname", "well id", "wellbore")
_UNIT = ("unit", "units", "uom", "eu", "eng units", "engunits", "ip eng units", "unitsabbreviation")


class Roles(NamedTuple):
    """With a `tag` and a `value` there is a row for each reading. Otherwise there is a column for each tag."""

    well: int | None
    tag: int | None
    value: int | None
    unit: int | None


def owner_in(header: str, names: Sequence[str]) -> str | None:
    """None unless the header is one of `names`, alone or after a tag. Then that tag, or the empty text."""
    name = re.sub(r"\.\d+$", "", split_header(header)[0])  # a repeated header, as pandas numbers it
    if plain(name) in names:
        return ""
    cuts = (gap for gap in re.finditer(r"[\s._:|-]+", name) if plain(name[gap.end() :]) in names)
    return next((name[: gap.start()] for gap in cuts), None)


def find(header: Sequence[str], names: Sequence[str]) -> int | None:
    found = [plain(split_header(cell)[0]) for cell in header]
    return next((found.index(name) for name in names if name in found), None)


def as_told(table: Table, signals: Signals) -> tuple[Table, dict[str, int]]:
    """The table in which each column that the user gave a role has that role's name, and those columns."""
    header, told = list(table.header), dict[str, int]()
    for index in range(len(header)):
        if role := signals.role_of(table.label(index)):
            name, unit = split_header(role)
            header[index] = (
                name if name == "ignore" else in_unit(name, unit or split_header(header[index])[1])
            )
            if told.setdefault(name, index) != index and name in ("well", "tag"):
                raise InputError(f"{table.source}: --column names two columns as the {name}")
    return replace(table, header=tuple(header)), told


def roles_in(table: Table, told: Mapping[str, int], signals: Signals) -> Roles:
    """By the user's word, or the usual names, or else by what the cells hold."""
    header = [name if index not in told.values() else "" for index, name in enumerate(table.header)]
    well, tag, value, unit = (
        told.get(role, find(header, names))
        for role, names in (("well", _WELL), ("tag", _TAG), ("value", VALUE), ("unit", _UNIT))
    )
    free = [index for index, name in enumerate(header) if name and not _has_role(name, signals)]
    free = [index for index in free if index not in (well, value, unit)]
    if "tag" not in told:
        tag = _tag(table, tag, value, free, signals)
    if tag is None:
        value = unit = None
    elif value is None:
        value = _value(table, [index for index in free if index != tag])
    tags = table.header if tag is None else set(table.texts(tag))
    if well is None and signals.need_a_well(tags):
        candidates = [
            index for index in free if index not in (tag, value) and _holds_wells(table, index, signals)
        ]
        well = _guess(table, "well", candidates)
    return Roles(well, tag, value, unit)


def _tag(
    table: Table, named: int | None, value: int | None, free: Sequence[int], signals: Signals
) -> int | None:
    """The column whose cells name signals, unless the header does. `named` is the one with a usual name."""
    if not any(map(signals.is_signal, table.header)):
        candidates = [index for index in free if _holds_tags(table, index, signals)]
        if candidates:
            return named if named in candidates else _guess(table, "tag", candidates)
    return None if value is None else named


def _has_role(header: str, signals: Signals) -> bool:
    """Whether it heads times or quality, or is to be ignored."""
    return header == "ignore" or owner_in(header, (*signals.times, *TIME, *MARKS)) is not None


def _holds_tags(table: Table, index: int, signals: Signals) -> bool:
    """The first cell spares a search through a million numbers or times."""
    first = next(filter(None, table.texts(index)), "")
    if not (table.holds_names(index) or signals.is_mapped(first)):
        return False
    return any(map(signals.is_signal, set(table.texts(index))))


def _holds_wells(table: Table, index: int, signals: Signals) -> bool:
    """Under `id` or `name` it may also be plant. Numbers may match a well's name by chance, so all must."""
    header, texts = table.header[index], set(table.texts(index)) - {""}
    if plain(header) in ("id", "name"):
        return any(map(signals.is_known, texts))
    wells = list(filter(signals.is_well, texts))
    only_wells = len(wells) == len(texts) > 0 and not signals.is_signal(header)
    return only_wells or not all(map(is_amount, wells))


def _value(table: Table, free: Sequence[int]) -> int | None:
    numeric = [index for index in free if table.holds_numbers(index) and not is_row_number(table, index)]
    if not numeric:
        raise InputError(
            f"{table.source}: no column holds the tags' values; name it with --column 'HEADER=value'"
        )
    return _guess(table, "value", numeric)


def _guess(table: Table, role: str, candidates: Sequence[int]) -> int | None:
    if not candidates:
        return None
    first, *others = candidates
    rivals = [index for index in others if table.texts(index) != table.texts(first)]
    confirm_guess(table, Column(first, role, None), role, rivals)
    return first
