"""The fit and the lift-table import on other people's data. Run with -s to see the figures."""

import random
import subprocess
import sys
from pathlib import Path
from statistics import fmean

import numpy as np
import pytest

from gaslift.optimizer import Field, Network, Prices, TableCurve, Well, load_field, solve
from gaslift.optimizer.files.eclipse.lift_curves import Completion, with_lift_curve
from gaslift.optimizer.files.eclipse.vfp import load_lift_tables
from gaslift.optimizer.files.layout import read_table
from gaslift.optimizer.fitting import Score, WellTest, backtest, fit_well

DATA = Path(__file__).parents[3] / "shared/data"
DAY = 86_400


@pytest.fixture(scope="module")
def lift():
    return load_lift_tables(DATA / "opm/well_vfp.ecl", "metric")[1]


def captured(truth, fitted):
    """The true oil at the rates advised for the fitted field, over the most that the true field can give."""
    advised = zip(truth.wells(), solve(fitted).wells(), strict=True)
    return (
        sum(float(well.curve.liquid(its.injection)) * (1 - well.water_cut) for well, its in advised if its.on)
        / solve(truth).objective
    )


def test_the_shared_well_tests(tmp_path):
    fitted = []
    for name in ("tests.csv", "tests-export.csv"):
        files = [DATA / "well-tests/field.json", DATA / "well-tests" / name, "-o", tmp_path / "fitted.json"]
        subprocess.run([sys.executable, "-m", "gaslift.cli", "fit", *files], check=True, capture_output=True)
        fitted.append(load_field(tmp_path / "fitted.json"))
    assert solve(fitted[0]).networks == solve(fitted[1]).networks
    print(f"shared tests: {(share := captured(load_field(DATA / 'well-tests/truth.json'), fitted[0])):.2%}")
    assert share >= 0.993


def draw(lift, seed):
    """24 wells from the lift table, each with 12 tests: 4% noise, one gross error, pressures of 15 to 25 bar."""
    rng, true, fitted, grid = random.Random(seed), [], [], np.arange(0, 180_001, 4_000.0)
    while len(true) < 24:
        name, inflow = (
            f"W{len(true)}",
            (rng.uniform(95, 150), rng.uniform(3, 20), rng.uniform(0.1, 0.85), rng.uniform(20, 60)),
        )
        curve = Completion(lift, *inflow, "metric").liquid(20, grid)
        flowing = grid[(curve > 0.3 * curve[-1]) & (grid >= 20_000)]
        if curve[0] > 0 or curve[-1] < 50 or flowing[0] > 70_000:
            continue
        limits, gross, tests = (
            {"id": name, "kickoff": float(flowing[0]), "max_injection": 180_000.0},
            rng.randrange(12),
            [],
        )
        for i in range(12):
            rate, pressure = rng.uniform(flowing[0], 180_000), rng.uniform(15, 25)
            liquid = (
                float(Completion(lift, *inflow, "metric").liquid(pressure, np.array([rate]))[0])
                * rng.gauss(1, 0.04)
                * (rng.choice([0.5, 1.6]) if i == gross else 1)
            )
            cut = inflow[2] + rng.gauss(0, 0.01)
            tests.append(
                WellTest(
                    name,
                    1.79e9 + 3 * DAY * i,
                    rate,
                    liquid * (1 - cut),
                    liquid * cut,
                    outlet_pressure=pressure,
                )
            )
        true.append(
            Well(
                **limits,
                water_cut=inflow[2],
                curve=TableCurve(tuple(zip(grid.tolist(), curve.tolist(), strict=True))),
            )
        )
        fitted.append(fit_well(Well(**limits, outlet_pressure=20), tests, "metric").well)
    return [
        Field(
            name="draw",
            units="metric",
            prices=Prices(oil=1),
            networks=(Network(id="n", lift_gas_limit=1.32e6, wells=tuple(wells)),),
        )
        for wells in (true, fitted)
    ]


def test_twenty_more_draws(lift):
    shares = [captured(*draw(lift, seed)) for seed in range(20)]
    print(f"20 draws: mean {fmean(shares):.2%}, worst {min(shares):.2%}")
    assert fmean(shares) >= 0.985
    assert min(shares) >= 0.975


@pytest.mark.parametrize(
    ("inflow", "outlet", "expected"),
    [
        ((110, 10, 0.55, 30), 15, [0, 81.8, 285.7, 435.7, 500.0]),
        ((110, 10, 0.55, 30), 25, [0, 0, 122.1, 272.2, 353.2]),
        ((170, 20, 0.22, 75), 15, [1197.1, 1544.6, 1699.4, 1854.6, 1952.7]),
        ((170, 20, 0.22, 75), 25, [420.8, 1084.5, 1302.7, 1521.4, 1675.2]),
    ],
)
def test_the_imported_curve_gives_the_published_rates(lift, inflow, outlet, expected):
    well = with_lift_curve(
        Well(id="A", outlet_pressure=outlet), Completion(lift, *inflow, "metric"), False, print
    )
    rates = [
        float(well.curve.liquid(q)) if q >= well.injection_range[0] else 0
        for q in (0, 31_000, 63_000, 125_000, 219_000)
    ]
    print(
        "lift table: worst error",
        f"{max(abs(a / b - 1) for a, b in zip(rates, expected, strict=True) if b):.3%}",
    )
    assert rates == pytest.approx(expected, rel=0.005)


def field_of(*wells):
    return Field(name="real", units="metric", prices=Prices(oil=1), networks=(Network(id="n", wells=wells),))


def rig_tests(run):
    """Each minute's average is a test."""
    table = read_table(DATA / f"rig/{run}.csv", lambda cells: "FI-101 [l/min]" in cells)

    def minutes(name):
        values = np.array(table.numbers(table.header.index(name)), float) * 1.44
        return [float(part.mean()) for part in np.array_split(values, 20)]

    for i in (1, 2, 3):
        pairs = zip(minutes(f"FIC-10{i + 3} [sl/min]"), minutes(f"FI-10{i} [l/min]"), strict=True)
        yield [WellTest(str(i), 1.79e9 + 60 * k, gas, liquid, 0.0) for k, (gas, liquid) in enumerate(pairs)]


def test_on_the_rig_the_fit_is_no_worse_than_the_last_value():
    wells, predictions = [Well(id=name, kickoff=1.0, max_injection=8.0) for name in "123"], []
    for run in ("no_RTO", "HRTO_results_trial_1"):
        predictions += backtest(field_of(*wells), [test for its in rig_tests(run) for test in its])
        # Ten minutes ahead nothing can be foreseen: the inflow valves are throttled halfway, unseen.
        ours, naive = [], []
        for well, tests in zip(wells, rig_tests(run), strict=True):
            gas, liquid = np.array([(test.injection, test.oil) for test in tests[10:]]).T
            ours += list(abs(fit_well(well, tests[:10], "metric").band(gas).mean / liquid - 1))
            naive += list(abs(tests[9].oil / liquid - 1))
        print(f"rig {run}, later half: mean error {fmean(ours):.1%}, the last value's {fmean(naive):.1%}")
        assert fmean(ours) < 1.1 * fmean(naive)
    print("rig, a minute ahead:", score := Score.of(predictions))
    assert score.fit_error <= score.last_value_error
