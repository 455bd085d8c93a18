import ast
from pathlib import Path

import pytest

from gaslift.optimizer import solver

ROOT = Path(solver.__file__).parent
BELOW = "tuning compiling kernel hulls model reference search parallel"
ORDER = f"{BELOW} budget problem incumbent methods spatial report decomposed stand_in driver rules".split()


def imports(path):
    """Each name that the file imports from within the solver, as a path from the solver's folder."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and 0 < node.level <= len(package) + 1:
            module = [
                *package[: len(package) - node.level + 1],
                *filter(None, (node.module or "").split(".")),
            ]
            yield from ([*module, alias.name] for alias in node.names)


def test_every_part_of_the_solver_has_a_layer():
    assert {path.stem for path in ROOT.iterdir() if path.name[0] not in "_."} == set(ORDER)


@pytest.mark.parametrize("layer", ORDER)
def test_imports_point_one_way(layer):
    files = [*ROOT.glob(f"{layer}.py"), *ROOT.glob(f"{layer}/*.py")]
    above = ORDER[ORDER.index(layer) + 1 :]
    assert files and [(path.name, name) for path in files for name in imports(path) if name[0] in above] == []


def test_the_reference_model_uses_nothing_of_the_kernel():
    used = {name[0] for path in ROOT.glob("reference/*.py") for name in imports(path)}
    assert "model" in used and "kernel" not in used
