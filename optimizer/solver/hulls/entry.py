"""The doors into the compiled code. Each takes its function's arguments in one tuple."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..compiling import entry_point, fingerprint
from ..kernel.records import PIECE
from .leaf import solve_leaf
from .records import ENTRY, RELATION, Points, Rows, Shape, Verdict
from .simplex import solve_master


class Entries(NamedTuple):
    leaf: Callable[..., None]
    master: Callable[..., tuple[float, float]]


@cache
def hull_kernel() -> Entries:
    folder = Path(__file__).parent
    version = fingerprint(
        [*folder.glob("*.py"), *(folder.with_name("kernel") / name for name in ("arcs.py", "clock.py"))]
    )

    def leaf(arguments: Any) -> None:
        if version:
            solve_leaf(*arguments)

    def master(arguments: Any) -> tuple[float, float]:
        return solve_master(*arguments) if version else (0.0, 0.0)

    line, table, places = np.zeros(1), np.zeros((2, 2)), np.zeros(1, np.int64)
    rows = Rows(np.zeros(1, ENTRY), places, places, line, line)
    shape = Shape(
        np.zeros(1, RELATION), np.zeros((2, 2), np.int64), np.zeros(1, PIECE), places, line, table, rows
    )
    return Entries(
        entry_point(leaf, (shape, table, line, 0.0, 0.0, 0.0, table, Verdict(line, table, line, table))),
        entry_point(master, (rows, table, Points(table, places, places), line, line, line, line)),
    )
