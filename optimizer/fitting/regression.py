"""Bayesian regression on a series that holds gross errors and step changes.

The series is one of several candidate means, plus a Gaussian process, plus noise of unknown size. A gross
error adds variance to one point, and a step adds it to every later point at once. Both are rank-one changes
of the covariance, so all of them are scored together, and a greedy search finds the likeliest set.
"""

from dataclasses import dataclass

import numpy as np

from .evidence import Array

# The sizes of an event, as variances of a logarithm: none, an ordinary one, and a slipped unit or digit.
_ERROR_VARIANCES = np.array([0.0, 0.45**2, 3.0**2])
_ERROR_ODDS = np.log([1.0, 0.06, 0.01])
_STEP_VARIANCES = np.array([0.0, 0.4**2, 2.0**2])
_STEP_SHARES = np.array([0.9, 0.1])
_NOISE_SCALES = np.array([0.35, 0.55, 0.8, 1.15, 1.7, 2.6])
_NOISE_PRIOR = -0.5 * (np.log(_NOISE_SCALES) / 0.5) ** 2
_MOST_MOVES = 40


@dataclass(frozen=True, slots=True)
class Series:
    residuals: Array
    """Candidates by points: each point less each candidate's mean for it."""
    log_prior: Array
    covariance: Array
    noise: Array
    """Each point's usual noise, as a standard deviation. The data rescale it."""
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


def possible_steps(years: Array, first: bool) -> tuple[Array, Array, Array]:
    """The times, indicators and prior odds of the steps that at least two points could confirm.

    With `first`, a step may also come before every point: the prior itself was far off.
    """
    gaps = np.diff(years, prepend=years[0] - (1.0 if first else 0.0))
    starts = np.flatnonzero(gaps[:-1] > 0)
    indicators = (np.arange(len(years))[:, None] >= starts).astype(float)
    return years[starts], indicators, np.clip(0.2 * gaps[starts], 0.004, 0.04)


def regress(series: Series) -> Regression:
    count = series.residuals.shape[1]
    directions = np.hstack([np.eye(count), series.steps])
    events = directions.shape[1]
    sizes = np.repeat([_ERROR_VARIANCES, _STEP_VARIANCES], [count, events - count], axis=0)
    step_odds = np.log(np.column_stack([np.ones(events - count), np.outer(series.step_odds, _STEP_SHARES)]))
    odds = np.vstack([np.tile(_ERROR_ODDS, (count, 1)), step_odds])
    # Of two tests that only contradict each other, the later is the unconfirmed one.
    odds[:count, 1:] += np.linspace(0, 1e-3, count)[:, None]

    rows, chosen, scale, rescaled = np.arange(events), np.zeros(events, dtype=int), 1.0, False
    for _ in range(_MOST_MOVES + count):
        current = sizes[rows, chosen]
        base = series.covariance + (directions * current) @ directions.T
        precision = np.linalg.inv(base + np.diag((scale * series.noise) ** 2))
        scores, surprise, spread = _score_events(series, precision, directions, sizes - current[:, None])
        scores += odds
        gains = scores - scores[rows, chosen][:, None]
        event, size = np.unravel_index(np.argmax(gains), gains.shape)
        if gains[event, size] > 1e-6:
            chosen[event], rescaled = size, False
            continue
        if rescaled:
            break
        # Only now: estimated earlier, the noise would swell to hide the gross errors.
        previous, scale, rescaled = scale, _noise_scale(series, base), True
        if abs(scale / previous - 1) < 0.05:
            break

    # A doubtful point keeps the share of its pull that is the chance of its being sound.
    sound = np.exp(scores[:count, 0] - _log_sum(scores[:count].T))
    doubt = spread * (1 - sound) / np.maximum(sound, 1e-7)
    step_variances = sizes[rows, chosen][count:]
    precision = np.linalg.inv(
        series.covariance
        + (series.steps * step_variances) @ series.steps.T
        + np.diag((scale * series.noise) ** 2 + doubt)
    )
    weights = np.exp(_log_weights(series, series.residuals @ precision))
    return Regression(weights, precision, 1 - sound, surprise, step_variances, scale)


def _log_sum(logs: Array) -> Array:
    top = logs.max(axis=0)
    return np.asarray(top + np.log(np.exp(np.maximum(logs - top, -60.0)).sum(axis=0)))


def _log_weights(series: Series, pulls: Array) -> Array:
    logs = series.log_prior - 0.5 * np.einsum("kn,kn->k", pulls, series.residuals)
    return np.asarray(logs - _log_sum(logs))


def _score_events(
    series: Series, precision: Array, directions: Array, changes: Array
) -> tuple[Array, Array, Array]:
    """The log Bayes factor of each change of variance; and each point's leave-one-out error and variance."""
    count = len(precision)
    pulls = series.residuals @ precision
    logs = _log_weights(series, pulls)
    along = pulls @ directions
    stiffness = np.einsum("ne,ne->e", directions, precision @ directions)
    growth = np.maximum(1 + changes * stiffness[:, None], 1e-12)
    slopes = 0.5 * changes / growth

    # A candidate that no single event can bring near the best one is not worth its exponentials.
    squares = along**2
    alive = logs + (squares * slopes[:, -1]).max(axis=1) > -12.0
    logs, squares = logs[alive, None], squares[alive]
    by_size = [logs + squares * slopes[:, size] for size in range(changes.shape[1])]
    totals = np.column_stack([_log_sum(terms) for terms in by_size])

    without = np.exp(np.maximum(by_size[-1][:, :count] - totals[:count, -1], -60.0))
    errors = pulls[alive] / stiffness[:count]
    surprise = (without * errors).sum(axis=0)
    spread = (without * (errors - surprise) ** 2).sum(axis=0) + growth[:count, 0] / stiffness[:count]
    return totals - 0.5 * np.log(growth), surprise, spread


def _noise_scale(series: Series, base: Array) -> float:
    covariances = base + _NOISE_SCALES[:, None, None] ** 2 * np.diag(series.noise**2)
    fits = np.einsum("skn,kn->ks", series.residuals @ np.linalg.inv(covariances), series.residuals)
    logs = _log_sum(series.log_prior[:, None] - 0.5 * fits) - 0.5 * np.linalg.slogdet(covariances)[1]
    logs += _NOISE_PRIOR
    return float(np.sqrt(np.exp(logs - _log_sum(logs)) @ _NOISE_SCALES**2))
