"""`gaslift generate`: a random field."""

import json
import re
from pathlib import Path
from typing import Annotated

import typer

from ..optimizer import InputError, field_to_dict, save_field
from ..simulators.generator import STYLES, generate_field
from .outputs import check_field_name

_STYLE_HELP = " ".join(f"{name}: {style.about}." for name, style in STYLES.items())


def parse_size(size: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*([0-9]{1,9})\s*[xX*\u00d7]\s*([0-9]{1,9})\s*", size)
    if not match:
        raise InputError(f"the size {size!r} should be NETWORKSxWELLS, such as 10x100")
    return int(match[1]), int(match[2])


def generate(
    size: Annotated[str, typer.Argument(help="Networks, and wells in each, such as 10x100.")],
    seed: Annotated[int, typer.Option(help="The same seed gives the same field.")] = 0,
    style: Annotated[str, typer.Option(help=_STYLE_HELP)] = "short",
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write YAML or JSON to this file, by its suffix.")
    ] = None,
) -> None:
    """Write a random field, as JSON on standard output."""
    check_field_name(output)
    field = generate_field(*parse_size(size), seed=seed, style=style)
    if output:
        save_field(field, output)
    else:
        print(json.dumps(field_to_dict(field)))
