"""How the plant stands now, and how far one plan may move it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf
from typing import Literal

from .quick import numerous


@dataclass(frozen=True, slots=True, kw_only=True)
class Override:
    """An operator's order. `fixed` has `low == high`. It outranks move limits, never a plant limit."""

    mode: Literal["shut", "fixed", "range"]
    low: float = 0.0
    high: float = inf
    reason: str = ""


@numerous
@dataclass(frozen=True, slots=True, kw_only=True)
class WellState:
    """Where a well is. Move limits count from here."""

    on: bool
    injection: float
    held: str | None = None
    """Why the well must stay where it is, such as stale data. Its gas still counts."""
    locked: bool = False
    """Its minimum on or off time is still running, so it may not start or stop."""


@dataclass(frozen=True, slots=True, kw_only=True)
class MoveLimits:
    """Limits on one plan's changes. Rates are in the field's units, and costs in value per day."""

    max_step: float = inf
    deadband: float = 0.0
    start_cost: float = 0.0
    stop_cost: float = 0.0
    max_moves: int | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Operation:
    """States and overrides by well id. No move limit applies to a well without a state."""

    states: Mapping[str, WellState] = field(default_factory=dict)
    overrides: Mapping[str, Override] = field(default_factory=dict)
    moves: MoveLimits = MoveLimits()
    strict_overrides: bool = False
    """Overrides that the plant's limits cannot meet raise `NoPlanError`, instead of giving way with a notice."""
