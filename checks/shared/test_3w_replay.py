"""Real offshore telemetry, replayed through the daemon's own code.

The data is Petrobras's 3W (Vargas et al. 2019, doi 10.1016/j.petrol.2019.106223, MIT licence). It has no
rates of oil, so the curves are made up: the recorded well shares its lift gas with a second one.
"""

import json
from functools import cache
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from gaslift.simulators import run_scenario
from gaslift.simulators.expectations import Reversals

DATA = Path(__file__).parents[3] / "shared" / "data" / "3w"
COLUMNS = {"QGL": "W.injection (Sm3/s)", "P-MON-CKP": "W.outlet_pressure (Pa)"}
# The files, and the wellhead pressure in bar at which the well usually runs.
CASES = {
    "closure": ("class2_*", 57),
    "slugging": ("class3_*", 16),
    "dead meter": ("class4_WELL-00001_*", 60),
    "step": ("class4_WELL-00010_*", 50),
}


@cache
def replayed(case):
    pattern, pressure = CASES[case]
    curve = {"kind": "log-quadratic", "scale": 30_000, "coefficients": [200, -20, -2, 500]}
    well = {"curve": curve, "water_cut": 0.3, "kickoff": 10_000, "max_injection": 200_000}
    well["pressure_response"] = {"outlet_reference": pressure, "outlet_slope": -0.01}
    network = {
        "id": "N",
        "lift_gas_limit": 180_000,
        "wells": [well | {"id": name} for name in ("W", "other")],
    }
    field = {"format": 1, "name": "3w", "units": "metric", "prices": {"oil": 450}, "networks": [network]}
    historian = {"files": sorted(map(str, DATA.glob(pattern))), "columns": COLUMNS, "zone": "UTC"}
    with TemporaryDirectory() as folder:
        Path(folder, "field.json").write_text(json.dumps(field))
        scenario = Path(folder, "scenario.json")
        scenario.write_text(json.dumps({"format": 1, "field": "field.json", "historian": historian}))
        return run_scenario(scenario).replay


def flags(case):
    return {each.what for each in replayed(case).findings if each.kind == "flag"}


def test_each_fault_is_flagged_in_its_own_file_only():
    for flag, case in (("closed", "closure"), ("zeroed:injection", "dead meter")):
        assert [each for each in CASES if flag in flags(each)] == [case]
    assert "slugging" in flags("slugging")
    assert "slugging" not in flags("closure")


def rate(advice):
    return next(advice.plan.wells()).injection


def test_the_lift_gas_step_is_seen():
    """It climbs from about 0.97 to 1.10 Sm3/s over half an hour, while the well is held for slugging."""
    result = replayed("step")
    step, *others = (each for each in result.findings if each.what == "step:injection")
    _, before, _, after = step.detail.split()
    assert 6_500 < step.time - result.start < 8_500
    assert float(after) > float(before) == pytest.approx(0.97 * 86_400, rel=0.02)
    assert len(others) <= 2
    assert rate(result.advice[-1]) == pytest.approx(1.10 * 86_400, rel=0.05)


@pytest.mark.parametrize("case", CASES)
def test_advice_does_not_chatter(case):
    result = replayed(case)
    hours = (result.end - result.start) / 3_600
    # A held well's setpoint only repeats its meter, and these recordings cannot follow any advice.
    chosen = [
        after
        for before, after in pairwise(result.advice)
        if after.trigger != "hold" and rate(after) != pytest.approx(rate(before))
    ]
    assert result.used > 5_000
    assert len(chosen) <= 2 + 2 * hours
    # Every plan counts here, also one that moves nothing. Four an hour is what an operator can read. Severe slugs
    # keep shifting the mean pressure by more than the drift threshold, which restates the predicted oil more often.
    assert len(result.advice) <= 2 + (6 if case == "slugging" else 4) * hours
    assert Reversals(kind="reversals", well="W", at_most=int(1 + hours)).fault(result) is None
