"""Every method against the reference values and the independent plan checker."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from gaslift.optimizer import SolveOptions, load_field, plan_to_dict, solve

SHARED = Path(__file__).parents[3] / "shared"
REFERENCE = json.loads((SHARED / "fields/reference.json").read_text())


@pytest.mark.parametrize("method", ["tr", "bundle", "monolithic"])
@pytest.mark.parametrize("name", REFERENCE)
def test_reference_field(tmp_path, name, method):
    path, (value, source) = SHARED / "fields" / name, REFERENCE[name].values()
    plan = solve(load_field(path), SolveOptions(method=method, time_limit=120))
    (tmp_path / "plan.json").write_text(json.dumps(plan_to_dict(plan)))
    subprocess.run(
        [sys.executable, "-B", SHARED / "tools/check_plan.py", path, tmp_path / "plan.json"], check=True
    )
    assert plan.objective == pytest.approx(value, rel=1e-8 if source == "exact" else 1e-4)
    assert plan.upper_bound >= value
    assert plan.gap <= 1e-4
    if name == "case-liquid-limit.json":
        assert plan.networks[0].lift_gas == 20_000
