"""The demo needs nothing but the package: it runs in a new environment, away from the checkout."""

import os
import re
import shutil
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest

pytestmark = pytest.mark.timeout(900)

ROOT = Path(__file__).parents[1]
ENVIRONMENT = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("environment")
    run(sys.executable, "-m", "venv", folder, cwd=folder)
    yield folder / "bin"
    shutil.rmtree(folder)


@pytest.fixture
def source(tmp_path):
    """The tracked files as they stand, in a repository of their own."""
    folder = tmp_path / "source"
    for name in run("git", "ls-files", "-z", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    run("git", "init", cwd=folder)
    run("git", "add", ".", cwd=folder)
    run("git", "-c", "user.name=check", "-c", "user.email=check@localhost", "commit", "-m", "All", cwd=folder)
    return folder


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_demo_runs_when_installed(origin, programs, source, tmp_path):
    package = f"git+{source.as_uri()}"
    if origin == "wheel":
        # The wheel is built from the source archive, so this shows that both are complete.
        run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", cwd=source)
        (package,) = (tmp_path / "dist").glob("*.whl")
    run(programs / "pip", "uninstall", "--yes", "gaslift-advisor", cwd=tmp_path)
    run(programs / "pip", "install", "--no-compile", package, cwd=tmp_path)
    shutil.rmtree(source)
    (elsewhere := tmp_path / "elsewhere").mkdir()

    command = [programs / "gaslift", "demo", "--mqtt-port", "0", "--http-port", "0"]
    with subprocess.Popen(command, cwd=elsewhere, env=ENVIRONMENT, stdout=subprocess.PIPE, text=True) as demo:
        shown = ""
        while "plan 1" not in shown and (line := demo.stdout.readline()):
            shown += line
        address = re.search(r"Status page +(\S+)", shown)[1]
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        page, metrics = (opener.open(address + path, timeout=30).read() for path in ("", "metrics"))
        while not all(re.search(rf"drift +{cause}: ", shown) for cause in ("infeasible", "curve", "price")):
            line = demo.stdout.readline()
            assert line, shown
            shown += line
        demo.terminate()
        shown += demo.stdout.read()
    assert demo.returncode == 0
    assert b"<title>" in page
    assert b"gaslift_solution_gap_ratio" in metrics
    assert re.search(r"warm solve in \d+ ms, gap 0\.0", shown)
    assert list(elsewhere.iterdir()) == []
