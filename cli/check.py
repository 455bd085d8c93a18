"""`gaslift check`: validate a field or a config."""

from pathlib import Path
from typing import Annotated

import typer

from ..optimizer import Field, InputError, load_field
from ..optimizer.files.document import read_document
from ..optimizer.files.field_file import field_from_document

_FIELD_KEYS = {"networks", "units", "prices", "name"}
_CONFIG_KEYS = {"field", "mqtt", "http", "state"}


def check(file: Annotated[Path, typer.Argument(help="A field or a config, as YAML or JSON.")]) -> None:
    """Validate a field, or a config with its field and tags, and list every problem."""
    document = read_document(file)
    keys = set(document.data) if isinstance(document.data, dict) else set()
    if len(keys & _CONFIG_KEYS) <= len(keys & _FIELD_KEYS):
        print(f"{file}: a valid field: {_summary(field_from_document(document))}")
        return

    from ..daemon import Daemon
    from ..daemon.config import config_from_document

    problems: list[str] = []
    config = field = None
    try:
        config = config_from_document(document, file.parent)
    except InputError as error:
        problems += error.problems
    try:
        if isinstance(name := document.data.get("field"), str):
            field = load_field(file.parent / name)
        if config and field:
            Daemon(config, field)
    except InputError as error:
        problems += [f"{file}: {problem}" for problem in error.problems] if field else error.problems
    if problems or field is None:
        raise InputError(problems)
    print(f"{file}: a valid config, for the field {_summary(field)}")


def _summary(field: Field) -> str:
    wells = list(field.wells())
    waiting = sum(well.curve is None for well in wells)
    counts = ", ".join(
        f"{n:,} {noun}{'s' * (n != 1)}"
        for n, noun in ((len(field.networks), "network"), (len(wells), "well"))
    )
    return f"{field.name} ({field.units} units), {counts}" + (
        f", {waiting:,} without a curve" if waiting else ""
    )
