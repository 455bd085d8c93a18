"""A field's wells from a spreadsheet."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from ..errors import InputError
from ..field import Field, Manifold, Network, Separator, Well
from ..flowlines import Flowline
from ..units import Quantity, Units
from .columns import Columns, SheetOptions, read_columns
from .eclipse.tubing import Tubing, with_inflow
from .field_file import field_from_dict, field_to_dict
from .field_rules import MOST_WELLS
from .meanings import SHARED_NAMES
from .measures import Convert, converter
from .names import one_spelling
from .table import listed
from .tuning import MOST_PROBLEMS

Unit = TypeVar("Unit", Manifold, Separator)

_NAMES = SHARED_NAMES | {
    "network": "pad,platform,compressor,facility,station",
    "manifold": "header,gas lift manifold",
    "separator": "train,vessel",
    "flowline": "flow line,riser,line",
    "separator_pressure": "sep pressure,psep",
    "choke": "choked,has choke",
    "uptime": "efficiency,efficiency factor,wefac,availability",
    "kickoff": "kick off,min injection,minimum injection,min gas lift,min lift gas",
    "min_stable_injection": "minimum stable injection,min stable,minimum stable",
    "max_injection": "maximum injection,max gas lift,max lift gas,maximum lift gas",
    "reservoir_pressure": "pres,pr,static pressure,sbhp",
    "productivity_index": "pi,productivity",
    "vfp_table": "vfp,lift table,table",
}
_MEASURED: dict[str, Quantity] = {
    "kickoff": "gas",
    "min_stable_injection": "gas",
    "max_injection": "gas",
    "gor": "gor",
}
_SWITCH = (
    {"": None}
    | dict.fromkeys(("yes", "y", "true", "1", "x"), True)
    | dict.fromkeys(("no", "n", "false", "0", "-"), False)
)


def load_well_list(
    path: Path, base: Field, tubing: Tubing, options: SheetOptions, note: Callable[[str], None]
) -> Field:
    """`base` with the listed wells added. For a well that it has, the filled cells replace its values."""
    columns = read_columns(path, _NAMES, base, options, note, row_for_each_well=True)
    table = columns.table
    if table.slips.rows:  # every row is a well, and none can be spared
        raise InputError(f"{table.source}:{line}: {causes[0]}" for line, causes in table.slips.cells.items())
    if not 0 < len(table.rows) <= MOST_WELLS:
        raise InputError(f"{table.source}: {len(table.rows):,} wells; allowed: 1 to {MOST_WELLS:,}")

    def names(kind: str, known: Iterable[Network | Manifold | Separator | Flowline | Well]) -> list[str]:
        return one_spelling(
            columns.texts(kind),
            (its.id for its in known),
            lambda text: note(f"{table.source}: {kind} {text}"),
        )

    values: dict[str, Sequence[Any]] = {
        name: columns.measured(name, quantity) for name, quantity in _MEASURED.items()
    }
    values |= {f"{kind}_pressure": columns.pressures(kind) for kind in ("outlet", "supply", "reservoir")}
    values |= {key: columns.fractions(key) for key in ("water_cut", "uptime")} | {"choke": _chokes(columns)}
    for kind in ("manifold", "separator", "flowline"):
        values[kind] = names(
            kind, (unit for network in base.networks for unit in getattr(network, f"{kind}s"))
        )
    rows = zip(
        table.lines,
        names("well", base.wells()),
        names("network", base.networks),
        columns.converted("productivity_index", partial(_productivity_converter, base.units)),
        columns.numbers("vfp_table"),
        columns.measured("separator_pressure", "pressure"),
        strict=True,
    )
    known = {well.id: well for well in base.wells()}
    wells, homes, vessels, seen, problems = [], {}, {}, dict[str, int](), []
    replaced: dict[str, list[str]] = {}
    for row, (line, name, network, productivity, number, vessel) in enumerate(rows):
        given = {key: column[row] for key, column in values.items() if column[row] not in (None, "")}
        if name.count(" ") > 1 and name not in known and len(table.rows[row][1]) == 1 < len(table.header):
            note(f"{table.source}:{line}: passed over as a remark: {name[:60]}")
            continue
        place = f"{table.source}:{line}: {name or 'well'}"
        try:
            if "network" in columns and not network and name and name not in known:
                raise InputError("it names no network; fill in merged or empty cells")
            if not name or name in seen:
                raise InputError(f"it is also on line {seen[name]}" if name else "the row names no well")
            if table.guessed_encoding and not f"{name}{network}{given}".isascii():
                raise InputError(
                    "the file is not UTF-8, so its letters could be several things; give --encoding, such as cp1252"
                )
            seen[name], homes[name], vessels[name] = line, network, vessel
            well = replace(known.get(name, Well(id=name)), **given)
            for key in _replaced_limits(known.get(name), well):
                replaced.setdefault(key, []).append(name)
            if tubing.tables and (productivity is not None or "reservoir_pressure" in given):
                well = with_inflow(
                    well, tubing, productivity, number, base.units, partial(_note_at, note, place)
                )
            wells.append(well)
        except InputError as error:
            problems.append(f"{place}: {error}")
    if problems:
        raise InputError(problems[:MOST_PROBLEMS])
    for key, own in replaced.items():
        note(f"{table.source}: replaces the {key} of {listed(own)}")
    if tubing.table_of and (new := [well.id for well in wells if well.id not in known]):
        note(f"{table.source}: not producers in the deck, and added as new wells: {', '.join(new)}")
    return with_wells(base, wells, table.source, homes, vessels)


def _replaced_limits(before: Well | None, after: Well) -> list[str]:
    """Those that a deck or a field had set, and that a row changes."""
    unset = Well(id=after.id)
    keys = ("kickoff", "max_injection", "uptime")
    return [
        key for key in keys if getattr(before or unset, key) not in (getattr(unset, key), getattr(after, key))
    ]


def _note_at(note: Callable[[str], None], place: str, text: str) -> None:
    note(f"{place}: {text}")


def with_wells(
    base: Field,
    wells: Iterable[Well],
    source: str,
    homes: Mapping[str, str] | None = None,
    vessels: Mapping[str, float | None] | None = None,
) -> Field:
    """`base` with these wells, and with the plant that they name, validated.

    By well, `homes` gives a network, and `vessels` the pressure of its separator.
    """
    placed = {well.id: (network.id, well) for network in base.networks for well in network.wells}
    for well in wells:
        placed[well.id] = (homes or {}).get(well.id) or placed.get(well.id, (base.networks[0].id,))[0], well
    written, members = {network.id: network for network in base.networks}, dict[str, list[Well]]()
    for name, well in placed.values():
        members.setdefault(name, []).append(well)
    try:
        order = [name for name in dict.fromkeys([*written, *members]) if name in members]
        networks = tuple(
            _network(written.get(name) or Network(id=name, wells=()), members[name], vessels or {})
            for name in order
        )
        field_from_dict(field_to_dict(made := replace(base, networks=networks)))
    except InputError as error:
        raise InputError(
            f"{source}: {problem.removeprefix('field: ')}" for problem in error.problems
        ) from None
    return made


def _with_named(written: tuple[Unit, ...], kind: type[Unit], names: Iterable[str | None]) -> tuple[Unit, ...]:
    known = {unit.id for unit in written}
    return written + tuple(kind(id=name) for name in dict.fromkeys(names) if name and name not in known)


def _network(network: Network, wells: list[Well], vessels: Mapping[str, float | None]) -> Network:
    network = replace(
        network,
        manifolds=_with_named(network.manifolds, Manifold, (well.manifold for well in wells)),
        separators=_with_named(network.separators, Separator, (well.separator for well in wells)),
        wells=tuple(wells),
    )
    # A flowline that only the list names has no constants, which the daemon then learns from its gauge.
    lines = {line.id: line for line in network.flowlines}
    for well in wells:
        if well.flowline and well.flowline not in lines:
            lines[well.flowline] = Flowline(
                id=well.flowline, to=well.separator or network.all_separators[0].id
            )
    network, pressures = replace(network, flowlines=tuple(lines.values())), dict[str, float]()
    for well in wells:
        if (pressure := vessels.get(well.id)) and pressures.setdefault(
            network.separator_of(well), pressure
        ) != pressure:
            raise InputError(f"the separator of {well.id} is given two pressures")
    if not pressures:
        return network
    separators = (
        replace(unit, pressure=pressures.get(unit.id, unit.pressure)) for unit in network.all_separators
    )
    return replace(network, separators=tuple(separators))


def _chokes(columns: Columns) -> list[bool | None]:
    """A column of choke sizes, as test sheets have, does not say whether the advice may set them."""
    words = [text.casefold() for text in columns.texts("choke")]
    if odd := [word for word in words if word not in _SWITCH]:
        if not any(map(str.isdigit, odd[0])):
            raise InputError(
                f"{columns.table.source}: {columns.header('choke')}: {odd[0][:40]!r} should be yes or no"
            )
        columns.note(
            f"{columns.table.source}: {columns.header('choke')} holds sizes, not yes or no, and is not used"
        )
    return [None if odd else _SWITCH[word] for word in words]


def _productivity_converter(units: Units, unit: str | None) -> Convert:
    if not unit:
        return float
    rate, _, pressure = unit.rpartition("/")
    try:
        per = converter(pressure, "pressure", units)
        factor = converter(rate, "liquid", units)(1.0) / (per(1.0) - per(0.0))
    except InputError:
        raise InputError("use a unit such as Sm3/d/bar or STB/d/psi") from None
    return lambda value: value * factor
