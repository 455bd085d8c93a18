"""What the doubt in the curves means for a plan: how sure its gain is, and which test would help most."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import sqrt

import numpy as np

from ..field import Field, Network, Well
from ..plan import NetworkPlan, Plan, WellPlan
from ..units import gor_scale
from .belief import Z90, Belief
from .evidence import significant
from .well_fit import WellFit

_OUTCOMES, _CHANCES = np.polynomial.hermite_e.hermegauss(11)
_CHANCES = _CHANCES / _CHANCES.sum()


@dataclass(frozen=True, slots=True)
class GainEstimate:
    """A plan's gain in value per day, with the 90% interval that the curves' uncertainty gives it."""

    mean: float
    deviation: float
    low: float
    high: float


@dataclass(frozen=True, slots=True)
class TestAdvice:
    """A test worth running. `value` is the expected gain per day from the better advice that would follow."""

    __test__ = False  # pytest would take the name for a test class

    well: str
    injection: float
    value: float
    reason: str


@dataclass(frozen=True, slots=True)
class _Planned:
    well: Well
    fit: WellFit
    setpoint: WellPlan
    outlet: float | None
    supply: float | None
    liquid_value: float
    gas_cost: float
    """What a unit of lift gas costs outright."""
    gas_value: float | None
    """What a unit of lift gas would earn elsewhere."""


def gain_uncertainty(
    field: Field, fits: Mapping[str, WellFit], plan: Plan, current: Mapping[str, float | None]
) -> GainEstimate:
    """The gain from moving the wells from their `current` injection (None when off) to the plan's.

    Wells that are not in `current` do not move. The mean is the plan's own gain where it states one.
    """
    mean = variance = 0.0
    for each in _planned(field, fits, plan):
        after = each.setpoint.injection if each.setpoint.on else None
        before = current.get(each.well.id, after)
        if before == after or (belief := each.fit.belief) is None:
            continue
        liquid, covariance = belief.predict([before or 0.0, after or 0.0], each.outlet, each.supply)
        change = each.liquid_value * liquid * [-(before is not None), after is not None]
        mean += change.sum() - each.gas_cost * ((after or 0.0) - (before or 0.0))
        variance += change @ covariance @ change + each.fit._cut_variance * change.sum() ** 2
    mean = float(mean if plan.gain is None else plan.gain)
    deviation = sqrt(max(variance, 0.0))
    return GainEstimate(mean, deviation, mean - Z90 * deviation, mean + Z90 * deviation)


def rank_tests(field: Field, fits: Mapping[str, WellFit], plan: Plan, limit: int = 10) -> list[TestAdvice]:
    """The wells to test next, best first, each at the rate where a test would teach most.

    A test is worth the expected rise in the well's value, after paying for gas at its marginal value, from
    choosing the rate once the result is known. Wells without a curve come first: they cannot be advised.
    """
    unknown, ranked = [], []
    planned = list(_planned(field, fits, plan))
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


def _best_test(each: _Planned, belief: Belief) -> TestAdvice:
    low, high = each.well.injection_range
    rates = np.linspace(max(low, belief.grid[0]), max(low, min(high, belief.grid[-1])), 33)
    liquid, covariance = belief.predict(rates, each.outlet, each.supply)
    revenue = each.liquid_value * liquid
    price = each.gas_value
    if price is None:
        # Without the plan's word for it: a well that runs inside its range earns the marginal value.
        inside = rates[0] < each.setpoint.injection < rates[-1]
        price = (
            float(np.interp(each.setpoint.injection, rates, np.gradient(revenue, rates))) if inside else 0.0
        )
    profit = revenue - max(price, each.gas_cost) * rates
    # Tested rates by rates: how far one standard deviation of the test's result moves each profit.
    shifts = covariance[::2] * revenue / np.sqrt(np.diag(covariance)[::2] + belief.noise**2)[:, None]
    informed = (profit + _OUTCOMES[:, None, None] * shifts).max(axis=2).clip(min=0)
    values = _CHANCES @ informed - max(profit.max(), 0.0)
    best = 2 * int(values.argmax())
    width = Z90 * sqrt(max(covariance[best, best], 0.0))
    reason = f"its liquid at this rate is known to ±{width:.0%}"
    if not each.fit.verdicts:
        reason = f"never tested; {reason}"
    elif each.fit.verdicts[-1].status == "suspect":
        reason = f"its last test is suspect; {reason}"
    rate = min(max(significant(rates[best]), low), high)
    return TestAdvice(each.well.id, rate, max(float(values.max()), 0.0), reason)


def _planned(field: Field, fits: Mapping[str, WellFit], plan: Plan) -> Iterator[_Planned]:
    plans = {network.id: network for network in plan.networks}
    for network in field.networks:
        if network.id in plans:
            yield from _planned_network(field, fits, plan, network, plans[network.id])


def _planned_network(
    field: Field, fits: Mapping[str, WellFit], plan: Plan, network: Network, advice: NetworkPlan
) -> Iterator[_Planned]:
    setpoints = {well.id: well for well in advice.wells}
    outlets = {unit.id: unit.pressure for unit in advice.separators if unit.pressure is not None}
    supplies = {unit.id: unit.pressure for unit in advice.manifolds if unit.pressure is not None}
    prices, gas_price = field.prices, plan.gas_price or 0.0
    for well in network.wells:
        if well.id not in setpoints:
            continue
        fit = fits.get(well.id) or WellFit(well, field.units)
        cut = well.water_cut or 0.0
        oil_value = prices.oil + gas_price * (well.gor or 0.0) * gor_scale(field.units)
        outlet = outlets.get(network.separator_of(well), well.outlet_pressure)
        # A wellhead's offset from its separator is carried as a shift of the reference.
        own, fitted = well.pressure_response, fit.well.pressure_response
        if outlet is not None and own and fitted and own.outlet_reference and fitted.outlet_reference:
            outlet += fitted.outlet_reference - own.outlet_reference
        yield _Planned(
            well,
            fit,
            setpoints[well.id],
            outlet,
            supplies.get(network.manifold_of(well), well.supply_pressure),
            oil_value * (1 - cut) - prices.water * cut,
            prices.lift_gas,
            advice.marginal_gas_value,
        )
