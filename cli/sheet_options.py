"""The options of every command that reads a spreadsheet."""

import sys
from enum import StrEnum
from typing import Annotated

import typer

from ..optimizer import InputError

PANEL = "If the file leaves it open"


class DateOrder(StrEnum):
    DMY = "dmy"
    MDY = "mdy"
    YMD = "ymd"


class DecimalMark(StrEnum):
    POINT = "."
    COMMA = ","


ColumnOption = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="HEADER=MEANING",
        rich_help_panel=PANEL,
        help="As in 'Qo=oil (bbl/d)' or 'Notes=ignore'. May be repeated.",
    ),
]
DecimalOption = Annotated[DecimalMark | None, typer.Option(help="The decimal mark.", rich_help_panel=PANEL)]
SheetOption = Annotated[str | None, typer.Option(help="The workbook's sheet.", rich_help_panel=PANEL)]
EncodingOption = Annotated[str | None, typer.Option(help="Such as cp1252 or cp1251.", rich_help_panel=PANEL)]


def column_map(pairs: list[str] | None) -> dict[str, str]:
    if bad := [pair for pair in pairs or () if "=" not in pair]:
        raise InputError(
            f"--column {bad[0]}: write HEADER=MEANING, as in 'Qo=oil' or 'PT-101=W1.outlet_pressure'"
        )
    return {
        header.strip(): meaning.strip()
        for header, _, meaning in (pair.rpartition("=") for pair in pairs or ())
    }


def note(text: str) -> None:
    print(f"Note: {text}", file=sys.stderr)
