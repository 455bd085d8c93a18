"""What df41686 released keeps working, and what users stored with it opens whole. Additions pass.

That commit wrote `pins/` and `golden/`, through `write.py`. Never edit them to make a test pass.
"""

import json
import sqlite3
from collections import Counter
from contextlib import closing

import pytest

from gaslift.daemon import load_config
from gaslift.optimizer import check_plan, load_field, load_plan, solve
from gaslift.simulators import read_recording, run_scenario
from support import surface
from support.restart import GOLDEN, START, STOPPED, outside, plain, remembered, restarted
from support.services import Watcher, wait_for


def pinned(name):
    return json.loads((GOLDEN.parent / "pins" / f"{name}.json").read_text())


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


@pytest.mark.parametrize(
    "part", [surface.api, surface.commands, surface.schemas], ids=lambda part: part.__name__
)
def test_the_surface_only_grows(part):
    assert part().breaks(pinned(part.__name__)) == []


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("field.yaml", load_field),
        ("plan.json", load_plan),
        ("config.yaml", load_config),
        ("plant-config.yaml", load_config),
        ("recording.jsonl.gz", lambda path: list(read_recording(path))),
    ],
)
def test_a_file_opens_whole(name, read):
    assert list(differences(pinned("files")[name], plain(read(GOLDEN / name)))) == []


def test_a_stored_plan_passes_the_check_and_starts_a_solve():
    field, plan = load_field(GOLDEN / "field.yaml"), load_plan(GOLDEN / "plan.json")
    assert check_plan(field, plan) == []
    again = solve(field, previous=plan)
    assert (again.start, again.objective) == ("warm", pytest.approx(plan.objective, rel=1e-4))


@pytest.mark.parametrize("name", ["scenario.yaml", "replayed.yaml"])
def test_a_scenario_still_holds(name):
    result = run_scenario(GOLDEN / name)
    assert (result.expectations, result.failures) == (3, ())


def advised(snapshot, name):
    return next(well for well in snapshot.advice.plan.wells() if well.id == name)


def liquid(snapshot, name, gas):
    """At the well's present pressures."""
    well = next(well for well in snapshot.field.wells() if well.id == name)
    return well.curve.liquid(gas) * well.pressure_response.factor(well.outlet_pressure, well.supply_pressure)


def audit(path):
    with closing(sqlite3.connect(f"file:{path}?immutable=1", uri=True)) as db:
        return Counter(db.execute("SELECT time, kind FROM audit"))


def test_a_daemon_goes_on_from_the_released_database(tmp_path):
    with restarted(tmp_path, STOPPED + 60) as (daemon, first):
        solved = daemon.snapshot
        assert list(differences(pinned("state"), remembered(first, solved))) == []
        assert (solved.advice.plan.start, solved.advice.trigger) == ("warm", "restart")
        assert solved.advice.sequence > first.advice.sequence + 100, "numbers in reserve are used again"
        assert not advised(solved, "resting").on, "the minimum off time is lost"
        # The written curves give 180 and 200.
        wait_for(
            lambda: liquid(daemon.snapshot, "metered", 30_000) == pytest.approx(225, rel=0.03),
            30,
            "the meter",
        )
        assert liquid(solved, "tested", 30_000) == pytest.approx(217, rel=0.03)

        # The stored orders and limits have kept their times, so older ones change nothing.
        with Watcher(daemon.mqtt_port, "gaslift/golden") as watcher:
            watcher.send("override/shut", {"time": START - 1, "mode": "auto"}, retain=True)
            watcher.send("override/resting", {"time": STOPPED - 1000, "mode": "shut"}, retain=True)
            watcher.send("market", {"time": START - 1, "prices": {"oil": 1}}, retain=True)
            watcher.send("market", {"time": START + 1, "prices": {"water": 5}}, retain=True)
            wait_for(lambda: daemon.snapshot.field.prices.water == 5, what="the newer price")
        assert (daemon.snapshot.field.prices.oil, daemon.snapshot.overrides) == (470, solved.overrides)

        assert outside(daemon).breaks(pinned("outside")) == []
    assert audit(tmp_path / "state.db") > audit(GOLDEN / "state.db") > Counter()


def test_stored_times_run_out(tmp_path):
    with restarted(tmp_path, STOPPED + 7200) as (daemon, _):
        assert daemon.snapshot.overrides.keys() == {"fixed", "shut", "metered"}
        assert advised(daemon.snapshot, "resting").on
