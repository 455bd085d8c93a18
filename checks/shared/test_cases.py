"""The small cases in ../shared/cases, each through its own `check`."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

CASES = Path(__file__).parents[3] / "shared" / "cases"
FAMILIES = ["plant", "broker", "files", "fit", "solver"]


@pytest.mark.timeout(1200)
@pytest.mark.parametrize("family", FAMILIES)
def test_every_case_holds(family):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [CASES / "run", CASES / family], env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout
