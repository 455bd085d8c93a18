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


# The daemon's parts, each of which may import only those before it.
DAEMON = "tuning errors settings config inputs outgoing logs storage state advice snapshot advice_tags core advisor"
DAEMON = [*DAEMON.split(), "schemas", "solving", "mqtt", "opcua", "tag_links", "http", "service", "__init__"]


def test_the_daemons_imports_follow_the_road_from_message_to_advice():
    backwards = [
        (path.name, name)
        for path in (ROOT / "daemon").rglob("*.py")
        for own in [DAEMON.index(path.relative_to(ROOT / "daemon").parts[0].removesuffix(".py"))]
        for name in imported_modules(path)
        if name[:2] == ["gaslift", "daemon"] and DAEMON.index(name[2]) > own
    ]
    assert backwards == []


def test_the_road_from_message_to_advice_does_no_io_and_reads_no_clock():
    paths = [
        path for part in ("inputs", "state", "advice") for path in (ROOT / "daemon" / part).rglob("*.py")
    ]
    used = {name[0] for path in [*paths, ROOT / "daemon/core.py"] for name in imported_modules(path)}
    assert "json" in used
    assert not used & {"asyncua", "paho", "asyncio", "http", "socket", "sqlite3", "time"}


def test_every_folder_of_tests_mirrors_one_of_source():
    folders = {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("test_*.py")}
    assert {str(folder) for folder in folders if not (ROOT / folder).is_dir()} == {"released"}


def test_the_optimizer_knows_no_broker_and_no_metrics():
    used = {name[0] for path in (ROOT / "optimizer").rglob("*.py") for name in imported_modules(path)}
    assert "numpy" in used
    assert not used & {"asyncua", "amqtt", "paho", "prometheus_client", "sqlite3"}


def test_every_source_folder_is_a_package_of_the_distribution():
    mapped = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["package-dir"]
    assert mapped == {f"gaslift.{layer}": layer for layer in LAYERS}
    folders = {path.parent for layer in LAYERS[1:] for path in (ROOT / layer).rglob("*.py")}
    assert [folder for folder in folders if not (folder / "__init__.py").exists()] == []
