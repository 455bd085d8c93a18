"""The small cases in ../shared/cases, each through its own `check`."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

CASES = Path(__file__).parents[3] / "shared" / "cases"
MENDED = ["silence"]
"""Topics that must pass, whether or not the file OPEN still lists them."""
LISTED = {line.split()[0] for line in (CASES / "OPEN").read_text().splitlines() if line.strip()}
RUNS = [[], *(["--open", topic] for topic in MENDED if topic in LISTED)]


@pytest.mark.timeout(2400)
@pytest.mark.parametrize("arguments", RUNS, ids=lambda arguments: " ".join(arguments) or "closed")
def test_every_case_holds(arguments):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [CASES / "run", *arguments], env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout
