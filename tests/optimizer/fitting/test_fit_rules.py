"""Each rule of the fit, on tests chosen to show it."""

from dataclasses import replace

import numpy as np
import pytest

from gaslift.optimizer import Field, Network, Prices, TableCurve, Well, solve
from gaslift.optimizer.fitting import LiveReading, WellTest, fit_well, gain_uncertainty, rank_tests

WELL = Well(id="W", curve=TableCurve(((0, 140), (300, 340), (900, 390))), water_cut=0.2)


def run(day, gas, liquid, **more):
    return WellTest("W", 1.8e9 + day * 86_400, gas, 0.8 * liquid, 0.2 * liquid, **more)


GOOD = [run(30 * i, 300, 340 * (1 + 0.02 * (-1) ** i)) for i in range(8)]


def at(tests, gas=300, well=WELL, **more):
    return float(fit_well(well, tests, "field", **more).well.curve.liquid(gas))


def test_one_plausible_test_moves_the_curve_and_a_wild_one_does_not():
    assert fit_well(WELL, [], "field").well is WELL
    assert at([run(0, 300, 340)], 900) == pytest.approx(390, rel=0.005)
    assert at([run(0, 300, 272)]) < 285
    assert at([run(0, 300, 3400)]) == 340


@pytest.mark.parametrize("factor", [0.5, 1.45, 3])
def test_a_step_is_followed_only_once_confirmed(factor):
    first, second = run(240, 300, 340 * factor), run(270, 300, 342 * factor)
    assert at([*GOOD, first]) == pytest.approx(340, rel=0.03)
    assert fit_well(WELL, [*GOOD, first], "field").verdict_of(first).status == "suspect"
    assert fit_well(WELL, [*GOOD, first, run(270, 300, 340)], "field").verdict_of(first).status == "rejected"
    assert fit_well(WELL, [*GOOD, first, second], "field").steps == (first.time,)
    assert at([*GOOD, first, second]) == pytest.approx(341 * factor, rel=0.04)


def test_order_repeats_and_impossible_tests_change_nothing():
    muddled = [*reversed(GOOD), *GOOD[:3], run(5, 300, float("nan")), run(6, -1, 340)]
    assert fit_well(WELL, muddled, "field").well == fit_well(WELL, GOOD, "field").well


def test_decline_pressure_response_and_gor_are_estimated():
    tests = [
        replace(run(30 * i, 300, 340 * 0.7 ** (i / 12) * (1 - 0.002 * (p - 200))), outlet_pressure=p)
        for i, p in enumerate([170, 230, 200] * 4)
    ]
    fit = fit_well(WELL, [replace(test, gas=test.oil * 0.5) for test in tests], "field")
    assert fit.decline == pytest.approx(0.3, abs=0.05)
    assert fit.well.pressure_response.outlet_slope == pytest.approx(-0.002, rel=0.2)
    assert fit.well.gor == pytest.approx(500)


def test_no_flow_raises_the_kickoff_which_moves_with_pressure():
    tests = [run(0, 600, 365), run(1, 300, 0), run(2, 300, 0)]
    fit = fit_well(replace(WELL, outlet_pressure=200), tests, "field")
    assert 300 < fit.well.kickoff < fit.well_at(250).kickoff <= 900
    assert fit_well(WELL, [*GOOD, run(240, 300, 0)], "field").well.kickoff is None


def test_gas_far_beyond_the_tests_is_promised_nothing():
    bare = Well(id="W", kickoff=100, max_injection=900)
    assert at(GOOD, 300, bare) < at(GOOD, 390, bare) == pytest.approx(at(GOOD, 900, bare), rel=0.002)


def test_a_biased_meter_teaches_shape_while_tests_set_the_level():
    rates = [(300, 340), (700, 430)] * 10
    live = [LiveReading(GOOD[-1].time + 3600 * i, q, 1.08 * rate) for i, (q, rate) in enumerate(rates)]
    assert at(GOOD, live=live) == pytest.approx(340, rel=0.04)
    assert at(GOOD, 700, live=live) == pytest.approx(430, rel=0.05)


def test_tests_narrow_the_band_the_gain_and_the_need_for_more():
    network = Network(id="n", lift_gas_limit=800, wells=(WELL, replace(WELL, id="X")))
    field = Field(name="f", units="field", prices=Prices(oil=70), networks=(network,))
    tests = [run(i, q, float(WELL.curve.liquid(q))) for i, q in enumerate(np.linspace(50, 900, 12))]
    fits, plan = {"W": fit_well(WELL, tests, "field")}, solve(field)
    band = fits["W"].band([600])
    assert 345 < band.low[0] < 365 < band.high[0] < 385
    known, unknown = (gain_uncertainty(field, each, plan, {"W": None}) for each in (fits, {}))
    assert 0 < 2 * known.deviation < unknown.deviation
    assert [advice.well for advice in rank_tests(field, fits, plan)] == ["X", "W"]


@pytest.mark.parametrize("years", [6, 57])
def test_a_test_from_long_ago_does_not_outweigh_a_fresh_one(years):
    old = run(-365 * years, 300, 200)
    assert at([old, run(0, 300, 340)]) == pytest.approx(340, rel=0.005)
    assert "too old" in fit_well(WELL, [old, GOOD[0]], "field").verdict_of(old).reason
    assert fit_well(WELL, [replace(old, time=0)], "field", now=GOOD[0].time).well is WELL


@pytest.mark.parametrize("well", [WELL, Well(id="W")], ids=["with a range", "without"])
def test_gas_in_the_wrong_unit_is_rejected(well):
    slip = run(250, 300_000, 340)
    fit = fit_well(well, [*GOOD, slip], "field")
    assert (fit.verdict_of(slip).status, fit.well) == ("rejected", fit_well(well, GOOD, "field").well)


def test_one_test_of_water_alone_does_not_write_a_well_off():
    watered = [WellTest("W", GOOD[n].time, 300, 0, 340) for n in range(3)]
    assert fit_well(WELL, watered[:1], "field").well.water_cut == pytest.approx(0.2, abs=0.02)
    assert fit_well(WELL, watered, "field").well.water_cut == 1
