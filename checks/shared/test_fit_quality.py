"""The fit against true curves and measurements. Run with -s for the figures."""

from pathlib import Path

import numpy as np
import pytest

from gaslift.optimizer import Field, Network, Prices, TableCurve, Well, load_field, solve
from gaslift.optimizer.files.vfp import read_lift_tables
from gaslift.optimizer.files.well_tests import load_well_tests
from gaslift.optimizer.fitting import LiveReading, WellTest, fit_well

DATA = Path(__file__).parents[3] / "shared" / "data"


@pytest.fixture(scope="module")
def table():
    return read_lift_tables(DATA / "opm/well_vfp.ecl", "metric")[1]


def fitted(field, tests):
    own = {well: [test for test in tests if test.well == well.id] for well in field.wells()}
    return field.with_wells({well.id: fit_well(well, own[well], "metric").well for well in own})


def captured(field, tests, truth):
    wells, advice = {well.id: well for well in truth.wells()}, solve(fitted(field, tests)).wells()
    oil = sum(wells[w.id].curve.liquid(w.injection) * (1 - wells[w.id].water_cut) for w in advice if w.on)
    return oil / solve(truth).objective


def test_the_shared_well_tests():
    field = load_field(DATA / "well-tests/field.json")
    clean, export = (
        load_well_tests(DATA / "well-tests" / n, field) for n in ("tests.csv", "tests-export.csv")
    )
    share = captured(field, clean, load_field(DATA / "well-tests/truth.json"))
    print(f"shared tests: {share:.2%}")
    assert share >= 0.985
    assert fitted(field, clean) == fitted(field, export)


def draw(table, rng):
    """24 wells, each with 12 tests at scattered rates and pressures, 4% noise and one gross error."""
    written, true, tests, rates = [], [], [], np.arange(0, 180_001, 4000.0)
    while len(written) < 24:
        inflow = rng.uniform([95, 3, 0.1, 25], [150, 25, 0.88, 75])
        liquid = np.array([table.liquid(*inflow, 20, q) for q in rates])
        if liquid[15] < 30 or liquid[0] > 0:
            continue
        name, kickoff, cut = str(len(written)), rates[np.argmax(liquid > 0)] + 8000, inflow[2]
        limits = {"id": name, "kickoff": kickoff, "max_injection": 180_000}
        written.append(Well(**limits, outlet_pressure=20))
        true.append(Well(**limits, water_cut=cut, curve=TableCurve(tuple(zip(rates, liquid, strict=True)))))
        errors = rng.permutation([rng.choice([0.5, 1.6]), *[1] * 11]) * rng.normal(1, 0.04, 12)
        for day, error in enumerate(errors):
            q, p = rng.uniform(kickoff, 180_000), rng.uniform(16, 24)
            seen = table.liquid(*inflow, p, q) * error
            streams = seen * (1 - cut), seen * cut * rng.normal(1, 0.02)
            tests.append(WellTest(name, day * 3 * 86_400, q, *streams, outlet_pressure=p))
    networks = (Network(id="n", lift_gas_limit=1.32e6, wells=tuple(wells)) for wells in (written, true))
    field, truth = (Field(name="f", units="metric", prices=Prices(oil=1), networks=(n,)) for n in networks)
    return field, tests, truth


def test_twenty_draws(table):
    shares = [captured(*draw(table, np.random.default_rng(seed))) for seed in range(20)]
    print(f"20 draws: mean {np.mean(shares):.2%}, worst {min(shares):.2%}")
    assert np.mean(shares) >= 0.985
    assert min(shares) >= 0.975


def test_the_lift_table_gives_the_published_rates(table):
    published = {
        (110, 10, 0.55, 30, 15): [0, 81.8, 285.7, 435.7, 500.0],
        (110, 10, 0.55, 30, 25): [0, 0, 122.1, 272.2, 353.2],
        (170, 20, 0.22, 75, 15): [1197.1, 1544.6, 1699.4, 1854.6, 1952.7],
        (170, 20, 0.22, 75, 25): [420.8, 1084.5, 1302.7, 1521.4, 1675.2],
    }
    for well, rates in published.items():
        ours = [table.liquid(*well, gas) for gas in (0, 31_000, 63_000, 125_000, 219_000)]
        assert ours == pytest.approx(rates, rel=0.001)


@pytest.mark.parametrize("run", ["no_RTO", "HRTO_results_trial_1"])
def test_the_later_half_of_a_rig_run(run):
    rows = np.loadtxt(DATA / f"rig/{run}.csv", delimiter=",", skiprows=1)
    means = rows[: len(rows) // 30 * 30].reshape(-1, 30, rows.shape[1]).mean(axis=1)
    (earlier, later), errors = np.array_split(means, 2), []
    for gas, liquid in ((2, 8), (4, 10), (6, 12)):
        live = [LiveReading(*row[[0, gas, liquid]]) for row in earlier]
        curve = fit_well(Well(id="rig", kickoff=0.5, max_injection=5), [], "metric", live=live).well.curve
        errors.append(
            [abs(p / later[:, liquid] - 1).mean() for p in (curve.liquid(later[:, gas]), live[-1].liquid)]
        )
    fit, last = np.mean(errors, axis=0)
    print(f"{run}: fit {fit:.1%}, last value {last:.1%}")
    assert fit < 1.5 * last
