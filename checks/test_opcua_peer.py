"""OPC UA in both directions against npm's node-opcua, with no broker anywhere."""

import json
import os
import subprocess
import time
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import pytest

from support.opcua import certificate
from support.pad import pad_field
from support.services import DaemonProcess, free_port, listening, npm_install, program, wait_for

TAGS = [
    {"node": "nsu=urn:plant;s={id}.WHP", "signal": "outlet_pressure"},
    {
        "node": "nsu=urn:plant;s=Gas",
        "kind": "network",
        "id": "pad",
        "signal": "lift_gas_limit",
        "unit": "kSm3/d",
    },
]
VALUES = {"A.WHP": 20, "B.WHP": 20, "C.WHP": 20, "Gas": 90}


@pytest.fixture(scope="module")
def modules(tmp_path_factory):
    return npm_install(tmp_path_factory.mktemp("npm"), "node-opcua@2")


@contextmanager
def peer(modules, **settings):
    """Yields the process, and its first answer."""
    command = [program("node"), Path(__file__).with_name("opcua_peer.js"), json.dumps(settings)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=os.environ | {"NODE_PATH": str(modules)}, **pipes) as process:
        try:
            yield process, json.loads(next(line for line in process.stdout if line.startswith(('"', "{"))))
        finally:
            process.kill()


@pytest.mark.parametrize("secure", [False, True], ids=["plain", "encrypted"])
def test_a_trip_a_bad_status_and_a_restart(tmp_path, modules, secure):
    port, our_port, theirs, security = free_port(), free_port(), {"folder": str(tmp_path / "pki")}, {}
    if secure:
        (tmp_path / "password").write_text("sesame")
        theirs["tls"] = certificate(tmp_path, "peer")
        tls = certificate(tmp_path, "gaslift") | {"ca_file": theirs["tls"]["cert_file"]}
        security = {"tls": tls, "username": "gaslift", "password_file": "password"}
    opcua = {
        "opcua": {"url": f"opc.tcp://127.0.0.1:{port}"} | security,
        "opcua_server": {"port": our_port} | security,
    }
    daemon = DaemonProcess(tmp_path, pad_field(), 0, tags=TAGS, **opcua)
    daemon.config.write_text(
        json.dumps({k: v for k, v in json.loads(daemon.config.read_text()).items() if k != "mqtt"})
    )

    def reasons():
        return "; ".join(json.loads(daemon.get("/healthz")[1])["reasons"])

    def lift_gas():
        return round(json.loads(daemon.get("/api/plan")[1])["networks"][0]["lift_gas"])

    with daemon:
        with peer(modules, port=port, namespaces=["urn:plant"], values=VALUES, **theirs) as (server, _):
            wait_for(
                lambda: listening(daemon.http_port) and daemon.get("/readyz")[0] == 200 and not reasons(),
                180,
                "the status online",
            )
            wait_for(lambda: daemon.metric("gaslift_well_outlet_pressure_pascals") == pytest.approx(60e5))

            print(json.dumps(["Gas", 50]), file=server.stdin, flush=True)
            tripped = time.monotonic()
            wait_for(lambda: lift_gas() == 50_000, what="the trip's plan")
            print(f"From a trip to its plan: {time.monotonic() - tripped:.1f} s")
            names = [*(f"Wells/{well}/Injection" for well in "ABC"), "Plan/Sequence", "Plan/ValidUntil"]
            with peer(modules, port=our_port, names=names, **theirs) as (_, read):
                *rates, sequence, valid_until = read["values"]
            assert (sum(rates), set(read["statuses"])) == (pytest.approx(50_000), {"Good"})
            assert sequence[1] > 1 and datetime.fromisoformat(valid_until).timestamp() > time.time()
            assert read["written"] in ("BadNotWritable", "BadUserAccessDenied")

            print(json.dumps(["Gas", 1, "BadSensorFailure"]), file=server.stdin, flush=True)
            wait_for(
                lambda: (
                    "lift_gas_limit of network pad is not believed: its status is BadSensorFailure"
                    in reasons()
                )
            )
            assert lift_gas() == 50_000

        wait_for(lambda: "is not connected" in reasons() and "stale telemetry from well A, B, C" in reasons())
        # It comes back with its namespace under another number.
        with peer(
            modules, port=port, namespaces=["urn:other", "urn:plant"], values=VALUES | {"Gas": 70}, **theirs
        ):
            wait_for(lambda: lift_gas() == 70_000 and not reasons(), what="the restarted server")
            daemon.process.terminate()
            assert daemon.process.wait(30) == 0
    assert "Traceback" not in daemon.log.read_text()
