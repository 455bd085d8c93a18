"""`gaslift wells`: a field from a well list."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ..optimizer import Field, InputError, field_from_dict, load_field, save_field
from .sheet_options import ColumnOption, DecimalOption, EncodingOption, SheetOption, column_map, note

_NEW = "For a new field"


class UnitSystem(StrEnum):
    METRIC = "metric"
    FIELD = "field"


def wells(
    well_list: Annotated[Path, typer.Argument(metavar="LIST", help="A row for each well, as CSV or xlsx.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The field; YAML or JSON by suffix.")],
    base: Annotated[Path | None, typer.Option(help="A field to add the wells to.", metavar="FIELD")] = None,
    vfp: Annotated[
        list[Path] | None,
        typer.Option(help="Eclipse VFPPROD tables, for curves. May be repeated.", metavar="FILE"),
    ] = None,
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
    """Make a field from a list of wells, with curves from lift tables if there are any."""
    from ..optimizer.files.columns import SheetOptions
    from ..optimizer.files.vfp import load_lift_tables
    from ..optimizer.files.well_list import load_well_list

    if base and (units or name or lift_gas_limit is not None or oil_price != 1):
        raise InputError("with --base, the units, name, prices and limits are that field's")
    start = load_field(base) if base else _empty_field(name or output.stem, units, oil_price, lift_gas_limit)
    tables = {
        number: table for path in vfp or () for number, table in load_lift_tables(path, start.units).items()
    }
    options = SheetOptions(columns=column_map(column), decimal=decimal, sheet=sheet, encoding=encoding)
    field = load_well_list(well_list, start, tables, options, note)
    if lift_gas_limit is not None:
        field = replace(
            field, networks=tuple(replace(n, lift_gas_limit=lift_gas_limit) for n in field.networks)
        )
    save_field(field, output)
    listed = list(field.wells())
    print(f"Wrote {len(listed)} wells, {sum(well.curve is not None for well in listed)} with a curve.")


def _empty_field(name: str, units: UnitSystem | None, oil_price: float, limit: float | None) -> Field:
    if units is None:
        raise InputError("give --units metric or --units field; they are never guessed")
    network: dict[str, object] = {"id": name, "lift_gas_limit": limit, "wells": []}
    return field_from_dict(
        {"format": 1, "name": name, "units": units.value, "prices": {"oil": oil_price}, "networks": [network]}
    )
