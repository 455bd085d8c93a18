"""How sure a plan's gain is."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import sqrt
from statistics import NormalDist

import numpy as np

from ..check import evaluate
from ..field import Field
from ..plan import Plan, WellPlan
from ..quick import quick
from . import tuning
from .belief import Z90
from .planned import Planned, planned_wells
from .well_fit import WellFit

_well = quick(WellPlan)


@dataclass(frozen=True, slots=True)
class GainEstimate:
    """A plan's gain in value per day. `mean` is what the curves say.

    A plan picks the moves whose errors flatter them, so `expected` is less. The 90% interval lies round that,
    and `chance` is the probability that the plan is truly better.
    """

    mean: float
    deviation: float
    low: float
    high: float
    expected: float | None = None
    chance: float | None = None

    @classmethod
    def of(cls, mean: float, deviation: float) -> "GainEstimate":
        # Of a gain that is `mean` in size, error alone accounts for the share (deviation / mean)².
        expected = mean - min(deviation**2 / mean, mean) if mean > 0 else mean
        chance = NormalDist().cdf(expected / deviation) if deviation else float(mean > 0)
        return cls(mean, deviation, expected - Z90 * deviation, expected + Z90 * deviation, expected, chance)


def gain_uncertainty(
    field: Field, fits: Mapping[str, WellFit], plan: Plan, current: Mapping[str, float | None]
) -> GainEstimate:
    """The gain from moving the wells from their `current` injection (None when off) to the plan's.

    Wells that are not in `current` do not move, but on a flowline they feel those that do. The mean is the
    plan's own gain where it states one.
    """

    def at_present(well: WellPlan) -> WellPlan:
        if well.id not in current:
            return well
        rate = current[well.id]
        return _well(
            well.id, rate is not None, rate or 0.0, well.oil, well.water, well.gas, well.outlet_pressure
        )

    present = replace(
        plan, networks=tuple(replace(n, wells=tuple(map(at_present, n.wells))) for n in plan.networks)
    )
    if any(network.flowlines for network in field.networks):
        present = replace(present, networks=evaluate(field, present).networks)
    return gain_over(field, fits, plan, present, plan.gain)


def gain_over(
    field: Field, fits: Mapping[str, WellFit], plan: Plan, base: Plan, mean: float | None
) -> GainEstimate:
    """The gain of one plan over another. Without `mean` it is added up from the wells."""
    before = {well.id: well for well in base.wells()}
    changed = {well.id: size for well in plan.wells() if (size := _change(well, before.get(well.id, well)))}
    # To stay quick, many wells are judged by an even sample of them.
    stride = 1 if mean is None else max(-(-len(changed) // tuning.MOST_JUDGED_WELLS), 1)
    chosen = set(sorted(changed, key=changed.__getitem__)[stride // 2 :: stride])
    networks = tuple(replace(n, wells=tuple(w for w in n.wells if w.id in chosen)) for n in field.networks)
    gain = variance = 0.0
    pressed: dict[tuple[str, str], float] = {}
    for each in planned_wells(replace(field, networks=networks), fits, plan):
        if each.fit.belief is not None:
            its_gain, its_variance, by_pressure = _well_gain(each, before[each.well.id])
            gain, variance = gain + its_gain, variance + stride * its_variance
            line = each.network, each.well.flowline or ""
            pressed[line] = pressed.get(line, 0.0) + stride * by_pressure
    mean = gain if mean is None else mean
    # The wells on a line share the error of its constants, and all wells the bias of their tests.
    variance += (
        sum((tuning.LINE_ERROR * part) ** 2 for part in pressed.values())
        + (tuning.SHARED_BIAS[0] * mean) ** 2
    )
    return GainEstimate.of(float(mean), sqrt(max(variance, 0.0)))


def _change(new: WellPlan, old: WellPlan) -> tuple[float, float] | None:
    pressed = abs((new.outlet_pressure or 0.0) - (old.outlet_pressure or 0.0))
    moved = abs(new.injection - old.injection) + (new.on != old.on)
    return (moved, pressed) if moved or pressed else None


def _well_gain(each: Planned, old: WellPlan) -> tuple[float, float, float]:
    """Its gain, the variance of that, and the part of it that comes from the change in its pressure."""
    new, well = each.setpoint, each.well
    rates = np.array([old.injection, new.injection])
    outlets = None if each.outlet is None else np.array([old.outlet_pressure or each.outlet, each.outlet])
    sign = well.uptime * np.array([-float(old.on), float(new.on)])
    change = (
        sign
        * each.liquid_value
        * [
            float(well.liquid_at(rates[0], old.outlet_pressure or each.outlet, each.supply)),
            float(well.liquid_at(rates[1], each.outlet, each.supply)),
        ]
    )
    variance = change @ each.covariance(rates, outlets) @ change + each.fit._cut_variance * change.sum() ** 2
    by_pressure = change[0] - sign[0] * float(each.revenue(rates[0]))
    return change.sum() - each.gas_cost * (sign @ rates), variance, by_pressure
