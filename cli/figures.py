"""What every plot shares."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from matplotlib import rc_context

from ..optimizer import InputError


@contextmanager
def drawing(path: Path) -> Iterator[None]:
    """Draw and save inside this. Names stay text, even where they hold a dollar sign."""
    try:
        with rc_context({"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False}):
            yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
