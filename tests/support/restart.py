"""A daemon started on a released state database, and what it shows. Public names only."""

import asyncio
import dataclasses
import json
import shutil
import threading
import time
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import pytest
from prometheus_client.parser import text_string_to_metric_families

from gaslift.daemon import Daemon, load_config
from support.services import Watcher, http_get, wait_for
from support.surface import Surface, keys_of

RELEASED = Path(__file__).parents[1] / "released"
GOLDEN = RELEASED / "df41686" / "golden"
START = 1_767_225_600.0
STOPPED = START + 6 * 3600
"""When the daemon that wrote df41686's database was stopped."""

ROUTES = ("/", "/metrics", "/healthz", "/readyz", "/api/plan")
READING = ("time", "on", "injection", "outlet_pressure", "supply_pressure", "liquid")
RECORD = ("time", "sequence", "value", "gain", "gap", "seconds", "start", "trigger", "detail")


def pinned(release, name):
    return json.loads((RELEASED / release / "pins" / f"{name}.json").read_text())


def differences(was, now, place=""):
    """Where `now` has lost or changed a value. It may have more keys."""
    if isinstance(was, dict) and isinstance(now, dict):
        for key, value in was.items():
            yield from differences(value, now.get(key, "missing"), f"{place}.{key}")
    elif isinstance(was, list) and isinstance(now, list) and len(was) == len(now):
        for index, pair in enumerate(zip(was, now, strict=True)):
            yield from differences(*pair, f"{place}[{index}]")
    elif now != (pytest.approx(was, rel=1e-12) if isinstance(was, float) else was):
        yield f"{place} was {was}, and is {now}"


@contextmanager
def restarted(folder, now, golden=GOLDEN, on_ready=lambda daemon: None, **keys):
    """Yields the daemon, on a clock that starts at `now`, and its first snapshot that held advice."""
    shutil.copytree(golden, folder, dirs_exist_ok=True)
    clock, first, stop = time.time, [], threading.Event()
    offset = now - clock()

    async def run():
        stopping = asyncio.Event()
        task = asyncio.create_task(daemon.run(stopping))
        while not (stop.is_set() or task.done()):
            if not first and daemon.snapshot.advice:
                first.append(daemon.snapshot)
            await asyncio.sleep(0.01 if first else 0)
        stopping.set()
        await task

    with patch("time.time", lambda: clock() + offset):
        daemon = Daemon(load_config(folder / "config.yaml").model_copy(update=keys))
        thread = threading.Thread(target=asyncio.run, args=(run(),))
        thread.start()
        try:
            wait_for(lambda: not thread.is_alive() or daemon.ready.is_set(), what="the broker")
            on_ready(daemon)
            wait_for(
                lambda: not thread.is_alive() or (first and daemon.snapshot.solves), 180, "the first solve"
            )
            yield daemon, first[0]
        finally:
            stop.set()
            thread.join()


def plain(value):
    """As JSON data, with every member under its name."""
    if isinstance(getattr(value, "file", None), str):
        value = dataclasses.replace(value, file=Path(value.file).name)  # a flowline's table
    if dataclasses.is_dataclass(value):
        return {f.name: plain(getattr(value, f.name)) for f in dataclasses.fields(value) if f.name[0] != "_"}
    if hasattr(value, "_asdict") or hasattr(value, "model_dump"):
        return plain(value._asdict() if hasattr(value, "_asdict") else value.model_dump())
    if isinstance(value, dict):
        return {key: plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [plain(inner) for inner in value]
    if isinstance(value, bytes | Path):
        return value.hex() if isinstance(value, bytes) else value.name
    return "inf" if value == float("inf") else value


def remembered(first, solved):
    """The stored facts, as the snapshots before and after the first solve show them."""
    field, stored = solved.field, first.advice.sequence
    pad, plant = field.networks
    return plain(
        {
            "advice": first.advice,
            "history": [
                {key: getattr(r, key) for key in RECORD} for r in solved.history if r.sequence <= stored
            ],
            "readings": {
                well: {key: getattr(r, key) for key in READING} for well, r in first.readings.items()
            },
            "overrides": dict(solved.overrides),
            "tests": {well: [verdict.test for verdict in fit.verdicts] for well, fit in solved.fits.items()},
            "market": [field.prices, field.sales_limit],
            "limits": [pad.lift_gas_limit, pad.separators, plant.compressor.capacity],
            "pipes": [plant.compressor, plant.manifolds, plant.separators],
            "pressures": {well.id: [well.outlet_pressure, well.supply_pressure] for well in pad.wells},
            "wellhead offset": plant.wells[0].pressure_response,
        }
    )


def outside(daemon):
    """The topics, payload keys, routes, metrics and labels of a running daemon. It is sent one of each message."""
    now = time.time()
    with Watcher(daemon.mqtt_port, "gaslift/golden") as watcher:
        sent = {
            "telemetry/well/tested": {"injection": 31_000},
            "telemetry/manifold/M1": {"pressure": 118},
            "telemetry/separator/main": {"pressure": 12},
            "telemetry/network/plant": {"suction_pressure": 10},
            "telemetry/batch": [{"kind": "well", "id": "metered", "injection": 30_000}],
            "test/tested": {"time": now - 5, "injection": 40_000, "oil": 190, "water": 48},
            "market": {"prices": {"oil": 480}},
            "override/fixed": {"mode": "fixed", "injection": 23_000},
            "telemetry/well/nobody": {"on": True},
        }
        for topic, message in sent.items():
            watcher.send(topic, message)
        wait_for(lambda: daemon.snapshot.overrides["fixed"].low == 23_000, what="the override")
        watcher.wait("setpoint/well/fixed", lambda message: message["injection"] == 23_000)
        watcher.wait("plan", lambda message: message["gap"] is not None and message["gain_uncertainty"])
        watcher.wait("next-tests", lambda message: message["tests"])
        for topic in ("setpoint/network/plant", "status", "rejected", "verdict/tested"):
            watcher.wait(topic)
        return shown(daemon, watcher, sent)


def shown(daemon, watcher, sent):
    """All that the watcher has seen but for what was `sent`, and what the daemon now serves."""
    surface = Surface()
    facts = surface.facts
    for topic, payload in list(watcher.seen):
        if topic not in sent and payload:
            # What these lists hold depends on the plan. The schemas pin it.
            keys = keys_of(f"publishes {topic}", json.loads(payload))
            facts |= {key for key in keys if ".notices[]" not in key and ".changes[]" not in key}
    for route in ROUTES:
        status, body = http_get(daemon.http_port, route)
        facts.add(f"GET {route} gives {status}")
        if body.startswith("{"):
            facts |= {f"GET {route} has {key}" for key in json.loads(body)}
    for family in text_string_to_metric_families(http_get(daemon.http_port, "/metrics")[1]):
        facts |= {f"has the {family.type} {family.name}"} if family.name.startswith("gaslift_") else set()
        for name, labels, value, *_ in family.samples:
            if name.startswith("gaslift_"):
                facts.add(f"{family.type} {name} by {', '.join(sorted(labels))}")
            if name == "gaslift_messages_total" and value and labels["outcome"] == "accepted":
                facts.add(f"accepts {labels['kind']}")
    facts |= {
        f"Daemon.{name}" for name in ("snapshot", "ready", "mqtt_port", "http_port") if hasattr(daemon, name)
    }
    return surface
