"""The units in which the solvers work: about one well's gas, liquid and value."""

from dataclasses import dataclass
from math import inf, log1p

from ...curves import Curve, LogQuadraticCurve, TableCurve
from ...field import Field
from .. import tuning


def _peak(curve: Curve, rates: tuple[float, ...]) -> float:
    """About the most liquid. The usual kinds of curve go without NumPy, whose calls would be felt in a warm solve."""
    if isinstance(curve, TableCurve) and rates[-1] >= curve.points[-1][0]:
        return max(liquid for _, liquid in curve.points)
    if isinstance(curve, LogQuadraticCurve):
        (c0, c1, c2, c3), scaled = curve.coefficients, [rate / curve.scale for rate in rates]
        return max([abs(c0 + c1 * x + c2 * x * x + c3 * log1p(x)) for x in scaled])
    return float(abs(curve.liquid(rates)).max())


@dataclass(frozen=True, slots=True)
class Scale:
    gas: float
    liquid: float
    value: float

    @property
    def gas_price(self) -> float:
        return self.value / self.gas

    @classmethod
    def of(cls, field: Field) -> "Scale":
        wells = [well for network in field.networks for well in network.wells if well.curve is not None]
        gas = liquid = value = 0.0
        sample = wells[:: len(wells) // tuning.SCALE_SAMPLE + 1]
        for well in sample:
            assert well.curve is not None
            low, high = well.injection_range
            peak = _peak(well.curve, (low, (low + high) / 2, high))
            cut = well.water_cut or 0.0
            gas += high if high < inf else low
            liquid += peak
            value += peak * (abs(field.prices.oil) * (1 - cut) + abs(field.prices.water) * cut)
        value += gas * (abs(field.prices.gas) + abs(field.prices.lift_gas))
        return cls(*(total / len(sample) if total else 1.0 for total in (gas, liquid, value)))

    def suits(self, other: "Scale") -> bool:
        """Whether this scale is near enough to keep, which keeps stored starts valid."""
        pairs = ((self.gas, other.gas), (self.liquid, other.liquid), (self.value, other.value))
        return all(1 / tuning.SCALE_DRIFT < mine / theirs < tuning.SCALE_DRIFT for mine, theirs in pairs)
