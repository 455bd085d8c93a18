"""`gaslift wells`: a field file from a spreadsheet of wells."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ..optimizer import InputError, save_field
from .table_options import Column, Decimal, Encoding, Sheet, Unit, pairs


def wells(
    well_list: Annotated[Path, typer.Argument(help="One row a well, as CSV or xlsx.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The field to write: .yaml or .json.")],
    units: Annotated[str, typer.Option(help="The field's units: metric or field.")],
    oil_price: Annotated[float, typer.Option(help="Per Sm3 or STB.")] = 1.0,
    lift_gas_limit: Annotated[
        float | None, typer.Option(help="For each network. Default: unlimited.")
    ] = None,
    name: Annotated[str | None, typer.Option(help="The field's name. Default: the output file's.")] = None,
    column: Column = None,
    unit: Unit = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
) -> None:
    """Write a field file from a well list, with curves from Eclipse VFPPROD tables where it names them."""
    from ..optimizer.files.columns import TableOptions
    from ..optimizer.files.document import Document
    from ..optimizer.files.field_file import field_from_document
    from ..optimizer.files.well_list import read_well_list

    if units not in ("metric", "field"):
        raise InputError(f"--units is {units!r}; allowed: metric or field")
    name = name or output.stem
    options = TableOptions(
        columns=pairs(column), units=pairs(unit), decimal=decimal, sheet=sheet, encoding=encoding
    )
    networks, unused = read_well_list(well_list, "metric" if units == "metric" else "field", name, options)
    for header in unused:
        print(f"{well_list}: the column {header!r} is not used", file=sys.stderr)
    data = {
        "format": 1,
        "name": name,
        "units": units,
        "prices": {"oil": oil_price},
        "networks": [network | {"lift_gas_limit": lift_gas_limit} for network in networks],
    }
    field = field_from_document(Document(data, str(well_list)))
    save_field(field, output)
    print(f"{len(list(field.wells()))} wells in {len(field.networks)} network(s).")
