"""Dashboards and alerts against a real Prometheus that scrapes the demo; and the deployment files."""

import json
import re
import subprocess
import sys
import urllib.parse
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from gaslift.config.grafana.build_dashboards import UNITS, dashboards
from support.services import free_port, http_get, listening, program, wait_for

CONFIG = Path(__file__).parents[1] / "config"


def run(*command, **options):
    return subprocess.run([program(command[0]), *command[1:]], check=True, **options)


def test_the_rules_and_their_unit_tests():
    run("promtool", "check", "config", CONFIG / "prometheus/prometheus.yml")
    run("promtool", "test", "rules", CONFIG / "prometheus/alerts_test.yml")
    rules, tests = (YAML().load(CONFIG / f"prometheus/{name}.yml") for name in ("alerts", "alerts_test"))
    tested = {case["alertname"] for test in tests["tests"] for case in test["alert_rule_test"]}
    assert {rule["alert"] for rule in rules["groups"][0]["rules"] if rule["annotations"]["action"]} == tested


def test_the_committed_dashboards_are_what_the_script_builds():
    assert {
        path.stem: json.loads(path.read_text()) for path in CONFIG.glob("grafana/dashboards/*.json")
    } == dashboards()


@pytest.mark.timeout(400)
def test_every_query_returns_data_from_the_demo(tmp_path):
    http, port = free_port(), free_port()
    scraping = (
        (CONFIG / "prometheus/prometheus.yml")
        .read_text()
        .replace("15s", "1s")
        .replace("gaslift:9464", f"127.0.0.1:{http}")
    )
    (tmp_path / "prometheus.yml").write_text(
        scraping.replace("alerts.yml", str(CONFIG / "prometheus/alerts.yml"))
    )
    demo = [
        sys.executable,
        "-m",
        "gaslift.cli",
        "demo",
        "--duration",
        "300",
        "--mqtt-port",
        "0",
        "--http-port",
        str(http),
    ]
    prometheus = [
        program("prometheus"),
        "--config.file=prometheus.yml",
        "--storage.tsdb.path=data",
        f"--web.listen-address=127.0.0.1:{port}",
    ]
    processes = [
        subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        for command in (demo, prometheus)
    ]

    def query(expression):
        status, body = http_get(port, f"/api/v1/query?{urllib.parse.urlencode({'query': expression})}")
        assert status in (200, 503), body
        return (
            [row for row in json.loads(body)["data"]["result"] if row["value"][1] != "NaN"]
            if status == 200
            else []
        )

    try:
        wait_for(lambda: listening(port))
        well = wait_for(lambda: query("gaslift_well_last_test_timestamp_seconds"), 150)[0]["metric"]["well"]
        values = {name: choices.split(",")[0].split(" : ")[1] for name, choices in UNITS.items()}
        values |= {
            "instance": f"127.0.0.1:{http}",
            "{well:doublequote}": json.dumps(well),
            "__rate_interval": "1m",
        }
        targets = [
            target["expr"]
            for board in dashboards().values()
            for panel in board["panels"]
            for target in panel["targets"]
        ]
        assert len(targets) > 30
        for target in targets:
            expression = re.sub(r"\$(\{well:doublequote\}|\w+)", lambda found: values[found[1]], target)
            wait_for(lambda expression=expression: query(expression), 60, expression)
        for name in set(re.findall(r"gaslift_\w+", (CONFIG / "prometheus/alerts.yml").read_text())):
            assert query(name), name
        run("promtool", "check", "metrics", input=http_get(http, "/metrics")[1], text=True)
    finally:
        for process in processes:
            process.terminate()
            process.wait()


def test_the_deployment_files(tmp_path):
    unit = (
        (CONFIG / "deploy/gaslift.service")
        .read_text()
        .replace("/opt/gaslift/bin", str(Path(sys.executable).parent))
    )
    (tmp_path / "gaslift.service").write_text(unit)
    assert (
        "gaslift.service"
        not in run(
            "systemd-analyze", "verify", tmp_path / "gaslift.service", capture_output=True, text=True
        ).stderr
    )
    run("docker-compose", "-f", CONFIG / "deploy/compose.yaml", "config", "--quiet")
    subprocess.run([sys.executable, "-m", "gaslift.cli", "check", CONFIG / "deploy/config.yaml"], check=True)
    for service in YAML().load(CONFIG / "deploy/compose.yaml")["services"].values():
        assert all(port.startswith("127.0.0.1:") for port in service["ports"])
        assert all(
            (CONFIG / "deploy" / volume.split(":")[0]).exists()
            for volume in service["volumes"]
            if volume.startswith(".")
        )
