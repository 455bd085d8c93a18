"""`gaslift init`: a starter field and config."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from ..optimizer import InputError
from ..optimizer.files.text import write_text

_STARTERS = ("field.yaml", "config.yaml")


def init(folder: Annotated[Path, typer.Argument(help="Where to write them.")] = Path()) -> None:
    """Write a commented starter field and config. Existing files are never replaced."""
    if taken := [folder / name for name in _STARTERS if (folder / name).exists()]:
        raise InputError(f"{path}: already exists; move it, or name another folder" for path in taken)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made: {error.strerror}") from None
    for name in _STARTERS:
        write_text(folder / name, files("gaslift.config").joinpath(name).read_text(encoding="utf-8"))
    field, config = (folder / name for name in _STARTERS)
    print(f"Wrote {field} and {config}. Next:\n  gaslift solve {field}\n  gaslift run {config}")
