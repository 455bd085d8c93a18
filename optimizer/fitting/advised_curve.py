"""From a belief to the curve that the solver gets, which must not tempt it beyond the evidence."""

import numpy as np

from ..curves import MOST_POINTS, Curve, LogQuadraticCurve, TableCurve
from .belief import Belief
from .evidence import Array, significant
from .shapes import Prior
from .tuning import CAUTION, REACH, SMOOTH_TOLERANCE, TABLE_TOLERANCE


def advised_curve(prior: Prior, belief: Belief, lowest: float, highest: float) -> Curve:
    """`lowest` and `highest` span the injection rates of the trusted measurements."""
    if belief.surface:
        return belief.surface
    lowest, highest, reach = np.clip([lowest, highest, REACH * highest], prior.low, prior.high)
    rates = np.union1d(belief.rates, [reach])
    liquid = np.interp(rates, belief.rates, belief.liquid)
    if prior.best_written:
        written = prior.written(rates)
        at_reach = float(np.interp(reach, rates, written))
        promise = written / at_reach if at_reach > 0 else np.inf
    else:
        promise = 1.0
        _, covariance = belief.predict([*rates, lowest, highest], None, None)
        variance, own = np.diag(covariance), np.arange(len(rates))
        edge = np.where(rates < lowest, -2, np.where(rates > highest, -1, own))
        doubt = variance[own] + variance[edge] - 2 * covariance[own, edge]
        liquid = liquid * np.exp(-CAUTION * np.sqrt(np.maximum(doubt, 0)))
    # Out of reach, more gas is promised no more than the written curve promises, if there is one.
    if start := float(np.interp(reach, rates, liquid)):
        liquid = np.where(rates > reach, np.minimum(liquid, start * np.maximum(promise, 1)), liquid)
    if isinstance(prior.curve, LogQuadraticCurve) and (smooth := _log_quadratic(prior.curve, rates, liquid)):
        return smooth
    return _table(rates, liquid)


def _log_quadratic(written: LogQuadraticCurve, rates: Array, liquid: Array) -> LogQuadraticCurve | None:
    """A concave curve of the written kind, if one follows within 1%: it keeps setpoints off table corners."""
    x = rates / written.scale
    basis = np.column_stack([np.ones_like(x), x, x * x, np.log1p(x)])
    for terms in ([0, 1, 2, 3], [0, 1, 3], [0, 1, 2]):
        coefficients = np.zeros(4)
        coefficients[terms] = np.linalg.lstsq(basis[:, terms], liquid, rcond=None)[0]
        concave = (2 * coefficients[2] <= coefficients[3] / (1 + x) ** 2).all()
        fitted = basis @ coefficients
        if (
            len(x) > 4
            and concave
            and fitted.min() >= 0
            and abs(fitted - liquid).max() <= SMOOTH_TOLERANCE * liquid.max()
        ):
            c0, c1, c2, c3 = (float(f"{value:.9g}") for value in coefficients)
            return LogQuadraticCurve(written.scale, (c0, c1, c2, c3))
    return None


def _table(rates: Array, liquid: Array) -> TableCurve:
    """Only the points that matter: the worst-served one is added until all lie within 0.1%."""
    kept = np.zeros(len(rates), dtype=bool)
    kept[[0, -1]] = True
    for _ in range(min(len(rates), MOST_POINTS - 2)):
        misses = np.abs(np.interp(rates, rates[kept], liquid[kept]) - liquid)
        if misses.max() <= TABLE_TOLERANCE * liquid.max():
            break
        kept[misses.argmax()] = True
    first, last = float(rates[0]), float(rates[-1])
    # The ends stay exact, since they are the well's limits.
    points = {
        float(rate) if rate in (first, last) else min(max(significant(rate), first), last): significant(value)
        for rate, value in zip(rates[kept], liquid[kept], strict=True)
    }
    return TableCurve(tuple(sorted(points.items())))
