"""How well the fit would have predicted each test from the earlier ones."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean, median
from typing import NamedTuple

from ..field import Field
from .evidence import WellTest, in_order
from .habits import USUAL
from .selection import unusable, without_slips
from .tuning import FIRST_PREDICTED, HABITS_AGAIN
from .well_fit import WellFit, fit_well, learn_habits


class Prediction(NamedTuple):
    """A test's oil, beside what the fit and the well's last test said before it."""

    well: str
    time: float
    oil: float
    predicted: float
    low: float
    high: float
    last: float


@dataclass(frozen=True, slots=True)
class Score:
    """Errors are means of |predicted / tested - 1|. `held` is the share of tests inside their 90% interval."""

    tests: int
    fit_error: float
    last_value_error: float
    fit_median_error: float
    last_value_median_error: float
    held: float

    @classmethod
    def of(cls, predictions: Sequence[Prediction]) -> "Score | None":
        if not predictions:
            return None
        ours = [abs(each.predicted / each.oil - 1) for each in predictions]
        naive = [abs(each.last / each.oil - 1) for each in predictions]
        held = fmean(each.low <= each.oil <= each.high for each in predictions)
        return cls(len(ours), fmean(ours), fmean(naive), median(ours), median(naive), held)


def predict_test(fit: WellFit, test: WellTest) -> Prediction | None:
    """`fit` has not seen the test. None if the test has no oil, or too few with oil came before it."""
    before = [each.test for each in fit.verdicts if each.test.time < test.time and each.test.oil > 0]
    if len(before) < FIRST_PREDICTED or not test.oil > 0 or unusable(test):
        return None
    cleaned = without_slips(fit.well, [test])[0][0]
    band = fit.band(
        test.injection, cleaned.outlet_pressure, cleaned.supply_pressure, oil=True, as_tested=True
    )
    if band is None:
        return None
    mean, low, high = (float(each[0]) for each in (band.mean, band.low, band.high))
    return Prediction(test.well, test.time, test.oil, mean, low, high, before[-1].oil)


def backtest(field: Field, tests: Iterable[WellTest]) -> Iterator[Prediction]:
    """Walk forward through the tests. Each fit, and the field's habits, know only what came before."""
    wells, by_well = {well.id: well for well in field.wells()}, defaultdict(list)
    for test in tests:
        by_well[test.well].append(test)
    ordered = [
        test for its in by_well.values() for test in in_order(each for each in its if not unusable(each))
    ]
    past: dict[str, list[WellTest]] = defaultdict(list)
    fits: dict[str, WellFit] = {}
    habits, learned_at = USUAL, 0
    for count, test in enumerate(sorted(ordered, key=lambda test: (test.time, test.well))):
        earlier = [each for each in past[test.well] if each.time < test.time]
        past[test.well].append(test)
        if len(earlier) < FIRST_PREDICTED:
            continue
        if count >= learned_at + HABITS_AGAIN * len(fits):
            habits, learned_at = learn_habits(fits.values()), count
        fits[test.well] = fit = fit_well(wells[test.well], earlier, field.units, test.time, habits=habits)
        if prediction := predict_test(fit, test):
            yield prediction
