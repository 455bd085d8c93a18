"""The daemon as a real process, on a real broker."""

import asyncio
import json
import os
import random
import resource
import signal
import sqlite3
import subprocess
import time
from contextlib import closing
from dataclasses import replace

import psutil
import pytest

from gaslift.daemon.config import MqttConfig
from gaslift.daemon.mqtt.client import open_connection
from gaslift.optimizer import check_plan, plan_from_dict, save_field
from gaslift.simulators.generator import generate_field
from support.pad import pad_field, well_test
from support.services import DaemonProcess, Mosquitto, Watcher, free_port, listening, program, wait_for
from support.small_fields import with_network


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as running:
        yield running


@pytest.fixture
def watcher(broker):
    with Watcher(broker.port, "gaslift/pad") as watching:
        yield watching


def later_than(plan):
    return lambda message: message["sequence"] > plan["sequence"]


def rates(plan):
    return [well["injection"] for well in plan["networks"][0]["wells"]]


def reason(text):
    return lambda status: any(text in each for each in status["reasons"])


def stored_tests(daemon):
    with closing(sqlite3.connect(daemon.folder / "state.db")) as db:
        return db.execute("SELECT count(*) FROM tests").fetchone()[0]


def test_a_test_and_a_derate_lead_to_warm_solves_and_noise_to_none(tmp_path, broker):
    field, rng = replace(generate_field(2, 20, seed=0, style="loop"), name="f"), random.Random(0)
    with Watcher(broker.port, "gaslift/f") as watcher, DaemonProcess(tmp_path, field, broker.port) as daemon:
        first = watcher.wait("plan")
        assert check_plan(field, plan_from_dict(first)) == []
        network = first["networks"][0]
        well = max(network["wells"], key=lambda well: well["oil"])
        for _ in range(40):
            for kind in ("manifold", "separator"):
                for unit in network[f"{kind}s"]:
                    watcher.send(
                        f"telemetry/{kind}/{unit['id']}",
                        {key: unit[key] * rng.gauss(1, 0.005) for key in ("pressure", "gas")},
                        qos=0,
                    )
            watcher.send(
                f"telemetry/well/{well['id']}", {"injection": well["injection"] * rng.gauss(1, 0.01)}
            )
            time.sleep(0.06)
        wait_for(lambda: daemon.metric("gaslift_messages_total", kind="well", outcome="accepted") == 40)
        assert (daemon.metric("gaslift_solves_total"), len(watcher.all("plan"))) == (1, 1)
        assert 0 < daemon.metric("gaslift_drift_ratio") < 1

        watcher.send(
            f"test/{well['id']}",
            {"injection": well["injection"], "oil": 0.85 * well["oil"], "water": 0.85 * well["water"]},
        )
        tested = watcher.wait("plan", later_than(first))
        setpoint = watcher.wait(f"setpoint/well/{well['id']}", later_than(first))
        assert (tested["start"], tested["trigger"]) == ("warm", "curve")
        assert setpoint["injection"] != well["injection"]
        assert daemon.metric("gaslift_plan_value") == tested["objective"] < first["objective"]
        name = "gaslift_well_injection_setpoint_cubic_meters_per_second"
        assert daemon.metric(name, well=well["id"]) == pytest.approx(setpoint["injection"] / 86_400)

        capacity = network["lift_gas"] / 2
        watcher.send(f"telemetry/network/{network['id']}", {"compressor_capacity": capacity})
        derated = watcher.wait(
            "plan", lambda plan: plan["sequence"] > tested["sequence"] and plan["status"] == "optimal"
        )
        assert (derated["start"], derated["trigger"]) == ("warm", "infeasible")
        assert all(
            plan["networks"][0]["lift_gas"] <= capacity * (1 + 1e-6) for plan in watcher.all("plan")[2:]
        )
        wait_for(lambda: daemon.metric("gaslift_solves_total", start="warm") == 2)
        assert daemon.metric("gaslift_solution_gap_ratio") <= 1e-4
        assert json.loads(daemon.get("/api/plan")[1])["sequence"] >= derated["sequence"]
        assert [daemon.get(path)[0] for path in ("/healthz", "/readyz", "/nothing")] == [200, 200, 404]
        subprocess.run(
            [program("promtool"), "check", "metrics"], input=daemon.get("/metrics")[1], text=True, check=True
        )


