"""A field's wells from a spreadsheet."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from ..errors import InputError
from ..field import Field, Manifold, Network, Separator, Well
from ..units import Quantity
from .columns import SHARED_NAMES, Columns, SheetOptions
from .field_file import field_from_dict, field_to_dict
from .field_rules import MOST_WELLS
from .measures import converter
from .names import one_spelling
from .tuning import MOST_PROBLEMS
from .vfp import LiftTable, with_lift_curve

Unit = TypeVar("Unit", Manifold, Separator)

_NAMES = SHARED_NAMES | {
    "network": "pad,platform,compressor,facility,station",
    "manifold": "header,gas lift manifold",
    "separator": "train,vessel",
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
    "outlet_pressure": "pressure",
    "supply_pressure": "pressure",
}


def load_well_list(
    path: Path,
    base: Field,
    tables: Mapping[int, LiftTable],
    options: SheetOptions,
    note: Callable[[str], None],
) -> Field:
    """`base` with the listed wells added. For a well that it has, the filled cells replace its values."""
    columns = Columns(path, _NAMES, ["well"], base.units, options, note)
    table = columns.table
    if not 0 < len(table.rows) <= MOST_WELLS:
        raise InputError(f"{table.source}: {len(table.rows):,} wells; allowed: 1 to {MOST_WELLS:,}")
    values: dict[str, list[Any]] = {
        name: columns.measured(name, quantity) for name, quantity in _MEASURED.items()
    }

    def names(kind: str, known: Iterable[Network | Manifold | Separator | Well]) -> list[str]:
        return one_spelling(
            columns.texts(kind),
            (its.id for its in known),
            lambda text: note(f"{table.source}: {kind} {text}"),
        )

    values |= {
        "water_cut": columns.fractions("water_cut"),
        "manifold": names("manifold", (unit for network in base.networks for unit in network.manifolds)),
        "separator": names("separator", (unit for network in base.networks for unit in network.separators)),
    }
    inflows = zip(
        columns.measured("reservoir_pressure", "pressure"),
        _productivities(columns, base),
        columns.numbers("vfp_table"),
        strict=True,
    )
    wells = {well.id: (network.id, well) for network in base.networks for well in network.wells}
    seen, problems = dict[str, int](), []
    for row, (line, name, network, inflow) in enumerate(
        zip(table.lines, names("well", base.wells()), names("network", base.networks), inflows, strict=True)
    ):
        given = {key: column[row] for key, column in values.items() if column[row] not in (None, "")}
        if name.count(" ") > 1 and name not in wells and len(table.rows[row][1]) == 1 < len(table.header):
            note(f"{table.source}:{line}: passed over as a remark: {name[:60]}")
            continue
        try:
            if "network" in columns and not network and name and name not in wells:
                raise InputError("it names no network; fill in merged or empty cells")
            if not name or name in seen:
                raise InputError(f"it is also on line {seen[name]}" if name else "the row names no well")
            if table.guessed_encoding and not f"{name}{network}{given}".isascii():
                raise InputError(
                    "the file is not UTF-8, so its letters could be several things; give --encoding, such as cp1252"
                )
            seen[name] = line
            home, well = wells.get(name, (base.networks[0].id, Well(id=name)))
            wells[name] = network or home, _with_inflow(replace(well, **given), tables, *inflow)
        except InputError as error:
            problems.append(f"{table.source}:{line}: {name or 'well'}: {error}")
    if problems:
        raise InputError(problems[:MOST_PROBLEMS])

    members: dict[str, list[Well]] = {network.id: [] for network in base.networks}
    for network, well in wells.values():
        members.setdefault(network, []).append(well)
    written = {network.id: network for network in base.networks}
    networks = tuple(
        _network(written.get(name) or Network(id=name, wells=()), its) for name, its in members.items() if its
    )
    try:
        return field_from_dict(field_to_dict(replace(base, networks=networks)))
    except InputError as error:
        raise InputError(
            f"{table.source}: {problem.removeprefix('field: ')}" for problem in error.problems
        ) from None


def _with_named(written: tuple[Unit, ...], kind: type[Unit], names: Iterable[str | None]) -> tuple[Unit, ...]:
    known = {unit.id for unit in written}
    return written + tuple(kind(id=name) for name in dict.fromkeys(names) if name and name not in known)


def _network(network: Network, wells: list[Well]) -> Network:
    manifolds = _with_named(network.manifolds, Manifold, (well.manifold for well in wells))
    separators = _with_named(network.separators, Separator, (well.separator for well in wells))
    return replace(network, manifolds=manifolds, separators=separators, wells=tuple(wells))


def _productivities(columns: Columns, field: Field) -> list[float | None]:
    values, unit = columns.numbers("productivity_index"), columns.unit("productivity_index")
    if not unit:
        return values
    rate, _, pressure = unit.rpartition("/")
    try:
        per = converter(pressure, "pressure", field.units)
        factor = converter(rate, "liquid", field.units)(1.0) / (per(1.0) - per(0.0))
    except InputError:
        raise InputError(
            f"{columns.table.source}: {columns.header('productivity_index')}: use a unit such as Sm3/d/bar or STB/d/psi"
        ) from None
    return [value and value * factor for value in values]


def _with_inflow(
    well: Well,
    tables: Mapping[int, LiftTable],
    reservoir: float | None,
    productivity: float | None,
    number: float | None,
) -> Well:
    if not tables or (reservoir is None and productivity is None):
        return well
    if reservoir is None or productivity is None:
        raise InputError("a lift table needs both reservoir_pressure and productivity_index")
    if number is None and len(tables) == 1:
        number = next(iter(tables))
    if number is None or number not in tables:
        raise InputError(f"its vfp_table should be one of {', '.join(map(str, tables))}")
    return with_lift_curve(well, tables[int(number)], reservoir, productivity)
