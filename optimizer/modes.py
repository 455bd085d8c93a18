"""What a plan may do with a well: a few modes, each a range of injection with a cost."""

from collections.abc import Mapping
from typing import NamedTuple

from .field import Well


class Mode(NamedTuple):
    on: bool
    low: float = 0.0
    high: float = 0.0
    cost: float = 0.0
    liquid: float | None = None
    """Replaces the curve, for a well that is held at a rate where its curve does not apply."""


OFF = Mode(False)
Modes = Mapping[str, tuple[Mode, ...]]
"""By well id, in order of rising injection. A well that is not listed has its `free_modes`."""


def free_modes(well: Well) -> tuple[Mode, ...]:
    return (OFF,) if well.curve is None else (OFF, Mode(True, *well.injection_range))
