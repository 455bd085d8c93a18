"""The kick-off, from which tests flowed and which did not.

It is a hidden state on a grid of rates, which may jump between tests and rises with outlet pressure. A test
with no flow lies below it, unless the well was simply shut in.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .evidence import YEAR, Array, WellTest
from .tuning import (
    FALSE_NO_FLOW,
    FLOW_BELOW_KICKOFF,
    KICKOFF_CONFIDENCE,
    KICKOFF_EXCESS,
    KICKOFF_JUMPS,
    KICKOFF_MARGIN,
    KICKOFF_RISES,
    KICKOFF_TOO_LOW,
)

_RISES = np.array(KICKOFF_RISES)


@dataclass(frozen=True, slots=True)
class Kickoff:
    rate: float | None
    """At the reference pressure. None if the tests give no reason to raise it."""
    rise: float
    dead: bool
    """It does not flow even at its greatest injection."""
    believed: dict[WellTest, bool]
    """For each test with no flow, whether the kick-off explains it."""


def fit_kickoff(tests: Sequence[WellTest], bars: Array, low: float, high: float) -> Kickoff:
    """`bars` is each test's outlet pressure above the reference. `low` is the kick-off believed so far."""
    dry = np.array([test.liquid <= 0 for test in tests])
    if not dry.any():
        return Kickoff(None, KICKOFF_RISES[1], False, {})
    scale = high or 1.0
    grid = scale * np.concatenate([[0], np.geomspace(0.01, 1.4, 120)])
    # Rises by tests: the rate at the reference pressure that lifts as well as the test's did.
    rates = np.array([test.injection for test in tests]) * np.exp(-np.outer(_RISES, bars.clip(-30, 30)))
    below = rates.T[:, :, None] < grid
    likelihood = np.where(
        dry[:, None, None], np.where(below, 1, FALSE_NO_FLOW), np.where(below, FLOW_BELOW_KICKOFF, 1)
    )
    posterior = _smooth(likelihood, np.array([test.time for test in tests]) / YEAR, grid, low, scale)
    explained = (posterior * below).sum(axis=(1, 2)) > 0.5
    believed = {test: bool(explained[i]) for i, test in enumerate(tests) if dry[i]}

    rise = float(posterior[-1].sum(axis=1) @ _RISES)
    equivalent = np.array([test.injection for test in tests]) * np.exp(-rise * bars.clip(-30, 30))
    final = posterior[-1].sum(axis=0)
    # A failure to flow stops counting once later tests show that the kick-off has come down again.
    standing = dry & explained & np.array([final[grid > rate].sum() > 0.5 for rate in equivalent])
    if not standing.any() or (failed := float(equivalent[standing].max())) < 0.9 * low:
        return Kickoff(None, rise, False, believed)
    since = np.flatnonzero(standing & (equivalent == failed))[0]
    flowed = [
        rate
        for i, rate in enumerate(equivalent)
        if not dry[i] and rate > failed and (i > since or final[grid > rate].sum() < 0.5)
    ]
    above = np.where(grid > failed, final, 0).cumsum()
    likely = float(grid[np.searchsorted(above, KICKOFF_CONFIDENCE * above[-1])])
    rate = min(likely, max(KICKOFF_MARGIN * failed, 0.1 * scale), high, *flowed)
    return Kickoff(max(rate, low), rise, failed >= 0.95 * high and not flowed, believed)


def _smooth(likelihood: Array, years: Array, grid: Array, low: float, scale: float) -> Array:
    """Forward and backward passes: for each test, the probability of each rise and kick-off at its time."""
    widths = np.gradient(grid)
    under = widths * (grid <= low)
    over = widths * (grid > low) * np.exp(-np.maximum(grid - low, 0) / (KICKOFF_EXCESS * scale))
    usual = (1 - KICKOFF_TOO_LOW) * under / under.sum() + KICKOFF_TOO_LOW * over / max(over.sum(), 1e-300)
    fresh = 0.6 * usual + 0.4 * widths / widths.sum()
    jumps = np.minimum(KICKOFF_JUMPS[0] + KICKOFF_JUMPS[1] * np.diff(years, prepend=years[0]), 0.5)

    states = np.empty_like(likelihood)
    state = np.tile(usual, (len(_RISES), 1))
    for i, jump in enumerate(jumps):
        state = ((1 - jump) * state + jump * state.sum(axis=1, keepdims=True) * fresh) * likelihood[i]
        states[i] = state = state / state.sum()
    later = np.ones_like(state)
    for i in range(len(jumps) - 1, 0, -1):
        later = later * likelihood[i]
        later = (1 - jumps[i]) * later + jumps[i] * (later @ fresh)[:, None]
        later /= later.max()
        states[i - 1] *= later
    return np.asarray(states / states.sum(axis=(1, 2), keepdims=True))
