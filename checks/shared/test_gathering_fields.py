"""Fields with flowlines, against the reference values and the independent scorer."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from gaslift.optimizer import SolveOptions, load_field, plan_to_dict, solve

SHARED = Path(__file__).parents[3] / "shared"
TOOL = [sys.executable, "-B", SHARED / "tools/gathering.py"]
REFERENCE = json.loads((SHARED / "gathering/reference.json").read_text())


def scored(path, folder):
    plan = solve(load_field(path), SolveOptions(time_limit=10))
    (folder / "plan.json").write_text(json.dumps(plan_to_dict(plan)))
    score = json.loads(
        subprocess.run([*TOOL, "score", path, folder / "plan.json"], capture_output=True).stdout
    )
    assert score["faults"] == [] and score["value"] == pytest.approx(plan.objective, rel=1e-6)
    assert (plan.bound_kind, plan.fallbacks) == ("global", ()) and plan.gap <= 1e-3
    return plan


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_field(tmp_path, name):
    plan, value = scored(SHARED / "gathering" / name, tmp_path), REFERENCE[name]["value"]
    assert plan.upper_bound >= value and plan.objective >= value * (1 - 2e-4)


@pytest.mark.parametrize("seed", [11, 12])
@pytest.mark.parametrize(("style", "wells"), [("risers", 24), ("plenty", 24), ("tree", 36), ("choked", 24)])
def test_drawn_field(tmp_path, style, wells, seed):
    subprocess.run([*TOOL, "make", style, str(wells), str(seed), tmp_path / "field.json"], check=True)
    assert scored(tmp_path / "field.json", tmp_path).gap <= 2e-4
