"""`check --live` and `record`, as real processes on a real broker."""

import json
import re
import signal
import subprocess
import sys

import pytest

from gaslift.daemon.inputs.sparkplug import codec
from support.pad import pad_field
from support.services import DaemonProcess, Mosquitto, Watcher, wait_for

GASLIFT = [sys.executable, "-m", "gaslift.cli"]


@pytest.fixture
def listening():
    def start(*arguments):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(process := subprocess.Popen([*GASLIFT, *arguments], **pipes))
        assert re.match("Listening|Recording", process.stderr.readline())
        return process

    started = []
    yield start
    for process in started:
        process.kill()


def test_each_tag_is_listed_and_a_recording_of_them_replays(tmp_path, listening):
    (tmp_path / "tags.csv").write_text("topic,signal,unit\nplc/+/whp,WHP,barg\n")
    limit = {
        "sparkplug": "g/rtu",
        "metric": "Gas",
        "kind": "network",
        "id": "pad",
        "signal": "lift_gas_limit",
    }
    recording = tmp_path / "traffic.jsonl"
    with Mosquitto(tmp_path) as broker, Watcher(broker.port, "spBv1.0") as plant:
        config = DaemonProcess(tmp_path, pad_field(), broker.port, tags=[limit], tag_list="tags.csv").config
        check = listening("check", config, "--live", "--duration", "1h")
        wait_for(lambda: len(plant.seen) >= 1, what="a request for a rebirth")
        record = listening("record", config, "-o", recording)
        asked = len(plant.seen)
        wait_for(lambda: len(plant.seen) > asked + 1, what="both to ask")
        for topic, value in (("plc/A/whp", 20), ("plc/B/whp", 9999), ("plc/Z/whp", 20)):
            plant.send(f"/{topic}", value)
        plant.send("/gaslift/pad/telemetry/well/A", {"injection": 48_000})
        plant.send("g/NBIRTH/rtu", codec.encode([("Gas", codec.Type.DOUBLE, 60_000.0)], 0, 0))
        wait_for(lambda: recording.read_text().count("\n") >= 6 and "NBIRTH" in recording.read_text())
        replayed = subprocess.run(
            [*GASLIFT, "replay", config, recording, "--json"], capture_output=True, text=True
        )
        for process in (check, record):
            process.send_signal(signal.SIGINT)
        said = " ".join(check.communicate(timeout=60)[0].split())
        record.communicate(timeout=60)
    assert re.search(r"plc/A/whp outlet_pressure of well A 21.0132 bara \d+ s yes", said)
    assert re.search(r"well B 10,000 bara \d+ s no: ", said)
    assert re.search(r"g/rtu Gas lift_gas_limit of network pad 60,000 Sm3/d \d+ s yes", said)
    assert "Never heard: plc/C/whp" in said and "Not used: plc/Z/whp" in said
    assert (check.returncode, said.endswith("3 believed, 1 not believed, 1 never heard.")) == (1, True)
    assert round(json.loads(replayed.stdout)["plans"][-1]["networks"][0]["lift_gas"]) == 60_000
