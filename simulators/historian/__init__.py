"""A historian's export as telemetry."""

import json
import logging
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Literal

import pydantic
from pydantic import with_config

from ...daemon.inputs.topics import Topics
from ...optimizer import Field, InputError
from ...optimizer.files.table import listed
from ...optimizer.values import CLOSED
from ..traffic import Received
from .quality import quality_rule
from .roles import find
from .shapes import Export, Series, read_export
from .signals import Signals, Target

log = logging.getLogger(__name__)

_SWITCH = dict.fromkeys(("true", "on", "open", "yes"), 1.0) | dict.fromkeys(
    ("false", "off", "closed", "no"), 0.0
)


@with_config(CLOSED)
@dataclass(frozen=True, slots=True, kw_only=True)
class Historian:
    files: Annotated[tuple[Path, ...], pydantic.Field(min_length=1)]
    columns: dict[str, str] = field(default_factory=dict)
    """From a column or tag to `ID.SIGNAL (unit)`. One that is already named so needs no entry."""
    time: str | None = None
    """The column of times, if it has no usual name."""
    zone: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    good: tuple[str | int, ...] = ()
    """The marks of good quality, if the file's codes leave that open."""


def read_historian(
    historian: Historian, field: Field, topics: Topics, folder: Path = Path()
) -> Iterator[Received]:
    """Each unit's readings at each time as one message, in order of time. Empty cells are gaps."""
    signals = Signals(field, historian.columns, historian.time)
    found: dict[tuple[float, str, str], dict[str, float]] = {}
    for path in historian.files:
        clashes = 0
        for time, target, value in _readings(folder / path, historian, signals):
            clashes += (
                found.setdefault((time, target.kind, target.id), {}).setdefault(target.signal, value) != value
            )
        if clashes:
            why = "as when the clocks go back, or times lack their seconds"
            log.warning("%s: %d readings are left out that repeat a time, %s", path, clashes, why)
    if signals.unknown:
        log.warning(
            "Left out, since the field has no such wells: %s", ", ".join(sorted(signals.unknown))[:300]
        )
    if missing := signals.unseen():
        raise InputError(
            f"{folder / historian.files[0]}: there is no column or tag {', '.join(map(repr, missing))}"
        )
    if not found:
        raise InputError(f"{folder / historian.files[0]}: the columns that name a signal hold no readings")
    for (time, kind, name), values in sorted(found.items()):
        # A reading that the daemon will refuse goes alone, so that it takes no good one with it.
        for part in ({k: v for k, v in sorted(values.items()) if (v >= 0) == good} for good in (True, False)):
            if part:
                yield Received(
                    time, topics.make("telemetry", kind, name), json.dumps({"time": time} | part).encode()
                )


def _readings(path: Path, historian: Historian, signals: Signals) -> list[tuple[float, Target, float]]:
    export = read_export(path, signals, historian.encoding)
    series, unused = _signals(export, signals)
    table = replace(export.table, numeric=tuple({each.column for _, each in series}))
    if not series and table.rows:
        raise InputError(
            f"{path}: no column or tag is named ID.SIGNAL, or mapped to one with --column, which can also name "
            f"the columns of the well, tag and value. It has {listed(unused or table.header)[:300]}"
        )
    if unused:
        table.note(f"{table.source}: columns or tags not used: {listed(unused)}")

    @cache
    def times_in(day: int) -> dict[int, float | None]:
        hour = find(table.header, ["time"]) if day == find(table.header, ["date"]) else None
        return dict(
            zip(table.lines, table.times(day, historian.date_order, historian.zone, hour), strict=True)
        )

    rule = cache(lambda column: quality_rule(table, column, historian.good))
    readings, mark = [], table.decimal_mark()
    for target, each in series:
        times = times_in(each.time)
        _require_one_source(each, times, export)
        for line, value in _values(each, target, signals, rule, historian.decimal, mark):
            if (time := times[line]) is None:
                table.drop(line, "a reading without a time")
            else:
                readings.append((time, target, value))
    table.settle()
    return readings


def _signals(export: Export, signals: Signals) -> tuple[list[tuple[Target, Series]], list[str]]:
    """The series that are signals, and the names of the columns and tags that are not used."""
    table, sources = export.table, dict[tuple[str, str, str], Series]()
    found, passed = [], []
    for each in export.series:
        if (target := signals.find(each.name, table.source, each.well, each.shared)) is None:
            passed.append(each)
            continue
        first = sources.setdefault((target.kind, target.id, target.signal), each)
        if (first.name, first.column) != (each.name, each.column):
            raise InputError(
                f"{table.source}: {first.name!r} and {each.name!r} are both the same signal; "
                "set one aside with --column 'NAME=ignore'"
            )
        found.append((target, each))
    used = {each.name for _, each in found}
    unused = [
        each.name
        for each in passed
        if each.name not in used and not signals.role_of(each.name) and each.table.is_filled(each.column)
    ]
    return found, list(dict.fromkeys([*unused, *map(table.label, export.spare)]))


def _require_one_source(series: Series, times: dict[int, float | None], export: Export) -> None:
    """Rows that share their times, and that a column of names tells apart, are not of one instrument."""
    rows = series.table
    stamps = [times[line] for line in rows.lines]
    if len(set(stamps)) == len(stamps):
        return
    readings = zip(stamps, rows.texts(series.column), strict=True)
    timed = [(row, stamp, value) for row, (stamp, value) in enumerate(readings) if stamp and value]
    distinct = len({(stamp, value) for _, stamp, value in timed})
    if len({stamp for _, stamp, _ in timed}) == distinct:
        return
    for index in _others(series, export):
        names = rows.texts(index)
        if len({(stamp, names[row]) for row, stamp, _ in timed}) == len(timed):
            header = rows.label(index)
            raise InputError(
                f"{rows.source}: {series.name} has several values at one time, which differ in {header!r}. "
                f"Keep only one's rows, or say what that is with --column '{header}=well' or '{header}=ignore'"
            )


def _others(series: Series, export: Export) -> list[int]:
    """The columns of names that are filled in every row, and that play no part."""
    columns = {*export.spare, *(each.column for each in export.series)} - {series.column}
    return [index for index in sorted(columns) if series.table.names_each_row(index)]


def _values(
    series: Series,
    target: Target,
    signals: Signals,
    rule: Callable[[int], Callable[[str], bool]],
    decimal: str | None,
    usual_mark: str | None,
) -> Iterator[tuple[int, float]]:
    """Each good reading's line, and its value in the field's units. The gaps are counted in a warning."""
    rows = series.table
    bad = {
        line: f"{rows.header[column]} {text[:30]}"
        for column in series.marks
        for line, text in zip(rows.lines, rows.texts(column), strict=True)
        if not rule(column)(text)
    }
    gaps, rows = Counter(bad.values()), replace(rows, rows=[row for row in rows.rows if row[0] not in bad])
    convert, unit = partial(signals.converter, target.signal), target.unit or series.unit
    numbers = rows.converted(series.column, convert, unit, decimal, skip_text=True, otherwise=usual_mark)
    for line, number, text in zip(rows.lines, numbers, rows.texts(series.column), strict=True):
        value = _SWITCH.get(text.casefold(), number) if target.signal == "on" else number
        if value is not None:
            yield line, value
        elif text:
            gaps[text[:40]] += 1
    if gaps:
        shown = ", ".join(f"{word!r} ({count})" for word, count in gaps.most_common(5))
        log.warning("%s: %s.%s: taken as gaps: %s", rows.source, target.id, target.signal, shown)
