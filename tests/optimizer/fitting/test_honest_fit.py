"""What the fit learns of a field from its own history, and what it must not conclude."""

import json
import random
from dataclasses import replace

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from gaslift.cli.backtest import backtest as command
from gaslift.optimizer import Field, GridCurve, Network, Prices, TableCurve, Well, save_field
from gaslift.optimizer.fitting import (
    LiveReading,
    Score,
    WellTest,
    backtest,
    fit_field,
    fit_well,
    learn_habits,
)

START, DAY = 1.7e9, 86_400


def truth(gas):
    return 500 * (1 - 0.7 * np.exp(-np.asarray(gas) / 400))


def tested(day, gas, liquid=None, well="W", **more):
    liquid = float(truth(gas) if liquid is None else liquid)
    return WellTest(well, START + day * DAY, gas, 0.7 * liquid, 0.3 * liquid, **more)


tested.__test__ = False


def field_of(count):
    wells = tuple(Well(id=f"W{i}") for i in range(count))
    return Field(name="f", units="field", prices=Prices(oil=1), networks=(Network(id="n", wells=wells),))


def history(noise, wander, wells=5, months=14):
    rng, tests = random.Random(0), []
    for i in range(wells):
        level = 1.0
        for month in range(months):
            level *= rng.lognormvariate(0, wander / 12**0.5)
            tests.append(tested(30 * month, 600, truth(600) * level * rng.lognormvariate(0, noise), f"W{i}"))
    return tests


@pytest.mark.parametrize(("noise", "wander"), [(0.09, 0.02), (0.015, 0.3)], ids=["noisy", "restless"])
def test_noise_and_wander_are_learned_and_the_intervals_hold(noise, wander):
    tests = history(noise, wander)
    habits = learn_habits(fit_field(field_of(5), tests).values())
    assert (habits.test_noise > 0.06, habits.wander > 0.15) == (noise > 0.06, wander > 0.15)
    score = Score.of(list(backtest(field_of(5), tests)))
    assert score.fit_error < (0.85 if noise > wander else 1.1) * score.last_value_error
    assert 0.8 <= score.held < 1


def test_the_backtest_never_sees_the_test_that_it_predicts(tmp_path):
    tests = history(0.04, 0.05, wells=2, months=5)
    changed = [*tests[:-1], replace(tests[-1], oil=1.0)]
    first, second = ([each.predicted for each in backtest(field_of(2), its)] for its in (tests, changed))
    assert first == second and len(first) == 4

    save_field(field_of(2), tmp_path / "f.json")
    rows = [f"{t.well},{np.datetime64(int(t.time), 's')},{t.injection},{t.oil},{t.water}" for t in tests]
    (tmp_path / "t.csv").write_text("\n".join(["well,time,injection,oil,water", *rows]))
    (app := typer.Typer()).command()(command)
    files = [str(tmp_path / "f.json"), str(tmp_path / "t.csv")]
    report = json.loads(CliRunner().invoke(app, [*files, "--json"]).stdout)
    assert [row["predicted"] for row in report["predictions"]] == pytest.approx(first)
    assert "All wells" in CliRunner().invoke(app, [*files, "--plot", str(tmp_path / "p.svg")]).stdout
    assert "90% interval" in (tmp_path / "p.svg").read_text()


def test_a_curve_may_peak_and_fall():
    rates = [900, 2_400, 400, 1_800, 650, 3_000, 200, 1_300]
    fit = fit_well(Well(id="W"), [tested(i, q, truth(q) - 0.08 * q) for i, q in enumerate(rates)], "field")
    assert 750 < max(fit.well.curve.points, key=lambda point: point[1])[0] < 1_250


def test_a_step_test_keeps_its_weight_beside_any_number_of_rows_at_one_rate():
    rng = random.Random(0)
    steps = [tested(i / 4, q) for i, q in enumerate((0, 200, 400, 600, 1_000))]
    rows = [tested(2 + day, 800 + day % 7, truth(800) * rng.gauss(1, 0.01)) for day in range(600)]
    fit = fit_well(Well(id="W"), steps + rows, "field")
    assert fit.well.liquid_at([0, 200, 400]) == pytest.approx(truth([0, 200, 400]), rel=0.04)
    assert {verdict.status for verdict in fit.verdicts} == {"accepted"}


