"""`gaslift wells`: a field from the files that users have."""

import shlex
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from ..optimizer import Field, InputError, Well, field_from_dict, load_field, save_field
from .outputs import check_field_name
from .sheet_options import ColumnOption, DecimalOption, EncodingOption, SheetOption, column_map, note

_NEW = "For a new field"


class UnitSystem(StrEnum):
    METRIC = "metric"
    FIELD = "field"


class CurveRates(StrEnum):
    OIL = "oil"
    LIQUID = "liquid"


def _file(text: str) -> Any:
    return typer.Option(help=text, metavar="FILE")


def wells(
    output: Annotated[Path, typer.Option("--output", "-o", help="The field; YAML or JSON by suffix.")],
    well_list: Annotated[
        Path | None, typer.Argument(metavar="LIST", help="A row for each well, as CSV or xlsx.")
    ] = None,
    tests: Annotated[
        Path | None, _file("Well tests, for the wells' names. `gaslift fit` then fits them.")
    ] = None,
    curves: Annotated[
        list[Path] | None, _file("A sheet of lift curves, wide or long, by pressure or not. May be repeated.")
    ] = None,
    curve_rates: Annotated[
        CurveRates | None, typer.Option(help="What its columns hold, if they name only a well.")
    ] = None,
    deck: Annotated[
        Path | None, _file("An Eclipse deck, for its producers, groups, network and tables.")
    ] = None,
    vfp: Annotated[list[Path] | None, _file("Eclipse VFPPROD tables, for curves. May be repeated.")] = None,
    grids: Annotated[
        bool, typer.Option("--grids", help="Make every lift table's curve a grid, by wellhead pressure.")
    ] = False,
    base: Annotated[Path | None, typer.Option(help="A field to add the wells to.", metavar="FIELD")] = None,
    units: Annotated[UnitSystem | None, typer.Option(help="Required.", rich_help_panel=_NEW)] = None,
    name: Annotated[
        str | None, typer.Option(help="By default the output's name.", rich_help_panel=_NEW)
    ] = None,
    oil_price: Annotated[
        float, typer.Option(help="With 1, a plan's value is its oil rate.", rich_help_panel=_NEW)
    ] = 1.0,
    lift_gas_limit: Annotated[
        float | None, typer.Option(help="For each network.", rich_help_panel=_NEW)
    ] = None,
    column: ColumnOption = None,
    decimal: DecimalOption = None,
    sheet: SheetOption = None,
    encoding: EncodingOption = None,
) -> None:
    """Make a field from a list of wells, well tests, a sheet of curves, lift tables or a deck."""
    from ..optimizer.files.columns import SheetOptions
    from ..optimizer.files.curve_sheet import load_curves
    from ..optimizer.files.eclipse.deck import load_deck
    from ..optimizer.files.eclipse.tubing import Tubing
    from ..optimizer.files.eclipse.vfp import LiftTables, load_lift_tables
    from ..optimizer.files.well_list import load_well_list, with_wells
    from ..optimizer.files.well_tests import tested_wells

    check_field_name(output)
    if not (well_list or tests or curves or deck):
        raise InputError("give a LIST of wells, or --tests, --curves or --deck")
    if vfp and not (well_list or deck):
        raise InputError("--vfp needs a LIST with each well's reservoir_pressure and productivity_index")
    if base and (units or name or lift_gas_limit is not None or oil_price != 1 or deck):
        raise InputError("with --base, the units, name, prices, limits and network are that field's")
    field = load_field(base) if base else _empty_field(name or output.stem, units, oil_price, lift_gas_limit)
    tables = LiftTables(field.units, note)
    tubing = Tubing(tables)
    for path in vfp or ():
        load_lift_tables(path, field.units, note, tables)
    if deck:
        field, tubing = load_deck(deck, field, tables, note)
        field = with_wells(field, [], str(deck))
    several = sum(map(bool, (well_list, tests, *(curves or ())))) > 1
    options = SheetOptions(
        columns=column_map(column), decimal=decimal, sheet=sheet, encoding=encoding, shared=several
    )
    if well_list:
        field = load_well_list(well_list, field, replace(tubing, grids=grids), options, note)
    for path in curves or ():
        field = load_curves(path, field, curve_rates, options, note)
    if tests:
        known = {well.id for well in field.wells()}
        new = [Well(id=name) for name in tested_wells(tests, field, options, note) if name not in known]
        if known and new:
            note(f"{tests}: added as new wells: {', '.join(well.id for well in new)}")
        field = with_wells(field, new, str(tests))
    if lift_gas_limit is not None:
        field = replace(
            field, networks=tuple(replace(n, lift_gas_limit=lift_gas_limit) for n in field.networks)
        )
    save_field(field, output)
    listed = list(field.wells())
    print(f"Wrote {len(listed)} wells, {sum(well.curve is not None for well in listed)} with a curve.")
    if tests:
        given = [("--decimal", decimal), ("--sheet", sheet), ("--encoding", encoding)]
        given += [("--column", pair) for pair in column or () if not several]
        again = [word for flag, value in given if value for word in (flag, value)]
        print("Next:", shlex.join(["gaslift", "fit", str(output), str(tests), "-o", "fitted.yaml", *again]))


def _empty_field(name: str, units: UnitSystem | None, oil_price: float, limit: float | None) -> Field:
    if units is None:
        raise InputError("give --units metric or --units field; they are never guessed")
    network: dict[str, object] = {"id": name, "lift_gas_limit": limit, "wells": []}
    return field_from_dict(
        {"format": 1, "name": name, "units": units.value, "prices": {"oil": oil_price}, "networks": [network]}
    )
