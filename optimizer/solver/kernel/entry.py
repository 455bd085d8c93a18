"""The door into compiled code, and its cache on disk. `NUMBA_DISABLE_JIT=1` runs the same code as Python."""

import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any
from zlib import crc32

import numba
import numpy as np

from .. import tuning
from .interior import solve_node
from .records import PIECE, PLANT, SETTING, SPLIT, TERM, UNKNOWN, WELL, Answer, Arrays, Effort, Subproblem


def _fingerprint(folder: Path) -> int:
    """Changes with the folder's code, and with the tuning numbers that it names."""
    source = "".join(path.read_text(encoding="utf-8") for path in sorted(folder.glob("*.py")))
    numbers = [getattr(tuning, name) for name in re.findall(r"tuning\.([A-Z_]+)", source)]
    return 1 + crc32(f"{source}{numbers}".encode())


def _compile(take: Callable[[Any], None], example: tuple[Any, ...]) -> Callable[..., None]:
    """`take`, for arguments of the example's types. It does not check them, which saves a tenth of a node's time."""
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(take)
    try:
        dispatcher = numba.njit(take, cache=True, nogil=True)
    except RuntimeError:  # no writable folder for the cache
        dispatcher = numba.njit(take, nogil=True)
    entry: Callable[..., None] = dispatcher.compile((numba.typeof(example),))
    return entry


@cache
def kernel() -> Callable[..., None]:
    """`interior.solve_node`, with its arguments in one tuple."""
    # Numba would notice a change to this file only. It also keys its cache on closure variables.
    version = _fingerprint(Path(__file__).parent)

    def take(arguments: Any) -> None:
        if version:
            solve_node(*arguments)

    block, table = (
        Arrays(*(np.zeros(1, kind) for kind in (WELL, PIECE, UNKNOWN, TERM, PLANT))),
        np.zeros((2, 2)),
    )
    effort, answer = (
        Effort(0.0, 0.0, 0.0, 0.0, True, True, True),
        Answer(table, np.zeros(1, SETTING), table[0]),
    )
    return _compile(take, (block, np.zeros(1, SPLIT), table, Subproblem(0.0, 0.0, 0.0), effort, answer))
