"""Bayesian regression on a series that holds gross errors and step changes.

The series is one of several candidate means, plus a Gaussian process, plus noise and wander of unknown size.
A gross error adds variance to one point, and a step adds it to every later point at once. Both are rank-one
changes of the covariance, so all of them are scored together, and a greedy search finds the likeliest set.
"""

from dataclasses import dataclass

import numpy as np

from . import tuning
from .evidence import Array
from .habits import Temper, TemperSeen

_NOISES, _WANDERS = np.array(tuning.NOISE_SCALES), np.array(tuning.WANDER_SCALES)
_ERROR_VARIANCES, _STEP_VARIANCES = np.square([(0, *tuning.ERROR_SPREADS), (0, *tuning.STEP_SPREADS)])
_ROUNDS = 3


@dataclass(frozen=True, slots=True)
class Series:
    residuals: Array
    """Candidates by points: each point less each candidate's mean for it."""
    log_prior: Array
    covariance: Array
    years: Array
    """Of each point, rising."""
    noise: Array
    """Each point's usual noise, as a standard deviation. The data rescale it."""
    wander: float
    """The usual wander in a year. The data rescale it too."""
    temper: Temper
    steps: Array
    """Points by possible steps: 1 where the step applies."""
    step_odds: Array


@dataclass(frozen=True, slots=True)
class Regression:
    weights: Array
    """The probability of each candidate."""
    precision: Array
    error_probability: Array
    surprise: Array
    """Each point less what all the others predict for it."""
    step_variances: Array
    """Zero for the steps that did not happen."""
    noise_scale: float
    wander: float
    seen: TemperSeen


def possible_steps(years: Array, first: bool) -> tuple[Array, Array, Array]:
    """The times, indicators and prior odds of the steps that may come before each point.

    With `first`, a step may also come before every point: the prior itself was far off.
    """
    gaps = np.diff(years, prepend=years[0] - (1.0 if first else 0.0))
    starts = np.flatnonzero(gaps > 0)
    indicators = (np.arange(len(years))[:, None] >= starts).astype(float)
    return years[starts], indicators, np.clip(tuning.STEP_RATE * gaps[starts], *tuning.STEP_ODDS)


def walk(years: Array, wander: float | Array) -> Array:
    """The covariance of a random walk at these rising times; one matrix for each `wander`."""
    gaps = np.diff(years, prepend=years[0])
    strides = np.minimum(np.multiply.outer(wander, np.sqrt(gaps)), tuning.LONGEST_STRIDE)
    if not ((gaps > 0) & (gaps < 3 * tuning.INERTIA)).any():  # the usual case: the strides are independent
        variance = (strides**2).cumsum(axis=-1)
        return np.asarray(np.minimum(variance[..., :, None], variance[..., None, :]))
    middles = years - gaps / 2
    alike = np.exp(-abs(np.subtract.outer(middles, middles)) / tuning.INERTIA)
    return np.asarray((strides[..., :, None] * strides[..., None, :] * alike).cumsum(axis=-1).cumsum(axis=-2))


def regress(series: Series) -> Regression:
    count = len(series.years)
    directions = np.hstack([np.eye(count), series.steps])
    events = np.arange(directions.shape[1])
    sizes = np.repeat([_ERROR_VARIANCES, _STEP_VARIANCES], [count, len(events) - count], axis=0)
    small = np.full(len(series.step_odds), tuning.SMALL_STEP_ODDS)
    of_steps = np.column_stack([small, np.outer(series.step_odds, tuning.STEP_SHARES)])
    odds = np.vstack([np.tile(tuning.ERROR_ODDS, (count, 1)), of_steps])
    usual = odds.sum(axis=1)
    odds *= np.repeat([series.temper.errors, series.temper.steps], [count, len(events) - count])[:, None]
    odds = np.column_stack([np.zeros(len(events)), np.log(odds)])
    # Of two tests that only contradict each other, the later is the unconfirmed one.
    odds[:count, 1:] += np.linspace(0, 1e-3, count)[:, None]

    # Events are sought first: estimated earlier, the noise would swell to hide them.
    chosen, (scale, wander) = np.zeros(len(events), dtype=int), _expected_scales(series, series.temper.scales)
    explanations: dict[bytes, Array] = {}
    for turn in range(_ROUNDS + 1):
        plain = series.covariance + walk(series.years, wander) + np.diag((scale * series.noise) ** 2)
        for _ in range(3 * count):
            current = sizes[events, chosen]
            precision = np.linalg.inv(plain + (directions * current) @ directions.T)
            scores, surprise, spread, logs = _score(series, precision, directions, sizes - current[:, None])
            scores += odds
            gains = scores - scores[events, chosen][:, None]
            event, size = np.unravel_index(np.argmax(gains), gains.shape)
            if gains[event, size] <= 1e-6:
                break
            chosen[event] = size
        if turn == _ROUNDS or chosen.tobytes() in explanations:
            break
        # A restless well can pass for a steady one with many events, so "no events" is always weighed too.
        for each in (chosen, 0 * chosen):
            if each.tobytes() not in explanations:
                covariance = series.covariance + (directions * sizes[events, each]) @ directions.T
                explanations[each.tobytes()] = (
                    _log_evidence(series, covariance, logs) + odds[events, each].sum()
                )
        stacked = np.array(list(explanations.values()))
        evidence = np.exp(stacked - stacked.max()).sum(axis=0) + 1e-30
        scale, wander = _expected_scales(series, series.temper.scales * evidence)

    # A doubtful point keeps the share of its pull that is the chance of its being sound.
    quiet = np.exp(scores[:, 0] - _log_sum(scores.T))
    sound = quiet[:count]
    doubt = spread * (1 - sound) / np.maximum(sound, 1e-7)
    step_variances = sizes[events, chosen][count:]
    precision = np.linalg.inv(plain + (series.steps * step_variances) @ series.steps.T + np.diag(doubt))
    weights = np.exp(_log_weights(series, series.residuals @ precision))
    # Only later points can tell an error from a step, so the newest teaches nothing about their odds.
    settled = series.years < series.years[-1]
    errors = np.pad(settled & (series.noise > 0), (0, len(events) - count))
    steps = np.pad(
        (series.steps[settled & (series.noise > 0)]).any(axis=0) & (series.steps[0] == 0), (count, 0)
    )
    counts = np.array([[(1 - quiet)[its].sum(), usual[its].sum()] for its in (errors, steps)])
    return Regression(
        weights, precision, 1 - sound, surprise, step_variances, scale, wander, TemperSeen(evidence, counts)
    )