def test_the_lowest_test_is_no_kickoff_but_a_test_without_flow_is():
    tests = [tested(7 * i, q) for i, q in enumerate((900, 800, 1_100, 800, 1_000))]
    assert fit_well(Well(id="W"), tests, "field").well.injection_range[0] == 400
    assert 700 < fit_well(Well(id="W"), [*tests, tested(9, 700, 0)], "field").well.injection_range[0] <= 800


def test_a_well_is_planned_at_its_latest_pressure_unless_that_is_in_another_unit():
    tests = [
        tested(14 * i, 600, truth(600) * (1 if i < 8 else 0.8), outlet_pressure=150 if i < 8 else 300)
        for i in range(11)
    ]
    fit = fit_well(
        Well(id="W"),
        [*tests, slip := replace(tests[-1], time=START + 160 * DAY, outlet_pressure=21)],
        "field",
    )
    assert (fit.well.outlet_pressure, fit.well.liquid_at(600)) == (
        300,
        pytest.approx(0.8 * truth(600), rel=0.02),
    )
    assert "check its unit" in fit.verdict_of(slip).reason


def test_a_grid_is_refitted_at_the_pressure_of_each_test():
    gas, heads = (0, 200, 500, 1_000), (100, 200, 300)
    rows = tuple(tuple(max(float(truth(q)) - 1.2 * (p - 100), 0.0) for q in gas) for p in heads)
    well = Well(id="W", flowline="L", curve=GridCurve(gas, heads, rows))
    points = [(300, 120), (900, 280), (600, 200), (800, 110), (500, 260), (400, 180)]
    tests = [tested(i, q, 0.85 * well.liquid_at(q, p), outlet_pressure=p) for i, (q, p) in enumerate(points)]
    fit = fit_well(well, tests, "field")
    assert {verdict.status for verdict in fit.verdicts} == {"accepted"}
    assert fit.well.curve.kickoffs == well.curve.kickoffs
    for q, p in ((250, 150), (1_000, 300), (700, 100)):
        assert fit.well.liquid_at(q, p) == pytest.approx(0.85 * well.liquid_at(q, p), rel=0.025)
        assert fit.band(q, p).mean[0] == pytest.approx(fit.well.liquid_at(q, p))


@pytest.mark.parametrize("reservoir", [3_000, None])
def test_a_gauge_shows_a_peak_that_the_written_curve_lacks(reservoir):
    well = Well(
        id="W",
        reservoir_pressure=reservoir,
        curve=TableCurve(tuple((q, float(truth(q))) for q in range(100, 2_001, 100))),
    )
    rates = [600, 900, 1_200, 1_500, 1_800, 750, 1_050] * 2
    live = [
        LiveReading(START + i * DAY / 2, q, 0, bottomhole_pressure=3_000 - 2.5 * (truth(q) - 0.08 * q))
        for i, q in enumerate(rates)
    ]
    curve = fit_well(well, [], "field", live=live).well.curve
    assert 800 < max(curve.points, key=lambda point: point[1])[0] < 1_200


def test_a_gauge_is_a_rate_meter_between_tests():
    well = Well(id="W", reservoir_pressure=3_000)
    tests = [tested(30 * i, 600, bottomhole_pressure=3_000 - 2.5 * truth(600)) for i in range(-5, 1)]
    live = [
        LiveReading(
            START + day * DAY, 600, 0, bottomhole_pressure=3_000 - 2.5 * truth(600) * (1 if day < 5 else 0.7)
        )
        for day in range(1, 12)
    ]
    assert fit_well(well, tests, "field", live=live).well.liquid_at(600) == pytest.approx(
        0.7 * truth(600), rel=0.04
    )
