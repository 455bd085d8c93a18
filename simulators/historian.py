"""A historian's export as telemetry: a column for each tag, or a row for each reading."""

import json
import logging
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

import pydantic
from pydantic import with_config

from ..daemon.inputs.messages import TELEMETRY, RejectedError, quantity_of
from ..daemon.inputs.sources import Sources
from ..daemon.inputs.topics import Topics
from ..optimizer import Field, InputError
from ..optimizer.files.grids import Row
from ..optimizer.files.layout import read_table
from ..optimizer.files.measures import converter, split_header
from ..optimizer.files.table import Table
from ..optimizer.values import CLOSED
from .traffic import Received

log = logging.getLogger(__name__)

_TIME_NAMES = ("timestamp", "time stamp", "datetime", "date time", "date/time", "date", "time", "ts")
_TAG_NAMES = ("tag", "tagname", "tag name", "name")
_UNIT_NAMES = ("unit", "units", "uom", "eu", "eng units", "engunits")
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


def _plain(name: str) -> str:
    return " ".join(name.casefold().replace("_", " ").split())


class _Targets:
    def __init__(self, historian: Historian, field: Field) -> None:
        self._sources, self._units = Sources(field), field.units
        self._mapped = {_plain(name): (name, target) for name, target in historian.columns.items()}
        self._seen: set[str] = set()
        self._ids = {_plain(source.id): source.id for source in self._sources.members}
        self._ids |= {_plain(name): name for name in (*self._sources.networks, *self._sources.wells)}

    def unseen(self) -> list[str]:
        return [name for key, (name, _) in self._mapped.items() if key not in self._seen]

    def find(self, header: str, place: str, stated: str | None) -> _Target | None:
        """None for a column that is neither mapped nor named as a signal."""
        name, unit = split_header(header)
        unit = unit or stated
        key = next((key for key in map(_plain, (header, name)) if key in self._mapped), None)
        if key is not None:
            self._seen.add(key)
            name, mapped_unit = split_header(self._mapped[key][1])
            unit = mapped_unit or unit
        unit_id, _, signal = name.rpartition(".")
        signal = _plain(signal).replace(" ", "_")
        kinds = [
            kind for kind, model in TELEMETRY.items() if signal != "time" and signal in model.model_fields
        ]
        if key is None and not (kinds and unit_id):
            return None
        cause = f"{name!r} should be ID.SIGNAL, such as W1.injection"
        if kinds and unit_id:
            cause = f"the field has no {' or '.join(kinds)} {unit_id!r}"
        for kind in kinds:
            for candidate in (unit_id, self._ids.get(_plain(unit_id), unit_id)):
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


def _column(header: Sequence[str], names: Sequence[str]) -> int | None:
    plain = [_plain(split_header(cell)[0]) for cell in header]
    return next((plain.index(name) for name in names if name in plain), None)


def _readings(path: Path, historian: Historian, targets: _Targets) -> Iterator[tuple[float, _Target, float]]:
    names = (_plain(historian.time),) if historian.time else _TIME_NAMES

    def is_header(cells: Sequence[str]) -> bool:
        times = (_plain(split_header(cell)[0]) in names for cell in cells if cell)
        # A title such as `Date:, 2026-01-15` is no header, since no name starts with a year.
        return set(times) == {True, False} and not any(
            re.match(r"\d+[-/.]\d+[-/.]\d", cell) for cell in cells
        )

    wanted = "a column of times, named `timestamp` or by --time"
    table = read_table(path, is_header, encoding=historian.encoding, wanted=wanted)
    day = _column(table.header, names) or 0
    hour = _column(table.header, ["time"]) if day == _column(table.header, ["date"]) else None
    times = dict(zip(table.lines, table.times(day, historian.date_order, historian.zone, hour), strict=True))
    series = list(_series(table, targets))
    if not series:
        raise InputError(
            f"{path}: no column or tag is named ID.SIGNAL, or mapped to one with --column; "
            f"its header is {', '.join(table.header)[:300]}"
        )
    numeric = tuple({column for *_, column in series})
    for target, part, column in series:
        numbers = replace(part, numeric=numeric).numbers(column, historian.decimal, skip_text=True)
        words: Counter[str] = Counter()
        for line, number, text in zip(part.lines, numbers, part.texts(column), strict=True):
            value = _SWITCH.get(text.casefold(), number) if target.signal == "on" else number
            if value is None:
                words.update([text[:40]] if text else [])
            else:
                if (time := times[line]) is None:
                    raise InputError(f"{path}:{line}: a reading without a time")
                yield time, target, target.convert(value)
        if words:
            shown = ", ".join(f"{word!r} ({count})" for word, count in words.most_common(5))
            log.warning("%s: %s.%s: taken as gaps: %s", path, target.id, target.signal, shown)


def _series(table: Table, targets: _Targets) -> Iterator[tuple[_Target, Table, int]]:
    """Each signal, with the rows and the column that hold its values."""
    tag, value, quality = (_column(table.header, names) for names in (_TAG_NAMES, ["value"], ["quality"]))
    unit = None
    if tag is None or value is None:
        named = [(name, table, column) for column, name in enumerate(table.header)]
    else:
        unit = _column(table.header, _UNIT_NAMES)
        rows: dict[str, list[Row]] = {}
        marks = [""] * len(table.rows) if quality is None else table.texts(quality)
        for name, row, mark in zip(table.texts(tag), table.rows, marks, strict=True):
            rows.setdefault(name, []).extend([] if mark.casefold().startswith("bad") else [row])
        named = [(name, replace(table, rows=its), value) for name, its in rows.items()]
    sources: dict[tuple[str, str, str], str] = {}
    for name, part, column in named:
        stated = set() if unit is None else set(part.texts(unit)) - {"", "-"}
        if target := targets.find(name, table.source, min(stated, default=None)):
            if len(stated) > 1:
                raise InputError(
                    f"{table.source}: {name!r} has several units: {', '.join(sorted(stated))[:100]}"
                )
            signal = target.kind, target.id, target.signal
            if signal in sources:
                raise InputError(f"{table.source}: {sources[signal]!r} and {name!r} are both the same signal")
            sources[signal] = name
            yield target, part, column
