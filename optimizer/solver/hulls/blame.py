"""What a mixture of points says of a coordinate: its mean, its spread, and where to split it."""

import numpy as np

from .. import tuning
from ..kernel.records import Floats, compiled
from .records import RATE, WEIGHT

# The rows of the table of blame: what is laid on each coordinate, its largest part, and the split that this asks for.
TOTAL, LARGEST, LOWER_END, UPPER_START = range(4)


@compiled
def mean_of(mix: Floats, output: int) -> float:
    total = 0.0
    for i in range(len(mix)):
        total += mix[i, WEIGHT] * mix[i, output]
    return total


@compiled
def _span(mix: Floats, output: int, box: Floats, j: int, centre: float) -> tuple[float, float]:
    low = high = min(max(centre, box[0, j]), box[1, j])
    for i in range(len(mix)):
        low, high = min(low, max(mix[i, output], box[0, j])), max(high, min(mix[i, output], box[1, j]))
    return low, high


@compiled
def spread_of(mix: Floats, output: int, box: Floats, j: int, centre: float) -> float:
    """A single point may be off the surface too, so a range that can be split never counts as having no spread."""
    low, high = _span(mix, output, box, j, centre)
    width: float = box[1, j] - box[0, j]
    return max(high - low, 1e-6 * width) if width > tuning.NARROWEST else 0.0


@compiled
def lay_blame(blame: Floats, j: int, loss: float, lower_end: float, upper_start: float) -> None:
    blame[TOTAL, j] += loss
    if loss > blame[LARGEST, j]:
        blame[LARGEST, j], blame[LOWER_END, j], blame[UPPER_START, j] = loss, lower_end, upper_start


@compiled
def split_point(mix: Floats, output: int, box: Floats, j: int, centre: float, knots: Floats) -> float:
    """Between the mixed points and near their mean; on a kink, if there is one near."""
    low, high = _span(mix, output, box, j, centre)
    if high - low < 1e-6 * (box[1, j] - box[0, j]) + 0.1 * tuning.NARROWEST:
        low, high = box[0, j], box[1, j]
    centre = min(max(centre, low), high)
    at = centre + min(tuning.TO_MIDDLE * (0.5 * (low + high) - centre), 0.5 * abs(centre) + 0.5)
    best, distance = at, tuning.TO_KINK * (high - low) if output != RATE else np.inf
    for knot in knots:
        if low + tuning.NARROWEST < knot < high - tuning.NARROWEST and abs(knot - at) < min(
            distance, 1.0 + at
        ):
            best, distance = knot, abs(knot - at)
    return best


@compiled
def loss_from(earns: float, excess: float) -> float:
    """What a false amount of an output earns. One that earns nothing may still be all that keeps a limit."""
    return max(earns * excess, 0.0) + tuning.IDLE_LOSS * abs(excess)
