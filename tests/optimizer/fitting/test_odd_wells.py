"""Whatever a well is sent, its fit raises nothing, warns of nothing, and gives a well that the solver takes."""

import random

import numpy as np
import pytest

from gaslift.optimizer import (
    Field,
    GridCurve,
    LogQuadraticCurve,
    Network,
    PressureResponse,
    Prices,
    TableCurve,
    Well,
)
from gaslift.optimizer.files.field_file import validate_field
from gaslift.optimizer.fitting import LiveReading, WellTest, fit_well, learn_habits

WELLS = [
    Well(id="W"),
    Well(id="W", min_stable_injection=0, kickoff=300, outlet_pressure=0),
    Well(id="W", max_injection=500, reservoir_pressure=20),
    Well(id="W", curve=TableCurve(((300, 200),))),
    Well(id="W", curve=TableCurve(((0, 0), (900, 0))), water_cut=1),
    Well(
        id="W",
        curve=TableCurve(((100, 50), (900, 400))),
        kickoff=300,
        min_stable_injection=150,
        reservoir_pressure=900,
        pressure_response=PressureResponse(
            outlet_reference=100, outlet_slope=-0.02, supply_reference=900, supply_slope=0.001
        ),
    ),
    Well(id="W", curve=LogQuadraticCurve(300, (-50, 0, -5, 300)), max_injection=900),
    Well(
        id="W", curve=GridCurve((0, 300, 900), (50, 200), ((0, 200, 300), (0, 0, 100))), outlet_pressure=120
    ),
]


def draw(seed):
    rng = random.Random(seed)

    def odd(usual, absent=0.0):
        return (
            None
            if rng.random() < absent
            else usual * rng.choice([0, 1, 1, 1, rng.uniform(0.5, 2), 1e-6, 1e6 * wild])
        )

    wild, gap = rng.random() < 0.3, rng.choice([0, 1, 60, 86_400, 3e7])
    pressures = lambda: (odd(120, 0.3), odd(900, 0.7))  # noqa: E731
    tests = [
        WellTest(
            "W",
            1.7e9 + gap * i,
            odd(400),
            odd(200),
            odd(80),
            odd(50, 0.5),
            *pressures(),
            odd(8, 0.7),
            odd(700, 0.6),
        )
        for i in range(rng.choice([0, 1, 2, 7]))
    ]
    live = [
        LiveReading(1.7e9 + gap * i, odd(400), odd(300) * (seed % 2), *pressures(), odd(700, 0.3))
        for i in range(rng.choice([0, 0, 1, 5]))
    ]
    return rng.choice(WELLS), tests, live


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("first", range(0, 160, 40))
def test_any_measurements_give_a_valid_well(first):
    for seed in range(first, first + 40):
        well, tests, live = draw(seed)
        fit = fit_well(well, tests, "field", live=live)
        fit = fit_well(well, tests, "field", live=live, habits=learn_habits([fit]))
        network = Network(id="n", wells=(fit.well,))
        validate_field(Field(name="f", units="field", prices=Prices(oil=1), networks=(network,)))
        band = fit.band(oil=True, as_tested=True)
        assert band is None or np.isfinite([band.low, band.high]).all(), seed
