"""The prior: some hundreds of lift curves that the well might have, each with its answer to pressure.

A generic curve follows the physics of lift. Gas lightens the column with diminishing returns, and friction
takes the gain back beyond a peak. What is left over the drawdown that the well lacks makes it flow, and
outlet pressure subtracts from that, so weak wells feel it most. A written curve adds variations of itself.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..curves import Curve, GridCurve, TableCurve
from ..field import PressureResponse
from . import tuning
from .evidence import Array
from .tuning import CUSHION, DEAD


class Conditions(NamedTuple):
    """Where curves are wanted. Pressures are differences from the references."""

    injection: Array
    outlet: Array
    supply: Array


@dataclass(frozen=True)
class Prior:
    low: float
    high: float
    flows_from: float
    """A rate at which the well is known to flow."""
    curve: Curve | None
    response: PressureResponse
    """As written, but restated about the pressures that the well runs at."""
    bar: float
    """Bar per unit of the field's pressure."""
    span: float = 0.0
    """The rate near which the curve may peak, where `high` only marks the end of the evidence."""
    factor: float = 1.0
    """The written response at those pressures."""

    @property
    def scale(self) -> float:
        return self.span or self.high or 1.0

    @property
    def answers_pressure(self) -> bool:
        return bool(self.response.outlet_slope) or isinstance(self.curve, GridCurve)

    def written(self, injection: Array, outlet: Array | float = 0.0) -> Array:
        """The written curve, continued straight where it says nothing. Only a grid heeds `outlet`."""
        curve = self.curve
        assert curve is not None
        if isinstance(curve, GridCurve):
            return self.factor * curve.liquid(injection, (self.response.outlet_reference or 0.0) + outlet)
        table = isinstance(curve, TableCurve)
        start = curve.points[0][0] if isinstance(curve, TableCurve) else self.low
        step = 0.02 * self.scale
        first, second, before_last, last = curve.liquid(
            [start, start + step, max(self.high - step, 0.0), self.high]
        )
        inside = curve.liquid(np.clip(injection, start, np.inf if table else self.high))
        below = np.minimum(injection - start, 0) * max(second - first, 0) / step
        above = 0.0 if table else np.maximum(injection - self.high, 0) * (last - before_last) / step
        return np.asarray(self.factor * np.maximum(inside + below + above, 0.0))

    @cached_property
    def best_written(self) -> float:
        """Zero if there is no written curve, or one that never flows."""
        return float(self.written(np.linspace(self.low, self.high, 12)).max()) if self.curve else 0.0


class Shapes(NamedTuple):
    """Curves by conditions."""

    log_liquid: Array
    flowing: Array
    """1, falling to 0 where the curve is dead."""
    kind: NDArray[np.intp]
    """For each curve, how far it trusts the written one: an index into `tuning.TRUST`."""
    weight: Array
    """Its chance among those of its kind."""


def shapes(prior: Prior, at: Conditions, typical_liquid: float) -> Shapes:
    best = prior.best_written
    uniform = _sample(tuning.GENERIC_BESIDE_WRITTEN if best else tuning.GENERIC_CURVES)
    drive, power = _generic(prior, at, uniform)
    logs = power * np.log(np.maximum(drive, DEAD)) + np.log(best or typical_liquid)
    logs += _written_response(prior, at, _normal(uniform[:, 5:]))
    kinds = [*(_variations(prior, at, best) if best else ()), (logs, np.clip(drive / DEAD, 0, 1))]
    all_logs, flowing = zip(*kinds, strict=True)
    kind = np.repeat(range(len(kinds)), list(map(len, flowing)))
    weight = np.ones(len(kind))
    weight[-len(uniform) :][uniform[:, 3] < tuning.EARLY_SHARE] = tuning.EARLY_WEIGHT
    return Shapes(np.vstack(all_logs), np.vstack(flowing), kind, weight / np.bincount(kind, weight)[kind])


@cache
def _sample(count: int) -> Array:
    """Evenly spread points in the unit cube (Halton's, with digits permuted), the same on every machine."""
    columns = []
    for base, twist in ((2, 1), (3, 1), (5, 3), (7, 3), (11, 4), (13, 9), (17, 7)):
        index, column, weight = np.arange(1, count + 1), np.zeros(count), 1.0
        while index.any():
            weight /= base
            column += weight * (index * twist % base)
            index //= base
        columns.append(column)
    return np.column_stack(columns)


