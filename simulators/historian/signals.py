"""From the name of a column or tag to a signal of the field."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ...daemon.inputs.messages import TELEMETRY, RejectedError, quantity_of
from ...daemon.inputs.sources import Sources
from ...optimizer import Field, InputError
from ...optimizer.files.meanings import USUAL_SIGNALS, halves, name_key
from ...optimizer.files.measures import Convert, converter, split_header

_ROLES = ("time", "date", "well", "tag", "value", "unit", "quality", "ignore")


def plain(name: str) -> str:
    return " ".join(name.casefold().replace("_", " ").split())


class Target(NamedTuple):
    kind: str
    id: str
    signal: str
    unit: str | None


class _Named(NamedTuple):
    """What a name says. `id` is empty if it leaves the well open."""

    id: str
    signal: str
    unit: str | None = None
    mapped: bool = False


def _kinds(signal: str) -> list[str]:
    return [kind for kind, model in TELEMETRY.items() if signal != "time" and signal in model.model_fields]


def _key(text: str) -> str:
    return plain(text).replace(" ", "_")


def _signal(text: str) -> str | None:
    return _key(text) if _kinds(_key(text)) else USUAL_SIGNALS.get(name_key(text))


class Signals:
    def __init__(self, field: Field, columns: Mapping[str, str], time: str | None) -> None:
        """`columns` and `time` are as the user gave them."""
        self.field, self._sources = field, Sources(field)
        self._mapped = {plain(name): (name, target) for name, target in columns.items()}
        self._seen, self.unknown = set[str](), set[str]()
        self._wells = set(map(plain, self._sources.wells))
        self._ids = {plain(source.id): source.id for source in self._sources.members}
        self._ids |= {plain(name): name for name in (*self._sources.networks, *self._sources.wells)}
        self.times = [plain(time)] if time else []
        """The names that the user gave to columns of times."""

    def is_known(self, name: str) -> bool:
        """Whether it is one of the field's wells or plant."""
        return plain(name) in self._ids

    def is_well(self, name: str) -> bool:
        return plain(name) in self._wells

    def is_signal(self, header: str) -> bool:
        return self._read(header) is not None

    def count_in(self, cells: Iterable[str]) -> tuple[int, int]:
        """How many name a well, plant or tag, and how many only a signal, as a description may too."""
        named = [_Named(cell, "") if self.is_known(cell) else self._read(cell) for cell in cells]
        certain = [bool(each.id or each.mapped) for each in named if each]
        return sum(certain), len(certain) - sum(certain)

    def unseen(self) -> list[str]:
        return [name for key, (name, _) in self._mapped.items() if key not in self._seen]

    def _told(self, header: str) -> str | None:
        for key in map(plain, (header, split_header(header)[0])):
            if key in self._mapped:
                self._seen.add(key)
                return self._mapped[key][1]
        return None

    def role_of(self, header: str) -> str | None:
        """The role that the user gave it, with any unit."""
        name, unit = split_header(self._told(header) or "")
        return name.casefold() + f" ({unit})" * bool(unit) if name.casefold() in _ROLES else None

    def is_mapped(self, header: str) -> bool:
        return self._told(header) is not None

    def need_a_well(self, headers: Iterable[str]) -> bool:
        """Whether the rows may be of several wells: a name leaves the well open, or all were mapped to one."""
        named = list(filter(None, map(self._read, headers)))
        ids = {plain(each.id) for each in named}
        return "" in ids or (len(ids & self._wells) == 1 and any(each.mapped for each in named))

    def _read(self, header: str) -> _Named | None:
        if self.role_of(header):
            return None
        name, unit = split_header(header)
        if (told := self._told(header)) is None:
            named = self._parse(name)
            return named and named._replace(unit=unit)
        name, told_unit = split_header(told)
        unit_id, _, signal = name.rpartition(".")
        return _Named(unit_id, _signal(signal) or signal, told_unit or unit, mapped=True)

    def _parse(self, name: str) -> _Named | None:
        for unit_id, words in halves(name):
            if self.is_known(unit_id) and (signal := _signal(words)):
                return _Named(unit_id, signal)
        if signal := _signal(name):
            return _Named("", signal)
        unit_id, _, words = name.rpartition(".")
        return _Named(unit_id, _key(words)) if _kinds(_key(words)) else None

    def find(self, header: str, place: str, well: str | None, shared: bool) -> Target | None:
        """None for a column that is not used. `well` is the one that its rows name; if `shared`, others' do not."""
        if (named := self._read(header)) is None:
            return None
        if shared and well and self.is_well(named.id) and plain(named.id) != plain(well):
            return None  # these rows are another well's
        if well and not named.id and not self.is_known(well):
            self.unknown.add(well)
            return None
        unit_id, kinds = named.id or well or "", _kinds(named.signal)
        for kind in kinds:
            for candidate in (unit_id, self._ids.get(plain(unit_id), unit_id)):
                if self._has(kind, candidate):
                    return Target(kind, candidate, named.signal, named.unit)
        if not named.mapped and _key(split_header(header)[0]) != _key(f"{named.id}.{named.signal}"):
            return None  # such as a well's `Oil`, which only a separator reports
        if kinds and unit_id:
            raise InputError(
                f"{place}: {header}: the field has no {' or '.join(kinds)} {unit_id!r}; "
                f"--column '{header}=ignore' passes over it"
            )
        raise InputError(
            f"{place}: {header}: {self._told(header)!r} should be ID.SIGNAL, such as W1.injection, "
            f"or one of {', '.join(_ROLES)}"
        )

    def _has(self, kind: str, name: str) -> bool:
        try:
            self._sources.find(kind, name)
        except RejectedError:
            return False
        return True

    def converter(self, signal: str, unit: str | None) -> Convert:
        return converter(unit, quantity_of(signal), self.field.units) if unit and signal != "on" else float
