"""A hundred kills of the daemon, the solver and the broker, at random points, on real Mosquitto."""

import json
import os
import random
import signal
import sqlite3
import time
from collections import Counter
from contextlib import closing, suppress
from dataclasses import replace
from operator import itemgetter

import pytest

from gaslift.optimizer import evaluate, plan_from_dict
from gaslift.simulators.generator import generate_field
from support.services import DaemonProcess, Mosquitto, Watcher, wait_for

KILLS = int(os.environ.get("GASLIFT_KILLS", 100))


def query(daemon, sql):
    with closing(sqlite3.connect(daemon.folder / "state.db")) as db:
        return db.execute(sql).fetchall()


@pytest.mark.timeout(1500)
def test_nothing_accepted_is_lost_and_nothing_wrong_is_published(tmp_path):
    rng, field = random.Random(1), replace(generate_field(2, 30, seed=4, style="budget"), name="f")
    wells, network = list(field.wells()), field.networks[0]
    # Mosquitto keeps only what it has saved. This has it save after every change, and the suite leaves it a
    # moment to do so before a kill.
    saving = (
        f"persistence true\npersistence_location {tmp_path}/\nautosave_interval 1\nautosave_on_changes true"
    )
    tests, overrides, kills, price = set(), {}, Counter(), field.prices.oil
    with (
        Mosquitto(tmp_path, f"allow_anonymous true\nmax_queued_messages 100000\n{saving}") as broker,
        Watcher(broker.port, "gaslift/f") as watcher,
        # A killed broker comes back with the retained messages that it last saved, which are not the daemon's doing.
        Watcher(broker.port, "gaslift/f", watch=["plan", "setpoint/#"], retained=False) as live,
        DaemonProcess(tmp_path, field, broker.port, drift={"settle": 0.05}, mqtt={"keepalive": 5}) as daemon,
    ):
        watcher.wait("plan")
        for _ in range(KILLS):
            wait_for(watcher.client.is_connected)
            for _ in range(rng.randint(1, 6)):
                well, now = rng.choice(wells), round(time.time(), 4)
                rate = rng.uniform(*well.injection_range)
                liquid = float(well.curve.liquid(rate)) * rng.uniform(0.9, 1.1)
                watcher.send(
                    f"test/{well.id}",
                    {
                        "time": now,
                        "injection": rate,
                        "oil": liquid * (1 - well.water_cut),
                        "water": liquid * well.water_cut,
                    },
                )
                tests.add((well.id, now))
                well = rng.choice(wells[:8])
                watcher.send(
                    f"override/{well.id}", {"time": now, "mode": (mode := rng.choice(["shut", "auto"]))}
                )
                overrides[well.id] = (now, mode)
            watcher.send(
                f"telemetry/network/{network.id}",
                {"lift_gas_limit": network.lift_gas_limit * rng.uniform(0.3, 1)},
                qos=0,
            )
            time.sleep(rng.choice([0, rng.uniform(0, 0.02), rng.uniform(0, 0.3), rng.uniform(0, 2.5)]))
            kills[victim := rng.choice(["daemon", "solver", "broker"])] += 1
            if victim == "daemon":
                daemon.kill()
                daemon.start()
            elif victim == "solver":
                with suppress(ProcessLookupError):
                    os.kill(wait_for(daemon.solver_pid), signal.SIGKILL)
            else:
                time.sleep(0.3)
                broker.stop(hard=True)
                broker.start()
            if rng.random() < 0.6:
                # Most kills should find a working daemon, not one that is still starting.
                wait_for(watcher.client.is_connected)
                last, price = watcher.wait("plan")["sequence"], 1.04 * price
                watcher.send("market", {"prices": {"oil": price}})
                watcher.wait("plan", lambda plan, last=last: plan["sequence"] > last, 120)

        wait_for(lambda: tests <= set(query(daemon, "SELECT well, time FROM tests")), 120, "every test")
        shut = {well for well, (_, mode) in overrides.items() if mode == "shut"}

        def stored():
            return {
                well: itemgetter("time", "mode")(json.loads(data))
                for well, data in query(daemon, "SELECT key, data FROM facts WHERE kind = 'override'")
            }

        wait_for(lambda: stored() == overrides, 60, "every override")
        watcher.wait(
            "plan", lambda plan: not any(w["on"] for w in plan["networks"][0]["wells"] if w["id"] in shut)
        )
        assert len(query(daemon, "SELECT * FROM tests")) == len(tests)
        audit = [
            (kind, json.loads(data))
            for kind, data in query(daemon, "SELECT kind, data FROM audit ORDER BY rowid")
        ]

    assert len(live.all("plan")) > KILLS / 3
    for topic in {topic for topic, _ in live.seen}:
        sequences = [message["sequence"] for message in live.all(topic)]
        assert sequences == sorted(sequences), topic
    # The audit trail gives the limit that the daemon had been told when it issued each plan.
    limit, limits = network.lift_gas_limit, {}
    for kind, data in audit:
        limit = data.get("lift_gas_limit", limit) if kind == "limit" else limit
        if kind == "plan":
            limits[data["sequence"]] = limit
    plans = {plan["sequence"]: plan for plan in watcher.all("plan")}
    for sequence, plan in plans.items():
        then = replace(
            field, networks=(replace(network, lift_gas_limit=limits[sequence]), *field.networks[1:])
        )
        # Tests have moved the curves since, so only limits on the decisions themselves can be checked from here.
        broken = {violation.limit for violation in evaluate(then, plan_from_dict(plan)).violations}
        assert broken <= {"gas balance", "kickoff"}
    assert "Traceback" not in daemon.log.read_text()
    print(f"{dict(kills)} kills, {len(tests)} tests, {len(plans)} plans")
