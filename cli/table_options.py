"""The flags of every command that reads a spreadsheet."""

from typing import Annotated

import typer

from ..optimizer import InputError

Column = Annotated[
    list[str] | None, typer.Option(metavar="KEY=HEADER", help="Name a column, such as oil=Net.")
]
Unit = Annotated[
    list[str] | None, typer.Option(metavar="KEY=UNIT", help="A column's unit, such as oil=STB/d.")
]
Decimal = Annotated[str | None, typer.Option(help="The decimal mark, if the file leaves it open.")]
Sheet = Annotated[str | None, typer.Option(help="The workbook's sheet, if several fit.")]
Encoding = Annotated[str | None, typer.Option(help="The encoding, if not Unicode or Windows-1252.")]


def pairs(given: list[str] | None) -> dict[str, str]:
    if bad := [text for text in given or () if "=" not in text]:
        raise InputError(f"{text!r} should be KEY=VALUE" for text in bad)
    return {key.strip(): value.strip() for key, _, value in (text.partition("=") for text in given or ())}
