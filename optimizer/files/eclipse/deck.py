"""A deck's producers, groups and network, as they stand at the end of its schedule."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError
from ...field import Field, Group, Separator, Well
from ...flowlines import Flowline
from ...units import Quantity, Units
from ..line_tables import flowline_table
from .keywords import Record, read_keywords
from .tubing import Tubing
from .vfp import LiftTables, deck_factor

_NO_LOSS = 9999
"""The table number of a branch without a pressure drop."""

_INJECTING = ("WCONINJE", "WCONINJH", "WCONINJ", "WCONINJP")
_OF_WELLS = (
    "WELSPECS",
    "WLIST",
    "WCONPROD",
    "WCONHIST",
    "WELTARG",
    "WELOPEN",
    "WEFAC",
    "WLIFTOPT",
    *_INJECTING,
)
_OF_GROUPS = ("GRUPTREE", "BRANPROP", "NODEPROP", "GRUPNET", "GCONPROD", "GLIFTOPT", "GEFAC")


class Deck(NamedTuple):
    field: Field
    """Its wells have no curves yet."""
    tubing: Tubing


@dataclass
class _Well:
    group: str
    produces: bool | None = None
    table: int = 0
    shut: bool = False
    outlet_pressure: float | None = None
    uptime: float = 1.0
    max_injection: float | None = None


class _Branch(NamedTuple):
    to: str
    table: int
    place: str


class _Schedule:
    def __init__(self, units: Units, note: Callable[[str], None]) -> None:
        self._units, self._note, self.system = units, note, ""
        self.wells: dict[str, _Well] = {}
        self.parents: dict[str, str] = {}
        self.branches: dict[str, _Branch] = {}
        """By the node at their inlet. GRUPNET's lead to the group's parent, and have no `to`."""
        self.pressures: dict[str, float | None] = {}
        self.limits: dict[str, dict[str, Any]] = {}
        self.adds_lift_gas: dict[str, bool] = {}
        self._lists: dict[str, list[str]] = {}

    def _value(self, record: Record, item: int, quantity: Quantity) -> float | None:
        """None for a default, and for a negative number, which says the same."""
        if (value := record.number(item)) is None or value < 0:
            return None
        if not self.system:
            raise InputError(
                f"{record.place}: the file names no units; give the whole deck, or put METRIC or FIELD first"
            )
        return float(f"{value * deck_factor(self.system, quantity, self._units):.9g}")

    def _named(self, record: Record, pattern: str) -> list[str]:
        if pattern in self.wells or pattern in self._lists:
            return self._lists.get(pattern, [pattern])
        found = [name for name in self.wells if fnmatchcase(name, pattern.lstrip("\\"))]
        if not found and "*" not in pattern and "?" not in pattern:
            raise InputError(f"{record.place}: no WELSPECS before this has a well {pattern[:40]!r}")
        return found

    def take_well(self, keyword: str, record: Record) -> None:
        name, second = record.item(1), record.item(2)
        if keyword == "WELSPECS":
            for each in self._named(record, name) if "*" in name else [name]:
                well = self.wells.setdefault(each, _Well("FIELD"))
                well.group = second or well.group
            return
        if keyword == "WLIST":
            named = [well for pattern in record.items[2:] for well in self._named(record, pattern)]
            for key, members in self._lists.items():
                if second.upper() == "MOV" or key == name:
                    self._lists[key] = [well for well in members if well not in named]
            kept = [] if second.upper() == "NEW" else self._lists.get(name, [])
            self._lists[name] = kept + named * (second.upper() != "DEL")
            return
        for well in map(self.wells.__getitem__, self._named(record, name)):
            if keyword in ("WCONPROD", "WCONHIST") or (keyword == "WELOPEN" and not any(record.items[2:])):
                well.shut = second.upper() in ("SHUT", "STOP")
            if keyword in _INJECTING:
                well.produces = False
            elif keyword == "WCONPROD":
                well.produces, well.table = True, int(record.number(11) or 0)
                well.outlet_pressure = self._value(record, 10, "pressure") or None
            elif keyword == "WCONHIST":
                well.produces, well.table = True, int(record.number(7) or well.table)
                well.outlet_pressure = self._value(record, 9, "pressure") or well.outlet_pressure
            elif keyword == "WEFAC":
                well.uptime = record.number(2) or 1.0
            elif keyword == "WLIFTOPT":
                well.max_injection = self._value(record, 3, "gas")
            elif second.upper() == "VFP":
                well.table = int(record.number(3) or 0)
            elif second.upper() == "THP":
                well.outlet_pressure = self._value(record, 3, "pressure")

    def take_group(self, keyword: str, record: Record) -> None:
        pattern, second = record.item(1), record.item(2)
        known = (
            {*self.parents, *self.parents.values(), *(well.group for well in self.wells.values())}
            if "*" in pattern
            else ()
        )
        for name in sorted(its for its in known if fnmatchcase(its, pattern) and its != "FIELD") or [pattern]:
            if keyword == "GRUPTREE":
                self.parents[name] = second or "FIELD"
            elif keyword == "NODEPROP":
                self.pressures[name] = self._value(record, 2, "pressure")
                self.adds_lift_gas[name] = record.item(4).upper().startswith("Y")
            elif keyword in ("BRANPROP", "GRUPNET"):
                self._take_branch(keyword, name, record)
            elif keyword == "GLIFTOPT":
                self.limits.setdefault(name, {})["lift_gas_limit"] = self._value(record, 2, "gas")
            elif keyword == "GCONPROD":
                binds = {second.upper()} | (
                    {"ORAT", "WRAT", "GRAT", "LRAT"} if record.item(7).upper() not in ("", "NONE") else set()
                )
                for mode, key, item in (
                    ("ORAT", "oil_limit", 3),
                    ("WRAT", "water_limit", 4),
                    ("LRAT", "liquid_limit", 6),
                ):
                    self.limits.setdefault(name, {})[key] = (
                        self._value(record, item, "liquid") if mode in binds else None
                    )
                if "GRAT" in binds and record.item(5):
                    self._note(
                        f"{record.place}: the gas limit of {name} is not used: ours would count lift gas too"
                    )
            elif record.number(2) not in (None, 1):
                self._note(
                    f"{record.place}: the efficiency of the group {name} is not used; give its wells an uptime"
                )

    def _take_branch(self, keyword: str, name: str, record: Record) -> None:
        to, table = record.item(2) * (keyword == "BRANPROP"), int(record.number(3) or 0)
        if keyword == "GRUPNET":
            self.pressures[name] = self._value(record, 2, "pressure")
            self.adds_lift_gas[name] = record.item(6).upper() in ("FLO", "ALQ")
        if table > 0:
            self.branches[name] = _Branch(to, table, record.place)
        elif name in self.branches and self.branches[name].to == to:
            del self.branches[name]
        if record.number(4):
            self._note(
                f"{record.place}: the lift quantity of the branch from {name} is not used; its table is read at 0"
            )

    def ancestry(self, group: str) -> Iterator[str]:
        seen = set()
        while group not in seen:
            yield group
            seen.add(group)
            group = self.parents.get(group, "FIELD")

    def route(self, group: str) -> tuple[list[str], str] | None:
        """The nodes whose branches lose pressure, from this group's wells onward, and the node of fixed pressure."""
        node = next(
            (its for its in self.ancestry(group) if its in self.branches or self.pressures.get(its)), None
        )
        passed: list[str] = []
        while node and not self.pressures.get(node):
            if node not in self.branches or node in passed:
                place = self.branches[passed[-1]].place
                raise InputError(
                    f"{place}: the network from {passed[0]} reaches no node with a fixed pressure"
                )
            passed.append(node)
            node = self.branches[node].to or self.parents.get(node, "FIELD")
        return ([its for its in passed if self.branches[its].table != _NO_LOSS], node) if node else None


