"""A historian's export as telemetry: a column for each tag, or a row for each reading."""

import json
import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

import pydantic
from pydantic import with_config

from ..daemon.messages import (
    ManifoldTelemetry,
    NetworkTelemetry,
    RejectedError,
    SeparatorTelemetry,
    WellTelemetry,
)
from ..daemon.sources import Sources
from ..daemon.topics import Topics
from ..optimizer import Field, InputError
from ..optimizer.units import Quantity
from ..optimizer.values import CLOSED
from .traffic import Received

try:
    from ..optimizer.files.measures import converter, split_header
    from ..optimizer.files.table import Table, read_table
except ImportError:
    Table = None

log = logging.getLogger(__name__)

_SIGNALS = {
    "well": WellTelemetry,
    "separator": SeparatorTelemetry,
    "manifold": ManifoldTelemetry,
    "network": NetworkTelemetry,
}
_TIME_NAMES = ("timestamp", "time stamp", "datetime", "date time", "date/time", "time", "date", "ts")
_TAG_NAMES = ("tag", "tagname", "tag name", "name")


@with_config(CLOSED)
@dataclass(frozen=True, slots=True, kw_only=True)
class Historian:
    files: Annotated[tuple[Path, ...], pydantic.Field(min_length=1)]
    columns: dict[str, str] = field(default_factory=dict)
    """From a column or tag to `ID.SIGNAL (unit)`. One that is already named so needs no entry."""
    time: str | None = None
    """The column of times, if it has no usual name."""
    zone: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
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
        for time, target, value in _readings(folder / path, historian, targets):
            found.setdefault((time, target.kind, target.id), {})[target.signal] = value
    if missing := targets.unseen():
        raise InputError(f"{historian.files[0]}: there is no column or tag {', '.join(map(repr, missing))}")
    for (time, kind, name), values in sorted(found.items()):
        # A reading that the daemon will refuse goes alone, so that it takes no good one with it.
        for part in ({k: v for k, v in values.items() if (v >= 0) == good} for good in (True, False)):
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

    def find(self, header: str, place: str) -> _Target | None:
        """None for a column that is neither mapped nor named as a signal."""
        name, unit = split_header(header)
        key = next((key for key in map(_plain, (header, name)) if key in self._mapped), None)
        if key is not None:
            self._seen.add(key)
            name, mapped_unit = split_header(self._mapped[key][1])
            unit = mapped_unit or unit
        unit_id, _, signal = name.rpartition(".")
        signal = _plain(signal).replace(" ", "_")
        kinds = [
            kind for kind, model in _SIGNALS.items() if signal != "time" and signal in model.model_fields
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
        liquid = signal.startswith(("liquid", "water"))
        quantity: Quantity = "pressure" if signal.endswith("pressure") else "liquid" if liquid else "gas"
        try:
            return converter(unit, quantity, self._units) if unit and signal != "on" else float
        except InputError as error:
            raise InputError(f"{place}: {error}") from None


def _column(header: tuple[str, ...], names: tuple[str, ...]) -> int | None:
    plain = [_plain(split_header(cell)[0]) for cell in header]
    return next((plain.index(name) for name in names if name in plain), None)


def _readings(path: Path, historian: Historian, targets: _Targets) -> Iterator[tuple[float, _Target, float]]:
    time_names = (_plain(historian.time),) if historian.time else _TIME_NAMES

    def is_header(cells: object) -> bool:
        row = tuple(str(cell) for cell in cells if cell)  # type: ignore[attr-defined]
        return len(row) > 1 and _column(row, time_names) is not None

    table = read_table(path, is_header=is_header, encoding=historian.encoding)
    clock, tag, value = (_column(table.header, names) for names in (time_names, _TAG_NAMES, ("value",)))
    if clock is None:
        raise InputError(f"{path}: no column holds the times; name one `timestamp`")
    times = table.times(clock, date_order=historian.date_order, zone=historian.zone)
    if tag is not None and value is not None:
        tags = table.texts(tag)
        known = {name: targets.find(name, str(path)) for name in set(tags)}
        columns = [(value, [known[name] for name in tags])]
    else:
        named = ((at, targets.find(name, str(path))) for at, name in enumerate(table.header) if at != clock)
        columns = [(at, [target] * len(times)) for at, target in named if target]
    if not any(any(rows) for _, rows in columns):
        raise InputError(
            f"{path}: no column or tag is named ID.SIGNAL, or mapped to one; "
            f"its header is {', '.join(table.header)[:300]}"
        )
    for at, rows in columns:
        for line, time, target, number in zip(
            table.lines, times, rows, _numbers(table, at, historian), strict=True
        ):
            if target and number is not None:
                if time is None:
                    raise InputError(f"{path}:{line}: a reading without a time")
                yield time, target, target.convert(number)


def _numbers(table: Table, column: int, historian: Historian) -> list[float | None]:
    return table.numbers(column, decimal=historian.decimal)
