"""The door into compiled code."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..compiling import entry_point, fingerprint
from .interior import solve_node
from .records import PIECE, PLANT, SETTING, SPLIT, TERM, UNKNOWN, WELL, Answer, Arrays, Effort, Subproblem


@cache
def kernel() -> Callable[..., None]:
    """`interior.solve_node`, with its arguments in one tuple."""
    # Numba would notice a change to this file only. It also keys its cache on closure variables.
    version = fingerprint(Path(__file__).parent.glob("*.py"))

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
    return entry_point(take, (block, np.zeros(1, SPLIT), table, Subproblem(0.0, 0.0, 0.0), effort, answer))
