"""The doors into compiled code. Each takes its function's arguments in one tuple."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..compiling import entry_point, fingerprint
from .interior import solve_node
from .records import PIECE, PLANT, SETTING, SPLIT, TERM, UNKNOWN, WELL, Answer, Arrays, Effort, Subproblem
from .settings import extent, hold_modes, nearest_pieces, read_prices, read_settings


@cache
def _version() -> int:
    """Numba would notice a change to this file only. It also keys its cache on closure variables."""
    return fingerprint(Path(__file__).parent.glob("*.py"))


@cache
def kernel() -> Callable[..., None]:
    """`interior.solve_node`."""
    version = _version()

    def take(arguments: Any) -> None:
        if version:
            solve_node(*arguments)

    block, table = (
        Arrays(*(np.zeros(1, kind) for kind in (WELL, PIECE, UNKNOWN, TERM, PLANT))),
        np.zeros((2, 2)),
    )
    effort, answer = (
        Effort(0.0, 0.0, 0.0, 0.0, True, True, True, 0.0),
        Answer(table, np.zeros(1, SETTING), table[0]),
    )
    return entry_point(take, (block, np.zeros(1, SPLIT), table, Subproblem(0.0, 0.0, 0.0), effort, answer))


class Loops(NamedTuple):
    """The functions of `settings`."""

    extent: Callable[..., tuple[float, float]]
    nearest_pieces: Callable[..., None]
    hold_modes: Callable[..., None]
    read_settings: Callable[..., float]
    read_prices: Callable[..., None]


@cache
def loops() -> Loops:
    version = _version()

    def measure(arguments: Any) -> tuple[float, float]:
        return extent(*arguments) if version else (0.0, 0.0)

    def place(arguments: Any) -> None:
        if version:
            nearest_pieces(*arguments)

    def hold(arguments: Any) -> None:
        if version:
            hold_modes(*arguments)

    def read(arguments: Any) -> float:
        return read_settings(*arguments) if version else 0.0

    def price(arguments: Any) -> None:
        if version:
            read_prices(*arguments)

    wells, pieces, settings, splits = (np.zeros(1, kind) for kind in (WELL, PIECE, SETTING, SPLIT))
    line, table = np.zeros(1), np.zeros((2, 2))
    return Loops(
        entry_point(measure, (wells, pieces)),
        entry_point(place, (wells, pieces, line, settings)),
        entry_point(hold, (pieces, settings, True, splits)),
        entry_point(read, (wells, pieces, settings, 0.0, table)),
        entry_point(price, (wells, line, table)),
    )
