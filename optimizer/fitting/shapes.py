"""The prior: some hundreds of lift curves that the well might have, each with its answer to pressure.

A generic curve follows the physics of lift. Gas lightens the column with diminishing returns, and friction
takes the gain back beyond a peak. What is left over the drawdown that the well lacks makes it flow, and
outlet pressure subtracts from that, so weak wells feel it most. A written curve adds variations of itself.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..curves import Curve, TableCurve
from ..field import PressureResponse
from .evidence import Array

GENERIC = 768
VARIATIONS = 256
# The chance that a written curve says nothing about the well's shape.
_WRITTEN_IS_WRONG = 0.02
# Below this share of its best rate a well counts as dead, which keeps logarithms finite.
_DEAD = 0.03


@dataclass(frozen=True, slots=True)
class Conditions:
    """Where curves are wanted. Pressures are differences from the references."""

    injection: Array
    outlet: Array
    supply: Array


@dataclass(frozen=True, slots=True)
class Prior:
    low: float
    high: float
    flows_from: float
    """A rate at which the well is known to flow."""
    curve: Curve | None
    response: PressureResponse
    bar: float
    """Bar per unit of the field's pressure."""
    span: float = 0.0
    """The rate near which the curve may peak, where `high` only marks the end of the evidence."""

    @property
    def scale(self) -> float:
        return self.span or self.high or 1.0

    def written(self, injection: Array) -> Array:
        """The written curve, continued straight where it says nothing: below its start, and past its end."""
        assert self.curve is not None
        table = isinstance(self.curve, TableCurve)
        start = self.curve.points[0][0] if isinstance(self.curve, TableCurve) else self.low
        step = 0.02 * self.scale
        first, second, before_last, last = self.curve.liquid(
            [start, start + step, max(self.high - step, 0.0), self.high]
        )
        inside = self.curve.liquid(np.clip(injection, start, np.inf if table else self.high))
        below = np.minimum(injection - start, 0) * max(second - first, 0) / step
        above = 0.0 if table else np.maximum(injection - self.high, 0) * (last - before_last) / step
        return np.asarray(np.maximum(inside + below + above, 0.0))

    def best_written(self) -> float:
        """Zero if there is no written curve, or one that never flows."""
        return float(self.written(np.linspace(self.low, self.high, 12)).max()) if self.curve else 0.0


@dataclass(frozen=True, slots=True)
class Shapes:
    """Curves by conditions."""

    log_liquid: Array
    flowing: Array
    """1, falling to 0 where the curve is dead."""
    log_prior: Array


def shapes(prior: Prior, at: Conditions, typical_liquid: float) -> Shapes:
    best = prior.best_written()
    drive, power = _generic(prior, at)
    flowing = np.clip(drive / _DEAD, 0, 1)
    logs = power * np.log(np.maximum(drive, _DEAD)) + np.log(best or typical_liquid)
    logs += _written_response(prior, at, _normal(_sample(GENERIC, 7)[:, 5:]))
    if not best:
        return Shapes(logs, flowing, np.zeros(GENERIC))
    varied, varied_flowing = _variations(prior, at, best)
    shares = np.log([(1 - _WRITTEN_IS_WRONG) / VARIATIONS, _WRITTEN_IS_WRONG / GENERIC])
    return Shapes(
        np.vstack([varied, logs]),
        np.vstack([varied_flowing, flowing]),
        np.repeat(shares, [VARIATIONS, GENERIC]),
    )


@cache
def _sample(count: int, dimensions: int) -> Array:
    """Evenly spread points in the unit cube (Halton's, with digits permuted), the same on every machine."""
    columns = []
    for base, twist in ((2, 1), (3, 1), (5, 3), (7, 3), (11, 4), (13, 9), (17, 7)):
        index, column, weight = np.arange(1, count + 1), np.zeros(count), 1.0
        while index.any():
            weight /= base
            column += weight * (index * twist % base)
            index //= base
        columns.append(column)
    return np.column_stack(columns[:dimensions])


def _normal(uniform: Array) -> Array:
    """Unit variance, with the logistic's tails: written curves are now and then far off."""
    return np.asarray(np.log(uniform / (1 - uniform)) * np.sqrt(3) / np.pi)


def _between(uniform: Array, low: float, high: float) -> Array:
    return np.asarray(low * (high / low) ** uniform)


def _outlet_loss(prior: Prior, at: Conditions, uniform: Array) -> Array | float:
    """The share of its best rate that outlet pressure costs a well whose response is not written."""
    if prior.response.outlet_slope:
        return 0.0
    return _between(uniform, 0.003, 0.1) * prior.bar * at.outlet


def _written_response(prior: Prior, at: Conditions, normal: Array) -> Array | float:
    outlet, supply = prior.response.outlet_slope * at.outlet, prior.response.supply_slope * at.supply
    if not (outlet.any() or supply.any()):
        return 0.0
    effect = np.log(np.maximum(1 + outlet + supply, _DEAD))
    return np.asarray(effect + 0.5 * (normal[:, :1] * outlet + normal[:, 1:] * supply))


def _generic(prior: Prior, at: Conditions) -> tuple[Array, Array]:
    """The drive, about 1 at the best rate and 0 where the well dies; and the power that makes it a rate."""
    start, half, loss, peak, power = _sample(GENERIC, 7).T[:5, :, None]
    half, peak = _between(half, 0.05, 2.5), _between(peak, 0.6, 8.0)

    def lift(share: Array) -> Array:
        return np.asarray(share / (share + half) - share * half / (peak + half) ** 2)

    # Half of the wells need gas to flow at all. The others flow naturally, at up to 85% of their best.
    best = lift(np.minimum(peak, 1.0))
    needed = np.maximum(2 * start - 1, 0) * np.minimum(
        prior.flows_from / prior.scale, 0.8 * np.minimum(peak, 1)
    )
    natural = 0.85 * np.maximum(1 - 2 * start, 0)
    lacking = lift(needed) - best * natural / (1 - natural)
    drive = (lift(at.injection / prior.scale) - lacking) / (best - lacking)
    return drive - _outlet_loss(prior, at, loss), 0.6 + 0.4 * power


def _variations(prior: Prior, at: Conditions, best: float) -> tuple[Array, Array]:
    # In mirrored pairs, so that tests which lie on the written curve leave it as it is.
    uniform = _sample(VARIATIONS // 2, 6)
    normal = _normal(uniform[:, :5])
    normal, loss = np.vstack([normal, -normal]), np.tile(uniform[:, 5:], (2, 1))
    share, less, more = (prior.written(at.injection * by) / best for by in (1.0, 0.75, 1 / 0.75))
    ways = np.array(
        [
            0.10 / (share + 0.15),  # another reservoir pressure adds about the same liquid at every rate
            0.25 * np.log((more + 0.15) / (less + 0.15)) / (-2 * np.log(0.75)),  # gas lifts better or worse
            0.12 * (np.minimum(at.injection / prior.scale, 1.5) - 0.5),  # friction sets in sooner or later
        ]
    )
    drive = np.broadcast_to(share - _outlet_loss(prior, at, loss), (VARIATIONS, len(share)))
    logs = np.log(best * np.maximum(drive, _DEAD)) + normal[:, :3] @ ways
    return logs + _written_response(prior, at, normal[:, 3:]), np.clip(drive / _DEAD, 0, 1)
