"""The daemon's own code in closed loop against OPM Flow, beside an equal split and Flow's own optimiser."""

import json
import subprocess
import sys
from pathlib import Path
from statistics import fmean

import pytest

GAS = 300_000


@pytest.mark.timeout(900)
def test_ninety_days_of_advice_give_more_oil_at_the_same_gas(tmp_path):
    days = {}
    for together in (["equal"], ["liftopt", "advisor"]):
        script = [sys.executable, Path(__file__).with_name("flow_plant.py"), tmp_path]
        runs = [subprocess.Popen([*script, strategy], stdout=subprocess.DEVNULL) for strategy in together]
        assert [run.wait() for run in runs] == [0] * len(runs)
        days |= {strategy: json.loads((tmp_path / f"{strategy}.json").read_text()) for strategy in together}
    oil = {strategy: its[-1]["FOPT"] for strategy, its in days.items()}
    for strategy, its in days.items():
        gas, late = fmean(day["FGLIR"] for day in its), fmean(day["FOPR"] for day in its[-30:])
        print(
            f"{strategy}: {oil[strategy]:,.0f} Sm3 of oil, {late:,.0f} a day in the last 30, with {gas:,.0f} of gas"
        )
        assert len(its) == 90 and max(day["FGLIR"] for day in its) <= GAS * 1.001
    assert oil["advisor"] > max(oil["equal"], oil["liftopt"])