@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
def test_after_kill_9_it_resumes_warm_with_all_it_knew_and_all_it_missed(tmp_path, broker, watcher, protocol):
    with DaemonProcess(tmp_path, pad_field(), broker.port, mqtt={"protocol": protocol}) as daemon:
        watcher.wait("plan")
        watcher.send("test/B", well_test(time.time() - 100, liquid=260))
        watcher.send("override/C", {"mode": "fixed", "injection": 20_000})
        watcher.send("telemetry/network/pad", {"lift_gas_limit": 80_000})
        before = watcher.wait("plan", lambda plan: rates(plan)[2] == 20_000 and sum(rates(plan)) <= 80_001)
        solver = psutil.Process(daemon.solver_pid())
        daemon.kill()
        assert watcher.wait("status", lambda status: status["state"] == "offline")
        wait_for(
            lambda: not solver.is_running() or solver.status() == "zombie",
            what="the solver to follow its parent",
        )
        watcher.send("test/B", well_test(time.time() - 50, liquid=255))
        watcher.send("override/A", {"mode": "range", "max": 30_000})
        daemon.start()
        after = watcher.wait("plan", lambda plan: rates(plan)[0] == 30_000)
        assert (after["start"], rates(after)) == ("warm", pytest.approx([30_000, 30_000, 20_000]))
        assert after["sequence"] > before["sequence"]
        assert stored_tests(daemon) == 2
        assert after["networks"][0]["wells"][1]["oil"] < 0.8 * 280


def test_it_outlives_its_broker_and_its_solver(tmp_path, broker, watcher):
    with DaemonProcess(
        tmp_path, pad_field(), broker.port, solver={"time_limit": 0.5}, drift={"settle": 0}
    ) as daemon:
        plan = watcher.wait("plan")
        broker.stop(hard=True)
        wait_for(lambda: daemon.metric("gaslift_mqtt_connected") == 0)
        assert (daemon.get("/readyz")[0], daemon.get("/healthz")[0]) == (503, 200)
        watcher.seen.clear()
        broker.start()
        assert watcher.wait("setpoint/well/A")["sequence"] == plan["sequence"]
        watcher.wait("status", lambda status: status["state"] == "online")

        for fault, price in ((signal.SIGKILL, 500), (signal.SIGSTOP, 600)):
            os.kill(daemon.solver_pid(), fault)
            watcher.send("market", {"prices": {"oil": price}})
            plan = watcher.wait("plan", later_than(plan))
            assert plan["objective"] == pytest.approx(price * 904)
        assert any(map(reason("the solver hung"), watcher.all("status")))
        assert daemon.metric("gaslift_solves_total", status="timeout") == 1


def test_sighup_reloads_and_sigterm_signs_off(tmp_path, broker, watcher):
    field = pad_field()
    with DaemonProcess(tmp_path, field, broker.port, log={"format": "json"}) as daemon:
        watcher.wait("plan")
        watcher.send("override/B", {"mode": "fixed", "injection": 15_000})
        watcher.wait("plan", lambda plan: plan["trigger"] == "override")
        second = subprocess.run(daemon.command, capture_output=True, text=True, timeout=60)
        assert (second.returncode, "another daemon is using this state" in second.stderr) == (1, True)

        (tmp_path / "field.json").write_text('{"format": 1}')
        daemon.process.send_signal(signal.SIGHUP)
        watcher.wait("status", reason("the new field file was refused"))
        save_field(with_network(field, 0, wells=field.networks[0].wells[:2]), tmp_path / "field.json")
        daemon.process.send_signal(signal.SIGHUP)
        assert rates(watcher.wait("plan", lambda plan: plan["trigger"] == "reload")) == [75_000, 15_000]
        watcher.wait("status", lambda status: status["state"] == "online")
        assert watcher.all("setpoint/well/C")[-1] is None

        daemon.process.terminate()
        assert daemon.process.wait(30) == 0
        assert watcher.wait("status", lambda status: status["state"] == "offline")["reasons"] == [
            "the daemon was stopped"
        ]
    entries = [json.loads(line) for line in daemon.log.read_text().splitlines()]
    assert [entry["plan"]["trigger"] for entry in entries if "plan" in entry] == [
        "start",
        "override",
        "reload",
    ]


def test_without_its_database_it_still_numbers_on_from_the_broker(tmp_path, broker, watcher):
    with DaemonProcess(tmp_path, pad_field(), broker.port, state=None):
        first = watcher.wait("plan")
    with DaemonProcess(tmp_path, pad_field(names="AB"), broker.port, state=None):
        watcher.wait("setpoint/well/A", later_than(first))
        assert watcher.all("setpoint/well/C")[-1] is None


def test_on_a_full_disk_tests_wait_at_the_broker(tmp_path, broker, watcher):
    daemon = DaemonProcess(tmp_path, pad_field(), broker.port).start(stderr=subprocess.DEVNULL)
    try:
        plan = watcher.wait("plan")
        # No file may grow, which is what a full disk does to a database.
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (1, resource.RLIM_INFINITY))
        watcher.send("test/B", well_test(time.time() - 100, liquid=260))
        watcher.wait("status", reason("the state database cannot be written"))
        watcher.wait("plan", later_than(plan))
        daemon.kill()
        assert stored_tests(daemon) == 0

        daemon.start(stderr=subprocess.DEVNULL)
        wait_for(lambda: stored_tests(daemon) == 1)
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (1, resource.RLIM_INFINITY))
        watcher.send("test/B", well_test(time.time() - 50, liquid=262))
        watcher.wait("status", reason("the state database cannot be written"))
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        watcher.wait("status", lambda status: status["state"] == "online")
        assert stored_tests(daemon) == 2
        sequences = [each["sequence"] for each in watcher.all("plan")]
        assert sequences == sorted(sequences)
    finally:
        daemon.kill()


def test_a_full_disk_at_start_is_not_taken_for_a_bad_config(tmp_path):
    done = subprocess.run(
        DaemonProcess(tmp_path, pad_field(), free_port()).command,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1024, 1024)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "the state database cannot be written" in done.stderr) == (1, True)


def test_the_embedded_broker_needs_nothing_else(tmp_path):
    port = free_port()
    with DaemonProcess(tmp_path, pad_field(), port, mqtt={"embedded": True}) as daemon:
        wait_for(lambda: listening(port))
        assert {
            c.laddr.ip for c in psutil.Process(daemon.process.pid).net_connections() if c.status == "LISTEN"
        } == {"127.0.0.1"}
        with Watcher(port, "gaslift/pad") as watcher:
            watcher.wait("plan")
            watcher.send("override/A", {"mode": "shut"})
            assert watcher.wait("setpoint/well/A", lambda setpoint: not setpoint["on"])
        daemon.process.terminate()
        assert daemon.process.wait(30) == 0
    assert "Traceback" not in daemon.log.read_text()


async def test_a_stop_at_any_moment_of_connecting_is_prompt_and_quiet(broker):
    errors = []
    asyncio.get_running_loop().set_exception_handler(lambda _, context: errors.append(context))

    async def stay():
        async with open_connection(MqttConfig(port=broker.port)):
            await asyncio.sleep(60)

    for turns in range(60):
        task = asyncio.create_task(stay())
        for _ in range(1 + turns % 6):
            await asyncio.sleep(0)
        time.sleep(0.005)  # the client's thread connects while the loop stands still
        task.cancel()
        await asyncio.wait([task], timeout=10)
        assert task.cancelled()
    await asyncio.sleep(0.1)
    assert errors == []
