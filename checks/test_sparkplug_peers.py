"""Sparkplug B in both directions, against Eclipse Tahu's JavaScript libraries."""

import json
import os
import subprocess
import threading
import time
from pathlib import Path

import pytest

from support.pad import pad_field
from support.services import DaemonProcess, Mosquitto, Watcher, npm_install, program, wait_for

TAGS = [
    {
        "sparkplug": "plant/rtu",
        "metric": "Gas",
        "kind": "network",
        "id": "pad",
        "signal": "lift_gas_limit",
        "unit": "kSm3/d",
    },
    {"sparkplug": "plant/rtu/well", "metric": "WHP", "id": "A", "signal": "outlet_pressure", "unit": "kPag"},
    {
        "sparkplug": "plant/rtu/well",
        "metric": "WHP",
        "kind": "separator",
        "id": "pad",
        "signal": "pressure",
        "unit": "kPag",
    },
]


class Peer:
    def __init__(self, folder, port):
        modules = npm_install(folder, "sparkplug-client@3", "sparkplug-payload@1", "mqtt@4")
        command = [program("node"), Path(__file__).with_name("sparkplug_peer.js"), str(port)]
        environment = os.environ | {"NODE_PATH": str(modules)}
        self.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment
        )
        self.events = []
        threading.Thread(target=self._listen, daemon=True).start()
        wait_for(lambda: self.heard("ready"))

    def _listen(self):
        for line in self.process.stdout:
            if line.startswith("{"):
                self.events.append(json.loads(line))

    def heard(self, *verbs):
        return [event for event in self.events if event["verb"] in verbs]

    def send(self, verb, **metric):
        print(json.dumps({"verb": verb, "metric": metric or None}), file=self.process.stdin, flush=True)

    def value(self, name):
        values = [
            m["value"]
            for event in self.heard("NBIRTH", "NDATA")
            for m in event["metrics"]
            if m["name"] == name
        ]
        return values[-1] if values else None


@pytest.mark.timeout(400)
def test_both_ways(tmp_path):
    settings = {"tags": TAGS, "sparkplug": {"group": "advice"}, "freshness": {"stale_after": 1}}
    with Mosquitto(tmp_path) as broker, Watcher(broker.port, "gaslift/pad") as watcher:
        peer = Peer(tmp_path / "npm", broker.port)

        def state(*stale):
            expected = [f"stale telemetry from {source}" for source in stale]
            watcher.wait("status", lambda status: status["reasons"] == expected)

        try:
            with DaemonProcess(tmp_path, pad_field(), broker.port, **settings) as daemon:

                def pressure(pascals):
                    wait_for(
                        lambda: (
                            daemon.metric("gaslift_well_outlet_pressure_pascals", well="A")
                            == pytest.approx(pascals)
                        )
                    )

                # The node was born before the daemon, which must ask for a rebirth.
                assert (
                    wait_for(lambda: peer.heard("asked"))[0]["metrics"][0]["name"] == "Node Control/Rebirth"
                )
                pressure(2_001_325)
                wait_for(lambda: peer.value("Wells/A/Injection") == 50_000)
                time.sleep(2.5)
                assert watcher.all("status")[-1]["state"] == "online", "silence is not staleness"

                peer.send("NDATA", alias=1, type="Double", value=60)
                wait_for(
                    lambda: (
                        sum(peer.value(f"Wells/{name}/Injection") for name in "ABC") == pytest.approx(60_000)
                    )
                )
                peer.send("DDATA", alias=2, type="Int16", value=-50)
                watcher.wait("status", lambda status: "0.51325 is far from" in " ".join(status["reasons"]))
                peer.send("DDATA", alias=2, type="Int16", value=1900)
                state()
                peer.send(
                    "DDATA",
                    alias=2,
                    type="Int16",
                    value=1,
                    properties={"Quality": {"type": "Int32", "value": 0}},
                )
                state("separator pad", "well A")
                peer.send("DDATA", alias=2, type="Int16", value=1900)
                state()
                peer.send("DDEATH")
                state("separator pad", "well A")
                asked = len(peer.heard("asked"))
                peer.send("skip")
                peer.send("NDATA", alias=1, type="Double", value=1)
                wait_for(lambda: len(peer.heard("asked")) > asked)
                state()

                births = len(peer.heard("NBIRTH"))
                peer.send("NCMD", name="Node Control/Rebirth", type="Boolean", value=True)
                wait_for(lambda: len(peer.heard("NBIRTH")) > births)
                wait_for(lambda: peer.value("Plan/Sequence") == watcher.all("plan")[-1]["sequence"])
                expected = 0
                for event in peer.heard("NBIRTH", "NDATA"):
                    expected = 0 if event["verb"] == "NBIRTH" else expected + 1
                    assert event["seq"] == expected
                daemon.kill()
                (death,) = wait_for(lambda: peer.heard("NDEATH"))
                assert death["metrics"][0]["value"] == peer.value("bdSeq")
                assert peer.heard("DCMD") == []

                daemon.start()
                wait_for(lambda: len(peer.heard("NBIRTH")) > births + 1)
                state()
                peer.process.kill()
                state("network pad", "separator pad", "well A")  # the node itself sent the limit
        finally:
            peer.process.kill()
