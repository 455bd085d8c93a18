"""A historian's export as telemetry."""

import json
import logging
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

import pydantic
from pydantic import with_config

from ...daemon.inputs.messages import TELEMETRY, RejectedError, quantity_of
from ...daemon.inputs.sources import Sources
from ...daemon.inputs.topics import Topics
from ...optimizer import Field, InputError
from ...optimizer.files.columns import RATE_NAMES, SHARED_NAMES, name_key
from ...optimizer.files.layout import read_table
from ...optimizer.files.measures import converter, split_header
from ...optimizer.files.table import Table
from ...optimizer.values import CLOSED
from ..traffic import Received
from .shapes import Series, find, is_header, plain, quality_rule, series_of, time_names

log = logging.getLogger(__name__)

_USUAL = {
    name_key(name): signal
    for signal in ("injection", "liquid", "outlet_pressure", "supply_pressure")
    for name in (RATE_NAMES | SHARED_NAMES)[signal].split(",")
}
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


class _Target(NamedTuple):
    kind: str
    id: str
    signal: str
    convert: Callable[[float], float]


def read_historian(
    historian: Historian, field: Field, topics: Topics, folder: Path = Path()
) -> Iterator[Received]:
    """Each unit's readings at each time as one message, in order of time. Empty cells are gaps."""
    targets, found = _Targets(historian, field), dict[tuple[float, str, str], dict[str, float]]()
    for path in historian.files:
        clashes = 0
        for time, target, value in _readings(folder / path, historian, targets):
            clashes += (
                found.setdefault((time, target.kind, target.id), {}).setdefault(target.signal, value) != value
            )
        if clashes:
            why = "as when the clocks go back, or times lack their seconds"
            log.warning("%s: %d readings are left out that repeat a time, %s", path, clashes, why)
    if targets.unknown:
        log.warning(
            "Left out, since the field has no such wells: %s", ", ".join(sorted(targets.unknown))[:300]
        )
    if missing := targets.unseen():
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


class _Targets:
    def __init__(self, historian: Historian, field: Field) -> None:
        self._sources, self._units = Sources(field), field.units
        self._mapped = {plain(name): (name, target) for name, target in historian.columns.items()}
        self._seen, self.unknown = set[str](), set[str]()
        self._wells = set(map(plain, self._sources.wells))
        self._ids = {plain(source.id): source.id for source in self._sources.members}
        self._ids |= {plain(name): name for name in (*self._sources.networks, *self._sources.wells)}

    def knows(self, name: str) -> bool:
        return plain(name) in self._ids

    def unseen(self) -> list[str]:
        return [name for key, (name, _) in self._mapped.items() if key not in self._seen]

    def find(
        self, header: str, place: str, stated: str | None, well: str | None, shared: bool
    ) -> _Target | None:
        """None for a column that is neither mapped nor named as a signal. `well` is the one that its rows name."""
        name, unit = split_header(header)
        unit = unit or stated
        key = next((key for key in map(plain, (header, name)) if key in self._mapped), None)
        if key is not None:
            self._seen.add(key)
            name, mapped_unit = split_header(self._mapped[key][1])
            unit = mapped_unit or unit
        unit_id, _, signal = name.rpartition(".")
        signal = plain(signal).replace(" ", "_")
        if well is not None:
            if shared and unit_id and plain(unit_id) != plain(well) and plain(unit_id) in self._wells:
                return None  # these rows are another well's
            if not unit_id and plain(well) not in self._ids:
                self.unknown.add(well)
                return None
            unit_id, signal = unit_id or well, _USUAL.get(name_key(signal), signal)
        kinds = [
            kind for kind, model in TELEMETRY.items() if signal != "time" and signal in model.model_fields
        ]
        if key is None and not (kinds and unit_id):
            return None
        cause = f"{name!r} should be ID.SIGNAL, such as W1.injection"
        if kinds and unit_id:
            cause = f"the field has no {' or '.join(kinds)} {unit_id!r}"
        for kind in kinds:
            for candidate in (unit_id, self._ids.get(plain(unit_id), unit_id)):
                try:
                    self._sources.find(kind, candidate)
                except RejectedError:
                    continue
                return _Target(kind, candidate, signal, self._converter(signal, unit, f"{place}: {header}"))
        raise InputError(f"{place}: {header}: {cause}")

    def _converter(self, signal: str, unit: str | None, place: str) -> Callable[[float], float]:
        try:
            return converter(unit, quantity_of(signal), self._units) if unit and signal != "on" else float
        except InputError as error:
            raise InputError(f"{place}: {error}") from None


def _readings(path: Path, historian: Historian, targets: _Targets) -> Iterator[tuple[float, _Target, float]]:
    names, wanted = time_names(historian.time), "a column of times, named `timestamp` or by --time"
    table = read_table(
        path, lambda cells: is_header(cells, names), encoding=historian.encoding, wanted=wanted
    )
    table.forgive()
    series = list(_signals(table, names, targets))
    if not series:
        raise InputError(
            f"{path}: no column or tag is named ID.SIGNAL, or mapped to one with --column; "
            f"its header is {', '.join(table.header)[:300]}"
        )

    @cache
    def times_in(day: int) -> dict[int, float | None]:
        hour = find(table.header, ["time"]) if day == find(table.header, ["date"]) else None
        return dict(
            zip(table.lines, table.times(day, historian.date_order, historian.zone, hour), strict=True)
        )

    rule = cache(lambda column: quality_rule(table, column, historian.good))
    table = replace(table, numeric=tuple({each.column for _, each in series}))
    readings, mark = [], historian.decimal or table.decimal_mark()
    for target, each in series:
        part, times, gaps = each.table, times_in(each.time), Counter[str]()
        bad = {
            line: f"{table.header[column]} {text[:30]}"
            for column in each.marks
            for line, text in zip(part.lines, part.texts(column), strict=True)
            if not rule(column)(text)
        }
        gaps.update(bad.values())
        part = replace(part, rows=[row for row in part.rows if row[0] not in bad])
        numbers = part.numbers(each.column, historian.decimal, skip_text=True, otherwise=mark)
        for line, number, text in zip(part.lines, numbers, part.texts(each.column), strict=True):
            value = _SWITCH.get(text.casefold(), number) if target.signal == "on" else number
            if value is None:
                gaps.update([text[:40]] if text else [])
            elif (time := times[line]) is None:
                table.drop(line, "a reading without a time")
            else:
                readings.append((time, target, target.convert(value)))
        if gaps:
            shown = ", ".join(f"{word!r} ({count})" for word, count in gaps.most_common(5))
            log.warning("%s: %s.%s: taken as gaps: %s", path, target.id, target.signal, shown)
    table.settle(log.warning)
    yield from readings


def _signals(table: Table, times: Sequence[str], targets: _Targets) -> Iterator[tuple[_Target, Series]]:
    sources: dict[tuple[str, str, str], str] = {}
    for each in series_of(table, times, targets.knows):
        stated = set() if each.unit is None else set(each.table.texts(each.unit)) - {"", "-"}
        if target := targets.find(each.name, table.source, min(stated, default=None), each.well, each.shared):
            if len(stated) > 1:
                raise InputError(
                    f"{table.source}: {each.name!r} has several units: {', '.join(sorted(stated))[:100]}"
                )
            first = sources.setdefault((target.kind, target.id, target.signal), f"{each.name}|{each.column}")
            if first != f"{each.name}|{each.column}":
                raise InputError(
                    f"{table.source}: {first.rpartition('|')[0]!r} and {each.name!r} are both the same signal"
                )
            yield target, each
