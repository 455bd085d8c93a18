"""The parts that an export's columns play: times, wells, tags, values, units and quality."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...optimizer import InputError
from ...optimizer.files.layout.heading import in_unit
from ...optimizer.files.meanings import Column, confirm_guess, is_row_number
from ...optimizer.files.measures import split_header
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
    free = [index for index, name in enumerate(header) if name and not has_role(name, signals)]
    free = [index for index in free if index not in (well, value, unit)]
    in_header = any(map(signals.is_signal, header))
    if "tag" not in told and not in_header and (tag is None or not _holds(table, tag, signals.is_signal)):
        guess = _guess(table, "tag", [index for index in free if _holds(table, index, signals.is_signal)])
        tag = tag if guess is None else guess
    if value is None and tag is not None and ("tag" in told or _holds(table, tag, signals.is_signal)):
        value = None if in_header else _value(table, [index for index in free if index != tag])
    if tag is None or value is None:
        tag = value = None
    tags = table.header if tag is None else list(set(table.texts(tag)))
    if well is None and signals.need_a_well(tags):
        well = _guess(
            table, "well", [index for index in free if index != tag and _holds_wells(table, index, signals)]
        )
    return Roles(well, tag, value, unit if tag is not None else None)


def has_role(header: str, signals: Signals) -> bool:
    """Whether it heads times or quality, or is to be ignored."""
    return header == "ignore" or owner_in(header, (*signals.times, *TIME, *MARKS)) is not None


def _holds(table: Table, index: int, is_wanted: Callable[[str], bool]) -> bool:
    return table.holds_names(index) and any(map(is_wanted, set(table.texts(index))))


def _holds_wells(table: Table, index: int, signals: Signals) -> bool:
    """Under `id` or `name` it may also be plant, and wells named by numbers."""
    if plain(table.header[index]) in ("id", "name"):
        return any(map(signals.is_known, set(table.texts(index))))
    return _holds(table, index, signals.is_well)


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
