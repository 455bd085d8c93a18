"""The one door into compiled code, and its cache on disk."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any
from zlib import crc32

import numba

from .interior import solve_node
from .records import PIECE, PLANT, SETTING, SPLIT, TERM, UNKNOWN, WELL

_SOURCES = ("branching", "elimination", "interior", "plant", "records", "wells")


@cache
def kernel() -> Callable[..., None]:
    """`interior.solve_node`, compiled or loaded from the cache."""
    # Numba would notice a change to this file only. It also keys its cache on closure variables.
    source = b"".join(Path(__file__).with_name(f"{name}.py").read_bytes() for name in _SOURCES)
    version = 1 + crc32(source)

    def records(dtype: Any) -> Any:
        return numba.from_dtype(dtype)[::1]

    number = numba.float64
    arrays = [*map(records, (WELL, PIECE, UNKNOWN, TERM, PLANT, SPLIT)), number[:, ::1], number[:, ::1]]
    signature = (
        numba.types.Tuple([*arrays, records(SETTING), number[::1], *[number] * 8, *[numba.boolean] * 3]),
    )

    def take(arguments: Any) -> None:
        if version:
            solve_node(*arguments)

    try:
        dispatcher = numba.njit(take, cache=True, nogil=True)
    except RuntimeError:  # no writable folder for the cache
        dispatcher = numba.njit(take, nogil=True)
    entry: Callable[..., None] = dispatcher.compile(signature)
    return entry