def _expected_scales(series: Series, chances: Array) -> tuple[float, float]:
    chances = chances / chances.sum()
    wander = series.wander * (chances.sum(axis=1) @ np.sqrt(_WANDERS)) ** 2
    return float(chances.sum(axis=0) @ _NOISES), float(wander)


def _log_sum(logs: Array) -> Array:
    top = logs.max(axis=0)
    return np.asarray(top + np.log(np.exp(np.maximum(logs - top, -60.0)).sum(axis=0)))


def _log_weights(series: Series, pulls: Array) -> Array:
    logs = series.log_prior - 0.5 * np.einsum("kn,kn->k", pulls, series.residuals)
    return np.asarray(logs - _log_sum(logs))


def _score(
    series: Series, precision: Array, directions: Array, changes: Array
) -> tuple[Array, Array, Array, Array]:
    """The log Bayes factor of each change of variance; each point's leave-one-out error and variance; and
    each candidate's log weight.
    """
    count = len(precision)
    pulls = series.residuals @ precision
    all_logs = _log_weights(series, pulls)
    stiffness = np.einsum("ne,ne->e", directions, precision @ directions)
    growth = np.maximum(1 + changes * stiffness[:, None], 1e-12)
    slopes = 0.5 * changes / growth

    # A candidate that no single event can bring near the best one is not worth its exponentials.
    squares = (pulls @ directions) ** 2
    alive = all_logs + (squares * slopes[:, -1]).max(axis=1) > -10.0
    logs, squares = all_logs[alive, None], squares[alive]
    by_size = [logs + squares * slopes[:, size] for size in range(changes.shape[1])]
    totals = np.column_stack([_log_sum(terms) for terms in by_size])

    without = np.exp(np.maximum(by_size[-1][:, :count] - totals[:count, -1], -60.0))
    errors = pulls[alive] / stiffness[:count]
    surprise = (without * errors).sum(axis=0)
    spread = (without * (errors - surprise) ** 2).sum(axis=0) + growth[:count, 0] / stiffness[:count]
    return totals - 0.5 * np.log(growth), surprise, spread, all_logs


def _log_evidence(series: Series, covariance: Array, log_weights: Array) -> Array:
    """For each multiple of wander and of noise, from an importance sample of the candidates."""
    count, draws = len(covariance), (np.arange(tuning.WEIGHED_CURVES) + 0.5) / tuning.WEIGHED_CURVES
    drawn, times = np.unique(np.searchsorted(np.exp(log_weights).cumsum(), draws), return_counts=True)
    # The Cholesky factor of a covariance bordered by residuals holds those residuals, whitened.
    size = count + len(drawn)
    bordered = np.zeros((len(_WANDERS), len(_NOISES), size, size))
    bordered[..., :count, :count] = (covariance + walk(series.years, series.wander * _WANDERS))[:, None]
    bordered[..., count:, :count] = series.residuals[drawn]
    diagonal = np.arange(size)
    bordered[..., diagonal[:count], diagonal[:count]] += np.outer(_NOISES, series.noise) ** 2
    bordered[..., diagonal[count:], diagonal[count:]] = 1e30
    factor = np.linalg.cholesky(bordered)
    fits = (
        np.log(times)
        + (series.log_prior - log_weights)[drawn]
        - 0.5 * (factor[..., count:, :count] ** 2).sum(-1)
    )
    return np.asarray(
        _log_sum(np.moveaxis(fits, -1, 0)) - np.log(factor[..., diagonal[:count], diagonal[:count]]).sum(-1)
    )
