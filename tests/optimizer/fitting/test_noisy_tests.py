"""The fit on random tests of a known well."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from gaslift.optimizer import Network, Operation, PressureResponse, TableCurve, Well, WellState, solve
from gaslift.optimizer.fitting import LiveReading, WellTest, fit_well, gain_uncertainty, rank_tests
from support.pad import START, pad_field

DAY = 86_400
BLANK = Well(id="A", kickoff=10_000, max_injection=100_000, outlet_pressure=20)


def truth(rate):
    return 500 * (1 - math.exp(-rate / 30_000))


WRITTEN = replace(
    BLANK, water_cut=0.3, curve=TableCurve(tuple((q, truth(q)) for q in range(10_000, 100_001, 10_000)))
)


def measured(day, rate, factor=1.0, pressure=20, cut=0.3):
    liquid = truth(rate) * factor * (1 - 0.025 * (pressure - 20))
    return WellTest(
        "A", START + day * DAY, rate, liquid * (1 - cut), liquid * cut, 90 * liquid * (1 - cut), pressure
    )


def series(seed=0, count=12, every=3):
    rng = random.Random(seed)
    return [
        measured(every * i, rng.uniform(15_000, 100_000), rng.gauss(1, 0.03), rng.uniform(16, 24))
        for i in range(count)
    ]


def level(fit, rate=50_000):
    response = fit.well.pressure_response or PressureResponse()
    return float(fit.well.curve.liquid(rate)) * response.factor(20, None) / truth(rate)


def test_a_curve_with_its_fluids_and_pressure_response_from_tests_alone():
    fit = fit_well(BLANK, series(), "metric")
    assert [level(fit, rate) for rate in (25_000, 50_000, 90_000)] == pytest.approx([1, 1, 1], abs=0.05)
    assert (fit.well.water_cut, fit.well.gor) == pytest.approx((0.3, 90), rel=0.02)
    assert fit.well.pressure_response.outlet_slope == pytest.approx(-0.025, abs=0.008)


def test_tests_at_one_rate_move_the_level_and_keep_the_written_shape():
    fit = fit_well(WRITTEN, [measured(30 * i, 50_000, 0.85) for i in range(4)], "metric")
    assert level(fit) == pytest.approx(0.85, abs=0.02)
    assert level(fit, 20_000) == pytest.approx(level(fit, 80_000), abs=0.08)
    band = fit.band([20_000, 50_000])
    widths = band.high / band.low
    assert widths[0] > widths[1] > 1


def test_one_bad_test_is_not_followed_and_a_confirmed_step_is():
    tests = series()
    alone = fit_well(BLANK, [*tests, measured(40, 50_000, 1.5)], "metric")
    assert (alone.verdicts[-1].status, level(alone)) == ("suspect", pytest.approx(1, abs=0.07))
    assert "second test" in alone.verdicts[-1].reason
    refuted = fit_well(BLANK, [*tests, measured(40, 50_000, 1.5), measured(45, 50_000)], "metric")
    assert refuted.verdicts[-2].status == "rejected"
    confirmed = fit_well(BLANK, [*tests, measured(40, 50_000, 1.5), measured(45, 60_000, 1.5)], "metric")
    assert (level(confirmed), confirmed.steps) == (pytest.approx(1.5, abs=0.1), (START + 40 * DAY,))


def test_old_tests_fade_as_the_well_declines():
    tests = [measured(30 * month, 50_000, 0.98**month) for month in range(18)]
    fit = fit_well(WRITTEN, tests, "metric")
    assert level(fit) == pytest.approx(0.98**17, rel=0.03)
    assert fit.decline == pytest.approx(0.22, abs=0.07)
    now, later = fit.band(50_000), fit_well(WRITTEN, tests, "metric", tests[-1].time + 300 * DAY).band(50_000)
    assert later.high / later.low > now.high / now.low


def test_a_live_meter_shows_a_change_between_tests():
    tests = [measured(-day, 50_000) for day in (1, 30, 60)]
    live = [
        LiveReading(START + day * DAY, 50_000, 1.1 * truth(50_000) * (1 - 0.006 * day), 20)
        for day in range(28)
    ]
    now = START + 28 * DAY
    assert (
        level(fit_well(WRITTEN, tests, "metric", now, live))
        < level(fit_well(WRITTEN, tests, "metric", now)) - 0.04
    )


def test_the_band_covers_the_truth_about_nine_times_in_ten():
    rates = [25_000, 50_000, 90_000]
    bands = [fit_well(BLANK, series(seed, 8, 20), "metric").band(rates) for seed in range(40)]
    covered = np.mean(
        [(band.low <= list(map(truth, rates))) & (list(map(truth, rates)) <= band.high) for band in bands]
    )
    assert 0.85 <= covered < 1


def test_the_less_known_well_is_the_one_to_test_and_makes_the_gain_unsure():
    def advise(tests_of_b):
        fits = {
            "A": fit_well(WRITTEN, series(), "metric"),
            "B": fit_well(replace(WRITTEN, id="B"), tests_of_b, "metric"),
        }
        network = Network(id="n", lift_gas_limit=100_000, wells=tuple(fit.well for fit in fits.values()))
        field, current = replace(pad_field(), networks=(network,)), {"A": 80_000, "B": 20_000}
        plan = solve(
            field,
            operation=Operation(
                states={name: WellState(on=True, injection=q) for name, q in current.items()}
            ),
        )
        return gain_uncertainty(field, fits, plan, current), rank_tests(field, fits, plan)

    (unsure, ranked), (surer, _) = advise([]), advise([replace(test, well="B") for test in series(2)])
    assert unsure.low < unsure.mean < unsure.high
    assert unsure.deviation > surer.deviation
    assert ranked[0].well == "B"
    assert 10_000 <= ranked[0].injection <= 100_000
