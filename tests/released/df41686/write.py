"""Wrote `golden/` and `pins/`. It runs only on df41686, the release, whose private modules it uses.

PYTHONPATH=tests RELEASED/.venv/bin/python tests/released/df41686/write.py
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from gaslift.daemon import load_config
from gaslift.daemon.core import Core
from gaslift.daemon.store import Store
from gaslift.optimizer import Solver, load_field, load_plan, save_field
from gaslift.simulators import Received, read_recording, run_scenario
from gaslift.simulators.recording import write_recording
from support import surface
from support.restart import GOLDEN, START, STOPPED, outside, plain, remembered, restarted


def traffic():
    """Six hours that leave every kind of stored fact, with no two values of a record alike."""
    for day, (gas, liquid) in enumerate([(15_000, 150), (30_000, 215), (55_000, 262), (42_000, 240)]):
        test = {
            "time": START - (9 - day) * 86_400,
            "injection": gas,
            "oil": 0.8 * liquid,
            "water": 0.2 * liquid,
        }
        yield (
            0,
            "test/tested",
            test | {"gas": 40 * liquid, "outlet_pressure": 21, "supply_pressure": 99, "duration": 8},
        )
    yield 0, "market", {"prices": {"oil": 470, "gas": 0.11, "water": 4, "lift_gas": 0.03, "flare": 0.2}}
    yield 0, "market", {"sales_limit": 70_000}
    yield 0, "override/fixed", {"mode": "fixed", "injection": 22_000, "reason": "trial"}
    yield 0, "override/ranged", {"mode": "range", "min": 12_000, "max": 18_000, "until": STOPPED + 3600}
    yield 0, "override/shut", {"mode": "shut", "reason": "wireline"}
    yield 0, "override/metered", {"mode": "fixed", "injection": 30_000}
    yield 60, "telemetry/network/pad", {"lift_gas_limit": 190_000}
    yield 60, "telemetry/network/plant", {"compressor_capacity": 140_000}
    yield (
        60,
        "telemetry/separator/main",
        {"liquid_capacity": 2900, "water_capacity": 800, "gas_capacity": 700_000},
    )
    for second in range(60, int(STOPPED - START) + 1, 60):
        wobble, resting = 1 + 0.002 * (second // 60 % 3 - 1), second > 5.5 * 3600
        if second == 5.5 * 3600:
            yield second, "override/resting", {"mode": "shut"}
        if second == 5.75 * 3600:
            yield second, "override/resting", {"mode": "auto"}
        wells = {
            "metered": {"injection": 30_000, "outlet_pressure": 24, "supply_pressure": 105, "liquid": 225},
            "resting": {"injection": 0 if resting else 35_000, "outlet_pressure": 61 if resting else 23},
            "P1": {"outlet_pressure": 16},
        }
        wells["resting"]["supply_pressure"] = 112 if resting else 97
        for well, values in wells.items():
            on = not (resting and well == "resting")
            yield second, f"telemetry/well/{well}", {k: v * wobble for k, v in values.items()} | {"on": on}
        yield (
            second,
            "telemetry/network/plant",
            {"suction_pressure": 10 * wobble, "discharge_pressure": 120 * wobble},
        )
        yield second, "telemetry/manifold/M1", {"pressure": 118 * wobble, "gas": 60_000 * wobble}
        yield second, "telemetry/manifold/M2", {"pressure": 119 * wobble, "gas": 35_000 * wobble}
        yield second, "telemetry/separator/S1", {"pressure": 12 * wobble, "gas": 130_000 * wobble}


def write_state_and_recording():
    config = load_config(GOLDEN / "config.yaml")
    field = load_field(config.field)
    core, store, solver = Core(field, config), Store(config.state, field, config.retention), Solver()
    with write_recording(GOLDEN / "recording.jsonl.gz") as record:
        record(Received(START, "plc/PT-1", b"\xff\x00", retained=True))
        for second, topic, data in [*traffic(), (STOPPED - START + 5, "market", {})]:
            now = START + second
            while core.work(now, None):
                pass
            if request := core.begin_solve(now):
                core.accept(solver.solve(request.field, request.previous, request.operation), now, final=True)
            message = Received(now, f"gaslift/golden/{topic}", json.dumps(data).encode())
            if second <= 120:
                record(message)
            for each in core.intake.decode(message.topic, message.payload):
                core.intake.take(each, now)
    core.save()
    store.write(core.journal.take(), now)
    store.close()
    (GOLDEN / "state.db-lock").unlink()


def pin(name, data):
    (GOLDEN.parent / "pins" / f"{name}.json").write_text(json.dumps(data, indent=0) + "\n")


if __name__ == "__main__":
    for name in ("state.db", "recording.jsonl.gz"):
        (GOLDEN / name).unlink(missing_ok=True)
    save_field(load_field(GOLDEN / "field.yaml"), GOLDEN / "field.yaml")
    solved = subprocess.check_output(
        [sys.executable, "-m", "gaslift.cli", "solve", GOLDEN / "field.yaml", "--json"]
    )
    (GOLDEN / "plan.json").write_bytes(solved)
    write_state_and_recording()
    for part in (surface.api, surface.commands, surface.schemas):
        pin(part.__name__, part().as_json())
    assert (
        run_scenario(GOLDEN / "scenario.yaml").failures
        == run_scenario(GOLDEN / "replayed.yaml").failures
        == ()
    )
    readers = {"field.yaml": load_field, "plan.json": load_plan, "config.yaml": load_config}
    readers |= {
        "plant-config.yaml": load_config,
        "recording.jsonl.gz": lambda path: list(read_recording(path)),
    }
    pin("files", {name: plain(read(GOLDEN / name)) for name, read in readers.items()})
    with tempfile.TemporaryDirectory() as folder, restarted(Path(folder), STOPPED + 60) as (daemon, first):
        pin("state", remembered(first, daemon.snapshot))
        pin("outside", outside(daemon).as_json())
