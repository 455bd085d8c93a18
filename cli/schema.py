"""`gaslift schema`: JSON Schemas of the files and messages."""

import json
from typing import Annotated

import typer

from ..optimizer import InputError


def schema(
    name: Annotated[str | None, typer.Argument(help="Without it, the names are listed.")] = None,
) -> None:
    """Print the JSON Schema of a file or an MQTT message."""
    from ..daemon import schemas

    if name is not None and name not in schemas.NAMES:
        raise InputError(f"there is no schema {name!r}; the names are {', '.join(schemas.NAMES)}")
    print(json.dumps(schemas.schema(name), indent=1, allow_nan=False) if name else "\n".join(schemas.NAMES))