def load_deck(path: Path, empty: Field, tables: LiftTables, note: Callable[[str], None]) -> Deck:
    """`empty` with the deck's producers in its one network. The deck's lift tables are added to `tables`."""
    said: dict[str, str] = {}  # a schedule repeats itself, so each note is given once
    schedule = _Schedule(empty.units, lambda text: said.update({text.partition(": ")[2]: text}))
    for keyword in read_keywords(path, ("VFPPROD", *_OF_WELLS, *_OF_GROUPS), note):
        schedule.system = keyword.units
        if keyword.name == "VFPPROD":
            tables.add(path, [keyword])
            continue
        take = schedule.take_well if keyword.name in _OF_WELLS else schedule.take_group
        for record in keyword.records():
            if record.items:
                take(keyword.name, record)
    for text in said.values():
        note(text)
    producers = {name: well for name, well in schedule.wells.items() if well.produces}
    if not producers:
        raise InputError(f"{path}: no well is a producer, by WELSPECS and then WCONPROD or WCONHIST")
    if idle := [name for name, well in schedule.wells.items() if well.produces is None]:
        note(f"{path}: left out, since they never produce: {', '.join(idle)}")
    if shut := [name for name, well in producers.items() if well.shut]:
        note(
            f"{path}: shut in the deck, and here free to flow; remove any that are gone for good: {', '.join(shut)}"
        )

    routes = {well.group: schedule.route(well.group) for well in producers.values()}
    separators: dict[str, Separator] = {}
    flowlines: dict[str, Flowline] = {}
    for group, route in routes.items():
        lines, end = route or ([], group)
        if any(routes.values()):
            separators[end] = Separator(id=end, pressure=schedule.pressures.get(end))
        for line, to in zip(lines, [*lines[1:], end], strict=False):
            if line not in flowlines:
                flowlines[line] = _flowline(line, to, schedule.branches[line], tables)
        if lines and not any(schedule.adds_lift_gas.get(its) for its in schedule.ancestry(group)):
            note(f"{path}: the deck leaves the lift gas of {group} out of its flowlines; here it is counted")

    def well_of(name: str, its: _Well) -> Well:
        lines, end = routes[its.group] or ([], its.group)
        return Well(
            id=name,
            flowline=lines[0] if lines else None,
            separator=end if separators else None,
            outlet_pressure=None if routes[its.group] else its.outlet_pressure,
            uptime=its.uptime,
            max_injection=its.max_injection,
        )

    members: dict[str, list[str]] = {}
    for name, well in producers.items():
        for group in schedule.ancestry(well.group):
            members.setdefault(group, []).append(name)
    limits = {name: {k: v for k, v in its.items() if v is not None} for name, its in schedule.limits.items()}
    (network,) = empty.networks
    network = replace(
        network,
        lift_gas_limit=limits.get("FIELD", {}).pop("lift_gas_limit", network.lift_gas_limit),
        separators=tuple(separators.values()),
        flowlines=tuple(flowlines.values()),
        wells=tuple(well_of(*each) for each in producers.items()),
    )
    groups = tuple(
        Group(id=name, wells=tuple(wells), **limits.get(name, {}))
        for name, wells in members.items()
        if name != "FIELD" or limits.get(name)
    )
    table_of = {name: well.table for name, well in producers.items() if well.table}
    return Deck(replace(empty, networks=(network,), groups=groups), Tubing(tables, table_of))


def _flowline(name: str, to: str, branch: _Branch, tables: LiftTables) -> Flowline:
    if branch.table not in tables:
        raise InputError(
            f"{branch.place}: there is no VFPPROD table {branch.table} for the branch from {name}"
        )
    return Flowline(
        id=name, to=to, table=flowline_table(tables[branch.table], tables.deck_of(branch.table), branch.table)
    )
