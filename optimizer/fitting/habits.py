"""What a field's wells have in common: how noisy their tests are, how they wander and decline, and how good
their written curves are.

One well's dozen tests say little of this, and a field's hundreds say much. Each fit gives the likelihood of
each possibility for its well. The wells are taken to scatter round a centre that is the field's own, and the
result is the prior for the next fit of any of them.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from . import tuning
from .evidence import Array

DECLINES = np.linspace(-0.6, 1.0, 81)
"""The yearly falls in the logarithm of liquid that a well may have."""


class Temper(NamedTuple):
    """How a series of tests is expected to behave."""

    scales: Array
    """The chance of each multiple of the usual wander (rows) and noise (columns)."""
    errors: float
    """Gross errors, as a multiple of the usual number."""
    steps: float


class TemperSeen(NamedTuple):
    """How one did behave."""

    scales: Array
    """The likelihood of each multiple."""
    events: Array
    """For gross errors and for steps: how many it had, and how many would be usual."""


class Lessons(NamedTuple):
    """One well's likelihoods, for each of `Habits`. None where it has nothing to say."""

    liquid: TemperSeen | None = None
    oil_share: TemperSeen | None = None
    trust: Array | None = None
    decline: Array | None = None
    wetting: Array | None = None


def mean_and_spread(chances: Array) -> tuple[float, float]:
    """Of a decline with these chances."""
    mean = float(chances @ DECLINES)
    return mean, float(np.sqrt(chances @ (DECLINES - mean) ** 2))


def decline_seen(
    prior: tuple[float, float], trend: Array, precision: Array, residuals: Array
) -> tuple[float, Array]:
    """A series' own decline, and the likelihood of each: its posterior over its prior."""
    (usual, spread), along = prior, precision @ trend
    own = usual - spread**2 * float(along @ residuals)
    left = max(spread**2 - spread**4 * float(along @ trend), 1e-6)
    logs = 0.5 * ((DECLINES - usual) ** 2 / spread**2 - (DECLINES - own) ** 2 / left)
    return own, np.exp(logs - logs.max())


def _bell(values: Array, centre: float, spread: float) -> Array:
    heights = np.exp(-0.5 * ((values - centre) / spread) ** 2) * np.gradient(values)
    return np.asarray(heights / heights.sum())


def _scales(noise: float, wander: float, spreads: Sequence[float]) -> Array:
    wanders, noises = np.log(tuning.WANDER_SCALES), np.log(tuning.NOISE_SCALES)
    bell = np.outer(_bell(wanders, np.log(wander), spreads[1]), _bell(noises, np.log(noise), spreads[0]))
    return np.asarray((1 - tuning.ODD_ONE_OUT) * bell + tuning.ODD_ONE_OUT / bell.size)


class _Centres(NamedTuple):
    """What a field may be like: for each kind of field its chance, and how its wells are spread."""

    chances: Array
    wells: Array

    def given(self, likelihoods: Sequence[Array | None]) -> Array:
        logs, spreads = np.log(self.chances), self.wells.reshape(len(self.wells), -1)
        if known := [each.ravel() for each in likelihoods if each is not None]:
            logs = logs + np.log(np.array(known) @ spreads.T + 1e-300).sum(axis=0)
        weights = np.exp(logs - logs.max())
        return np.asarray(weights @ spreads / weights.sum()).reshape(self.wells.shape[1:])


def _decline_centres() -> _Centres:
    means, shares = np.linspace(-0.2, 0.5, 29), (0.25, 0.5, 1.0)
    chances = _bell(means, tuning.USUAL_DECLINE, tuning.DECLINE_SPREAD / 1.5)
    wells = [_bell(DECLINES, mean, share * tuning.DECLINE_SPREAD) for mean in means for share in shares]
    return _Centres(chances.repeat(len(shares)), np.array(wells))


_SCALES = _Centres(
    _scales(1, 1, tuning.ANY_FIELD).ravel(),
    np.array(
        [_scales(n, w, tuning.WITHIN_FIELD) for w, n in product(tuning.WANDER_SCALES, tuning.NOISE_SCALES)]
    ),
)
# Most of a field's written curves come from one model, and so are of one quality.
_TRUST = _Centres(np.array(tuning.TRUST), 0.8 * np.eye(len(tuning.TRUST)) + 0.2 * np.array(tuning.TRUST))
_DECLINE = _decline_centres()


def _temper(wells: Sequence[TemperSeen | None]) -> Temper:
    known = [each for each in wells if each]
    found, usual = (tuning.EVENTS_ASSUMED + sum((each.events for each in known), np.zeros((2, 2)))).T
    errors, steps = (found / usual).tolist()
    return Temper(_SCALES.given([each.scales for each in known]), errors, steps)


@dataclass(frozen=True, eq=False)
class Habits:
    """Prior chances for one of the field's wells. Make them with `learn_habits`."""

    liquid: Temper
    oil_share: Temper
    trust: Array
    """That its written shape is close, fair, of another valve, or useless."""
    decline: Array
    wetting: Array
    """The decline of the oil share, in a well of middling water cut."""

    @classmethod
    def of(cls, lessons: Iterable[Lessons]) -> "Habits":
        liquid, oil_share, trust, *declines = zip(Lessons(), *lessons, strict=True)
        return cls(_temper(liquid), _temper(oil_share), _TRUST.given(trust), *map(_DECLINE.given, declines))

    @property
    def test_noise(self) -> float:
        """The relative error of one test's liquid."""
        return tuning.TEST_NOISE * float(np.exp(self.liquid.scales.sum(axis=0) @ np.log(tuning.NOISE_SCALES)))

    @property
    def wander(self) -> float:
        """The relative change in a year that no trend explains."""
        return tuning.WANDER * float(np.exp(self.liquid.scales.sum(axis=1) @ np.log(tuning.WANDER_SCALES)))

    @property
    def wild_tests(self) -> float:
        """The share of tests that no interval will hold, as far as the interval can make up for them."""
        odds = self.liquid.errors * sum(tuning.ERROR_ODDS) + self.liquid.steps * tuning.STEP_ODDS[1]
        return min(tuning.WILD_TESTS * odds, 0.06)

    def differ_from(self, other: "Habits") -> bool:
        """By enough to fit the wells again."""
        pairs = zip(
            *(
                (its.liquid.scales, its.oil_share.scales, its.trust, its.decline, its.wetting)
                for its in (self, other)
            ),
            strict=True,
        )
        return any(abs(mine - theirs).sum() / 2 > tuning.HABITS_CHANGED for mine, theirs in pairs)


USUAL = Habits.of(())
"""For a well of which nothing is known but its own tests."""