def _normal(uniform: Array) -> Array:
    """Unit variance, with the logistic's tails: written curves are now and then far off."""
    return np.asarray(np.log(uniform / (1 - uniform)) * np.sqrt(3) / np.pi)


def _between(uniform: Array, low: float, high: float) -> Array:
    return np.asarray(low * (high / low) ** uniform)


def _outlet_loss(prior: Prior, at: Conditions, uniform: Array) -> Array:
    """The share of its best rate that outlet pressure costs a well whose response is not written."""
    return _between(uniform, *tuning.LOSS_PER_BAR) * prior.bar * at.outlet


def _written_response(prior: Prior, at: Conditions, normal: Array) -> Array | float:
    outlet, supply = prior.response.outlet_slope * at.outlet, prior.response.supply_slope * at.supply
    if not (outlet.any() or supply.any()):
        return 0.0
    effect = np.log(np.maximum(1 + outlet + supply, DEAD))
    return np.asarray(effect + tuning.SLOPE_SPREAD * (normal[:, :1] * outlet + normal[:, 1:2] * supply))


def _generic(prior: Prior, at: Conditions, uniform: Array) -> tuple[Array, Array]:
    """The drive, about 1 at the best rate and 0 where the well dies; and the power that makes it a rate."""
    start, half, loss, peak, power = uniform.T[:5, :, None]
    half = _between(half, *tuning.HALF_LIFT)
    peak = np.exp(np.interp(peak, (0, tuning.EARLY_SHARE, 1), np.log([tuning.EARLY_PEAK[0], *tuning.PEAK])))
    half = np.minimum(half, 2 * peak)

    def lift(share: Array) -> Array:
        return np.asarray(share / (share + half) - share * half / (peak + half) ** 2)

    # Half of the wells need gas to flow at all. The others flow naturally.
    top = np.minimum(peak, 1.0)
    needed = np.maximum(2 * start - 1, 0) * np.minimum(prior.flows_from / prior.scale, 0.8 * top)
    natural = tuning.MOST_NATURAL * np.maximum(1 - 2 * start, 0)
    lacking = lift(needed) - lift(top) * natural / (1 - natural)
    drive = (lift(at.injection / prior.scale) - lacking) / (lift(top) - lacking)
    return drive - (0.0 if prior.response.outlet_slope else _outlet_loss(prior, at, loss)), 0.6 + 0.4 * power


def _variations(prior: Prior, at: Conditions, best: float) -> list[tuple[Array, Array]]:
    """The written curve as it may truly be: close to it, fairly so, or with gas entering at another valve."""
    # In mirrored pairs, so that tests which lie on the written curve leave it as it is.
    uniform = _sample(tuning.VARIATIONS // 2)
    normal = _normal(uniform[:, :6])
    normal, loss = np.vstack([normal, -normal]), np.tile(uniform[:, 6:], (2, 1))
    share, less, more = (prior.written(at.injection * by, at.outlet) / best for by in (1.0, 0.75, 1 / 0.75))
    ways = np.array(
        [
            tuning.SHIFT / (share + CUSHION),  # about the same liquid more at every rate
            tuning.LIFT * np.log((more + CUSHION) / (less + CUSHION)) / (-2 * np.log(0.75)),
            tuning.FRICTION * (np.minimum(at.injection / prior.scale, 1.5) - 0.5),
        ]
    )
    lost = 0 * loss if prior.answers_pressure else _outlet_loss(prior, at, loss)
    stretched = prior.written(at.injection * np.exp(tuning.OTHER_VALVE * normal[:, :1]), at.outlet) / best
    # On a bent curve, stretching costs more than it gives. That is no news, so the mean is put back.
    stretched *= np.clip(share / stretched.mean(axis=0).clip(DEAD), 0.95, 1.05)
    response = _written_response(prior, at, normal[:, 4:])
    return [
        (
            np.log(best * np.maximum(drive, DEAD)) + size * normal[:, 1:4] @ ways + response,
            np.clip(drive / DEAD, 0, 1),
        )
        for drive, size in zip(
            (share - lost, share - lost, stretched - lost), tuning.VARIATION_SIZES, strict=True
        )
    ]
