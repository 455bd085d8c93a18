import ast
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["config", "optimizer", "daemon", "simulators", "cli"]


def imported_modules(path):
    package = ["gaslift", *path.relative_to(ROOT).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else []
            module = base + (node.module.split(".") if node.module else [])
            yield from ([*module, alias.name] for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS[1:])
def test_imports_point_one_way(layer):
    imports = [(path, name) for path in (ROOT / layer).rglob("*.py") for name in imported_modules(path)]
    above = LAYERS[LAYERS.index(layer) + 1 :]
    assert [(path.name, name) for path, name in imports if name[0] == "gaslift" and name[1] in above] == []


def test_the_optimizer_knows_no_broker_and_no_metrics():
    used = {name[0] for path in (ROOT / "optimizer").rglob("*.py") for name in imported_modules(path)}
    assert "numpy" in used
    assert not used & {"aiomqtt", "amqtt", "paho", "prometheus_client", "sqlite3"}


def test_every_source_folder_is_a_package_of_the_distribution():
    mapped = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["package-dir"]
    assert mapped == {f"gaslift.{layer}": layer for layer in LAYERS}
    folders = {path.parent for layer in LAYERS[1:] for path in (ROOT / layer).rglob("*.py")}
    assert [folder for folder in folders if not (folder / "__init__.py").exists()] == []
