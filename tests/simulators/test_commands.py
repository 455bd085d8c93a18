"""The commands as real processes, on loopback."""

import json
import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest

from gaslift.optimizer import save_field
from gaslift.simulators import read_recording
from gaslift.simulators.demo import free_port as port_if_free
from support.pad import pad_field
from support.services import DaemonProcess, Mosquitto, Watcher, free_port, wait_for

GASLIFT = [sys.executable, "-m", "gaslift.cli"]


def gaslift(*arguments):
    return subprocess.run([*GASLIFT, *map(str, arguments)], capture_output=True, text=True, timeout=200)


@contextmanager
def started(*arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*GASLIFT, *map(str, arguments)], text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def test_the_demo_shows_a_derate_answered_and_stops_cleanly():
    with started("demo", "--mqtt-port", 0, "--http-port", 0) as demo:
        shown, answered = "", r"derated.*drift +infeasible: lift_gas_limit.*warm solve in \d+ ms, gap 0\.0"
        while not re.search(answered, shown, re.DOTALL):
            line = demo.stdout.readline()
            assert line, demo.stderr.read()
            shown += line
        with Watcher(int(re.search(r"-p (\d+)", shown)[1]), "gaslift/demo", watch=["plan"]) as watcher:
            assert watcher.wait("plan")["sequence"] > 1
        demo.send_signal(signal.SIGINT)
        rest, errors = demo.communicate(timeout=60)
    assert re.search(r"Status page +http://127.0.0.1:\d+/", shown)
    assert (demo.returncode, "Traceback" in errors, "\x1b" in shown) == (0, False, False)
    assert "Stopped after plan" in rest


def test_a_taken_port_is_named_if_it_was_asked_for_and_else_avoided():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = gaslift("demo", "--mqtt-port", port, "--http-port", 0)
        assert port_if_free(port) == 0
    assert done.returncode == 1
    assert f"cannot listen on 127.0.0.1:{port}" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_simulated_plant_follows_a_daemon_and_its_recording_replays(tmp_path):
    plant = {"interval": 0.1, "settling": 0.1, "noise": 0, "mismatch": 0, "test_interval": None}
    events = [{"at": 0, "kind": "derate", "network": "pad", "share": 0.5}]
    scenario = {"format": 1, "field": "config.json", "duration": "1h", "plant": plant, "events": events}
    (tmp_path / "scenario.json").write_text(json.dumps(scenario))
    recording = tmp_path / "traffic.jsonl"
    with (
        Mosquitto(tmp_path) as broker,
        Watcher(broker.port, "gaslift/pad") as watcher,
        DaemonProcess(tmp_path, pad_field(), broker.port) as daemon,
        started("record", daemon.config, "-o", recording) as recorder,
    ):
        assert "Recording" in recorder.stderr.readline()
        with started("simulate", tmp_path / "scenario.json") as simulator:
            watcher.wait("plan", lambda plan: plan["networks"][0]["lift_gas"] < 45_001)

            def followed(reading):
                return abs(reading["injection"] - watcher.wait("setpoint/well/A")["injection"]) < 1

            watcher.wait("telemetry/well/A", followed)
            wait_for(lambda: recording.stat().st_size > 3_000)
            for process in (simulator, recorder):
                process.terminate()
                assert process.wait(60) == 0
    assert all("/telemetry/" in message.topic for message in read_recording(recording))
    first, second = (gaslift("replay", daemon.config, recording, "--json").stdout for _ in range(2))
    assert first == second
    assert json.loads(first)["plans"][-1]["networks"][0]["lift_gas"] == pytest.approx(45_000)


def test_without_a_broker_record_says_so_and_leaves_no_file(tmp_path):
    save_field(pad_field(), tmp_path / "field.yaml")
    done = gaslift("record", tmp_path / "field.yaml", "--port", free_port(), "-o", tmp_path / "r")
    assert (done.returncode, (tmp_path / "r").exists()) == (1, False)
    assert "cannot connect to the broker" in done.stderr


def test_an_unmet_expectation_fails_the_command(tmp_path):
    save_field(pad_field(), tmp_path / "field.yaml")
    text = "format: 1\nfield: field.yaml\nduration: 1m\nexpect: [{kind: plans}, {kind: plans, at_least: 5}]"
    (tmp_path / "scenario.yaml").write_text(text)
    done = gaslift("replay", tmp_path / "scenario.yaml")
    assert done.returncode == 1
    assert "expected at least 5 plans" in done.stderr
    assert "1 of 2 expectations met" in done.stderr


def test_the_study_prints_each_strategy_and_the_coverage():
    done = gaslift("study", "1x5", "--days", 6, "--seeds", 2, "--workers", 2)
    assert re.search(r"equal split +[\d,]+ +\d\d\.\d\d% .* on \d of 2 seeds", done.stdout), done.stderr
    assert "The 90% intervals held the true oil" in done.stdout
