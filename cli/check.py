"""`gaslift check`: validate a field or a config."""

from pathlib import Path
from typing import Annotated

import typer

from ..optimizer import Field, InputError, load_field
from ..optimizer.files.document import read_document
from ..optimizer.files.field_file import field_from_document
from .until_stopped import seconds_of

_FIELD_KEYS = {"networks", "units", "prices", "name"}
_CONFIG_KEYS = {"field", "mqtt", "http", "state"}


def check(
    file: Annotated[Path, typer.Argument(help="A field or a config, as YAML or JSON.")],
    live: Annotated[
        bool,
        typer.Option(
            "--live", help="Then listen, and list each tag's value, age and whether it is believed."
        ),
    ] = False,
    duration: Annotated[str, typer.Option(help="How long --live listens, such as 30s or 15m.")] = "30s",
) -> None:
    """Validate a field, or a config with its field and tags, and list every problem.

    With --live the exit status is 1 unless every tag was heard and is believed.
    """
    document = read_document(file)
    keys = set(document.data) if isinstance(document.data, dict) else set()
    if len(keys & _CONFIG_KEYS) <= len(keys & _FIELD_KEYS):
        if live:
            raise InputError(f"{file}: --live needs the daemon's config, which names the broker and the tags")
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
    if problems or field is None or config is None:
        raise InputError(problems)
    print(f"{file}: a valid config, for the field {_summary(field)}", flush=True)
    if live:
        from ..daemon.inputs.tag_list import with_listed_tags
        from .check_live import check_live

        raise typer.Exit(
            int(not check_live(with_listed_tags(config), field, seconds_of(duration, "--duration") or 0.0))
        )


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
