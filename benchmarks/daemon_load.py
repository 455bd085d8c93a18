"""The daemon under load, on Mosquitto on loopback: intake, memory, scrapes, and the time from a trip to its setpoints.

python benchmarks/daemon_load.py [--seconds 600] [--size 100x100] [--beside OTHER_PYTHON]
"""

import argparse
import json
import random
import statistics
import sys
import tempfile
import threading
import time
from dataclasses import replace
from pathlib import Path

import psutil

from gaslift.simulators.generator import generate_field

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.services import DaemonProcess, Mosquitto, Watcher

TICK = 0.1
HOWS = ("kept ready", "only the networks concerned")
SHARES = (0.5, 0.0, 0.6, 0.3, 0.0, 0.1)
"""What each tripped compressor is left with, of its capacity."""


def reading(rng, well, pressure):
    return {
        "on": well["on"],
        "injection": well["injection"] * rng.gauss(1, 0.005),
        "outlet_pressure": pressure * rng.gauss(1, 0.005),
    }


def send_load(watcher, wells, pressures, seconds, sent):
    """Each well on its own topic every 10 s, and every well in batches once a second."""
    rng, started, names = random.Random(0), time.monotonic(), list(wells)
    for tick in range(int(seconds / TICK)):
        time.sleep(max(started + tick * TICK - time.monotonic(), 0))
        for name in names[tick % 100 :: 100]:
            watcher.client.publish(
                f"{watcher.root}/telemetry/well/{name}",
                json.dumps(reading(rng, wells[name], pressures[name])),
            )
            sent[0] += 1
        batch = [
            {"kind": "well", "id": name} | reading(rng, wells[name], pressures[name])
            for name in names[tick % 10 :: 10]
        ]
        watcher.client.publish(f"{watcher.root}/telemetry/batch", json.dumps(batch))
        sent[0] += len(batch)


def time_trip(watcher, network, capacity, awaited):
    """Seconds until a plan within the capacity arrives, and until the last of its setpoints does."""
    seen, started, found = len(watcher.seen), time.perf_counter(), {}
    watcher.send(f"telemetry/network/{network}", {"compressor_capacity": capacity})
    sequence = None
    while time.perf_counter() < started + 60:
        for topic, payload in watcher.seen[seen:]:
            seen += 1
            if topic == "plan" and sequence is None:
                arrived, plan = time.perf_counter(), json.loads(payload)
                its = next(each for each in plan["networks"] if each["id"] == network)
                if its["lift_gas"] + its["gas_export"] <= capacity * (1 + 1e-6):
                    sequence, found["plan"] = plan["sequence"], arrived - started
                    found["how"] = next((how for how in HOWS if how in plan["trigger_detail"]), "solved")
            elif sequence and topic.startswith("setpoint/well"):
                found.setdefault("first", time.perf_counter() - started)
                awaited.discard(topic)
                if not awaited:
                    return found | {"last": time.perf_counter() - started}
        time.sleep(0.002)
    raise TimeoutError("no setpoints after the trip")


def measure(options, python):
    """Runs that installation's daemon, prints its figures, and returns its trips."""
    field = replace(generate_field(*map(int, options.size.split("x")), seed=0), name="load")
    with (
        tempfile.TemporaryDirectory() as folder,
        Mosquitto(Path(folder), "allow_anonymous true\nmax_queued_messages 100000") as broker,
        Watcher(broker.port, "gaslift/load", watch=["plan", "setpoint/well/+"], qos=0) as watcher,
        DaemonProcess(Path(folder), field, broker.port, python=python) as daemon,
    ):
        plan = watcher.wait("plan", lambda plan: plan["status"] == "optimal", 300)
        wells = {well["id"]: well for network in plan["networks"] for well in network["wells"]}
        vessels = {
            (n["id"], unit["id"]): unit["pressure"] for n in plan["networks"] for unit in n["separators"]
        }
        pressures = {well.id: vessels[n.id, n.separator_of(well)] for n in field.networks for well in n.wells}
        process, sent, samples, trips = psutil.Process(daemon.process.pid), [0], [], []
        sender = threading.Thread(target=send_load, args=(watcher, wells, pressures, options.seconds, sent))
        started, busy = time.monotonic(), sum(process.cpu_times()[:2])
        sender.start()
        while sender.is_alive():
            sender.join(5)
            asked = time.perf_counter()
            daemon.get("/metrics")
            memory = [
                each.memory_info().rss / 2**20 for each in (process, psutil.Process(daemon.solver_pid()))
            ]
            samples.append((time.perf_counter() - asked, *memory))
            watcher.seen.clear()
            if (
                len(trips) < len(SHARES)
                and time.monotonic() - started > options.seconds * (len(trips) + 1) / 7
            ):
                network = plan["networks"][len(trips) % len(plan["networks"])]
                capacity = (
                    field.networks[len(trips) % len(field.networks)].compressor.capacity * SHARES[len(trips)]
                )
                trips.append(
                    time_trip(watcher, network["id"], capacity, {f"setpoint/well/{name}" for name in wells})
                )
        elapsed, busy = time.monotonic() - started, sum(process.cpu_times()[:2]) - busy
        time.sleep(2)
        counts = {
            outcome: daemon.metric("gaslift_messages_total", outcome=outcome)
            for outcome in ("accepted", "coalesced", "rejected")
        }
        solves = daemon.metric("gaslift_solves_total")

    scrapes, ours, solver = zip(*samples, strict=True)
    quarter = max(len(samples) // 4, 1)
    print(
        f"{len(wells):,} wells for {elapsed:.0f} s; the daemon used {busy / elapsed:.0%} of a "
        f"core, and solved {solves:.0f} times"
    )
    print(
        f"readings: {sent[0]:,} sent ({sent[0] / options.seconds:,.0f} a second), "
        + ", ".join(f"{n:,.0f} {k}" for k, n in counts.items())
    )
    print(f"scrape: median {statistics.median(scrapes):.2f} s, longest {max(scrapes):.2f} s")
    for name, series in (("daemon", ours), ("solver", solver)):
        medians = [
            statistics.median(series[start : start + quarter])
            for start in range(0, min(4 * quarter, len(series)), quarter)
        ]
        print(
            f"{name} memory by quarter: {', '.join(f'{m:.0f}' for m in medians)} MiB; last over "
            f"second {medians[-1] / medians[1]:.2f}"
        )
    print("trips to their plans:", ", ".join(f"{t['plan']:.2f} s ({t['how']})" for t in trips))
    for key, name in (("plan", "its plan"), ("first", "its first setpoint"), ("last", "its last setpoint")):
        print(
            f"trip to {name}: median {statistics.median(trip[key] for trip in trips):.2f} s, "
            f"longest {max(trip[key] for trip in trips):.2f} s"
        )
    return trips


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--size", default="100x100")
    parser.add_argument("--beside", metavar="OTHER_PYTHON", help="then run that installation's daemon too")
    options = parser.parse_args()
    trips = measure(options, sys.executable)
    if options.beside:
        print(f"\nWith {options.beside}:")
        theirs = statistics.median(trip["plan"] for trip in measure(options, options.beside))
        for how in ("", *HOWS):
            if ours := [trip["plan"] for trip in trips if how in trip["how"]]:
                print(
                    f"{how or 'all'}: {theirs / statistics.median(ours):.1f} times sooner, in {len(ours)} trips"
                )


if __name__ == "__main__":
    main()
