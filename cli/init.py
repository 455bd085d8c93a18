"""`gaslift init`: a starter field and config."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from ..optimizer import InputError
from ..optimizer.files.text import write_text

_STARTERS = ("field.yaml", "config.yaml")


def init(folder: Annotated[Path, typer.Argument(help="Where to write them.")] = Path()) -> None:
    """Write a commented starter field and config. An existing field is kept, and no file is replaced."""
    taken = [folder / name for name in _STARTERS if (folder / name).exists()]
    if folder / "config.yaml" in taken:
        raise InputError(f"{path}: already exists; move it, or name another folder" for path in taken)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made: {error.strerror}") from None
    for name in _STARTERS[len(taken) :]:
        write_text(folder / name, files("gaslift.config").joinpath(name).read_text(encoding="utf-8"))
    field, config = (folder / name for name in _STARTERS)
    done = f"Kept {field}, and wrote {config}" if taken else f"Wrote {field} and {config}"
    print(f"{done}. Next:\n  gaslift solve {field}\n  gaslift run {config}")
