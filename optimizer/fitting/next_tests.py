"""Which well test would help most."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import sqrt

import numpy as np

from ..field import Field, Well
from ..plan import Plan
from .belief import Z90, Belief
from .evidence import significant
from .planned import Planned, planned_wells, value_of_knowing
from .well_fit import WellFit


@dataclass(frozen=True, slots=True)
class TestAdvice:
    """A test worth running. `value` is the expected gain per day from the better advice that would follow."""

    __test__ = False  # pytest would take the name for a test class

    well: str
    injection: float
    value: float
    reason: str


def rank_tests(field: Field, fits: Mapping[str, WellFit], plan: Plan, limit: int = 10) -> list[TestAdvice]:
    """The wells to test next, best first, each at the rate where a test would teach most.

    A test is worth the expected rise in the well's value, after paying for gas at its marginal value, from
    choosing the rate once the result is known. Wells without a curve come first: they cannot be advised.
    """
    unknown, ranked = [], []
    planned = list(planned_wells(field, fits, plan))
    for each in planned:
        if (belief := each.fit.belief) is not None:
            ranked.append(_best_test(each, belief))
        else:
            unknown.append(each.well)
    running = [each for each in planned if each.setpoint.on]
    usual_rate = float(np.median([each.setpoint.injection for each in running] or [0.0]))
    usual_value = max(plan.objective / max(len(running), 1), *(advice.value for advice in ranked), 0.0)
    first = [
        TestAdvice(
            well.id, _first_rate(well, usual_rate), usual_value, "it has no curve, so it gets no advice"
        )
        for well in unknown
    ]
    return [*first, *sorted(ranked, key=lambda advice: (-advice.value, advice.well))][:limit]


def _first_rate(well: Well, usual: float) -> float:
    low, high = well.injection_range
    return significant((low + high) / 2 if np.isfinite(high) else max(usual, 1.5 * low))


def _best_test(each: Planned, belief: Belief) -> TestAdvice:
    rates = each.choices()
    revenue, covariance = each.revenue(rates), each.covariance(rates)
    shifts = covariance[::2] * revenue / np.sqrt(np.diag(covariance)[::2].clip(0) + belief.noise**2)[:, None]
    values = value_of_knowing(revenue - each.gas_price() * rates, shifts)
    best = 2 * int(values.argmax())
    width = Z90 * sqrt(max(covariance[best, best], 0.0))
    reason = f"its liquid at this rate is known to ±{width:.0%}"
    if not each.fit.verdicts:
        reason = f"never tested; {reason}"
    elif each.fit.verdicts[-1].status == "suspect":
        reason = f"its last test is suspect; {reason}"
    low, high = each.well.injection_range
    return TestAdvice(
        each.well.id, min(max(significant(rates[best]), low), high), float(values.max()), reason
    )
