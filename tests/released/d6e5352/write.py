"""Wrote `golden/` and `pins/`. It runs only on d6e5352, the release, whose private modules it uses.

PYTHONPATH=tests RELEASED/.venv/bin/python tests/released/d6e5352/write.py
"""

import json
import math
import random
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from gaslift.daemon import Advisor, load_config
from gaslift.daemon.storage.database import Store
from gaslift.daemon.storage.journal import Journal
from gaslift.daemon.storage.records import FACTS
from gaslift.optimizer import Solver, load_field, load_plan, save_field
from gaslift.simulators import Received, read_recording, run_scenario
from gaslift.simulators.recording import write_recording
from support import surface
from support.restart import START, plain
from support.second_release import GOLDEN, WAITING, WITHDRAWN, outside, remembered, resumed, rows

HOUR, DAY = 3_600, 86_400
SIZES, CUTS = {"A": 900, "B": 700, "C": 500}, {"A": 0.2, "B": 0.4, "C": 0.6}


class Plant:
    """Its tests read 7% low, its flowline has a drop, and one of its wells needs more gas than is written."""

    def __init__(self, record):
        self.config, self.record = load_config(GOLDEN / "config.yaml"), record
        self.field = load_field(self.config.field)
        *others, last = self.field.networks
        wells = (*last.wells[:2], replace(last.wells[2], id="old name"))
        earlier = replace(self.field, networks=(*others, replace(last, wells=wells)))
        self.advisor, self.solver, self.kept = Advisor(earlier, self.config), Solver(), Journal()
        self.now, self.noise = START, random.Random(1)
        self.gas = dict.fromkeys(SIZES, 60_000.0) | {"stubborn": 0.0, "resting": 30_000.0}

    def send(self, topic, data):
        message = Received(self.now, f"gaslift/golden/{topic}", json.dumps(data).encode())
        if self.now < START + 120 and "old name" not in topic:
            self.record(message)
        self.advisor.receive(message.topic, message.payload, self.now)

    def liquid(self, name, head, gas=None):
        return SIZES[name] * (1 - 0.8 * math.exp(-(gas or self.gas[name]) / 40_000)) * (1.4 - 0.02 * head)

    def report(self):
        head = 20.0
        for _ in range(60):
            load = self.gas["A"] + 240 * self.liquid("A", head)
            head += 0.5 * (math.sqrt(100 + load**2 / 2e8) - head)
        heads = {"A": head, "B": 20, "C": 20}
        messages = {
            f"well/{name}": {
                "injection": self.gas[name],
                "outlet_pressure": heads[name],
                "bottomhole_pressure": 200 - 80 * self.liquid(name, heads[name]) / SIZES[name],
            }
            for name in SIZES
        }
        stubborn = self.gas["stubborn"]
        flow = 400 * (1 - 0.8 * math.exp(-stubborn / 40_000)) * 1.16 * (stubborn > 22_000)
        messages |= {
            "separator/S": {"liquid": sum(self.liquid(name, heads[name]) for name in SIZES)},
            "flowline/L": {"pressure": head},
            "well/stubborn": {"injection": stubborn, "liquid": flow},
            "well/resting": {"injection": self.gas["resting"]},
            "network/plant": {"suction_pressure": 10, "discharge_pressure": 120},
            "manifold/M": {"pressure": 119.8, "gas": stubborn + self.gas["resting"]},
            "separator/S1": {"pressure": 10.5},
        }
        for topic, values in messages.items():
            noisy = {key: value * self.noise.gauss(1, 0.0005) for key, value in values.items()}
            self.send(f"telemetry/{topic}", noisy)

    def run(self, seconds, step=300):
        for _ in range(seconds // step):
            self.report()
            for later in (0, 6):
                self.kept.extend(self.advisor._core.journal.take())
                self.advisor.advance(self.now + later, self.solver)
            planned = self.advisor.snapshot.advice.plan.wells()
            self.gas |= {well.id: well.injection for well in planned if well.id in self.gas}
            self.now += step

    def test(self, name, days_ago, gas):
        liquid = 0.93 * self.liquid(name, 20, gas) * self.noise.gauss(1, 0.01)
        rates = {"injection": gas, "oil": liquid * (1 - CUTS[name]), "water": liquid * CUTS[name]}
        bottom = 200 - 80 * self.liquid(name, 20, gas) / SIZES[name]
        more = {"gas": 50 * rates["oil"], "outlet_pressure": 20, "bottomhole_pressure": bottom, "duration": 8}
        self.send(f"test/{name}", {"time": self.now - days_ago * DAY, **rates, **more})


def write_state_and_recording():
    with write_recording(GOLDEN / "recording.jsonl.gz") as record:
        plant = Plant(record)
        for name in SIZES:
            for days_ago in (8, 6, 4, 2):
                plant.test(name, days_ago, 60_000)
        plant.send("test/B", WITHDRAWN)
        plant.send("test/B", {"time": WITHDRAWN["time"], "withdrawn": True})
        plant.send("test/resting", WAITING)
        plant.send("market", {"prices": {"oil": 470, "water": 4}, "sales_limit": 70_000})
        plant.send("telemetry/group/licence", {"oil_limit": 2_800, "lift_gas_limit": 390_000})
        plant.send("telemetry/network/N", {"lift_gas_limit": 180_000})
        plant.send("override/resting", {"mode": "shut", "reason": "wireline"})
        plant.send("override/old name", {"mode": "shut"})
        plant.send("override/stubborn", {"mode": "fixed", "injection": 20_000})
        plant.run(HOUR, 60)
    plant.send("override/stubborn", {"mode": "range", "min": 10_000, "max": 30_000})
    plant.advisor._core.reload(plant.field)
    plant.test("A", 0, plant.gas["A"])
    plant.run(26 * HOUR)
    while not plant.advisor.snapshot.learned.probing:
        assert plant.now < START + 5 * DAY
        plant.run(300)
    plant.run(HOUR)
    core = plant.advisor._core
    core.state.save()
    plant.kept.extend(core.journal.take())
    plant.kept.audit.append((plant.now, "status", {"state": "offline", "reasons": []}))
    store = Store(plant.config.state, plant.field, plant.config.retention)
    store.write(plant.kept, plant.now)
    saved = store.load()
    store.close()
    (GOLDEN / "state.db-lock").unlink()
    assert {kind for kind, _ in saved.facts} == FACTS.keys(), FACTS.keys() - {kind for kind, _ in saved.facts}
    assert len(rows(GOLDEN / "state.db", "SELECT DISTINCT standing FROM tests")) == 3
    # The plan has a format of its own, which `state` pins.
    pin("facts", {f"{kind} {key}": plain(its) for (kind, key), its in saved.facts.items() if kind != "plan"})


def pin(name, data):
    (GOLDEN.parent / "pins" / f"{name}.json").write_text(json.dumps(data, indent=0) + "\n")


if __name__ == "__main__":
    for name in ("state.db", "recording.jsonl.gz"):
        (GOLDEN / name).unlink(missing_ok=True)
    save_field(load_field(GOLDEN / "field.yaml"), GOLDEN / "field.yaml")
    command = [sys.executable, "-m", "gaslift.cli", "solve", GOLDEN / "field.yaml", "--json"]
    (GOLDEN / "plan.json").write_bytes(subprocess.check_output(command))
    write_state_and_recording()
    for part in (surface.api, surface.commands, surface.schemas):
        pin(part.__name__, part().as_json())
    for name in ("scenario.yaml", "replayed.yaml"):
        assert (failures := run_scenario(GOLDEN / name).failures) == (), failures
    readers = {"field.yaml": load_field, "plan.json": load_plan, "config.yaml": load_config}
    readers |= {
        "plant-config.yaml": load_config,
        "recording.jsonl.gz": lambda path: list(read_recording(path)),
    }
    pin("files", {name: plain(read(GOLDEN / name)) for name, read in readers.items()})
    with tempfile.TemporaryDirectory() as folder, resumed(Path(folder)) as running:
        pin("state", remembered(running.first, running.daemon.snapshot))
        pin("outside", outside(running).as_json())
