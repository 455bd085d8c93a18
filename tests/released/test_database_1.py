"""A daemon goes on from the state database that df41686 wrote, which is version 1."""

import sqlite3
from collections import Counter
from contextlib import closing

import pytest

from support.restart import GOLDEN, START, STOPPED, differences, outside, pinned, remembered, restarted
from support.services import Watcher, wait_for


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
        assert list(differences(pinned("df41686", "state"), remembered(first, solved))) == []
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

        assert outside(daemon).breaks(pinned("df41686", "outside")) == []
    assert audit(tmp_path / "state.db") > audit(GOLDEN / "state.db") > Counter()


def test_stored_times_run_out(tmp_path):
    with restarted(tmp_path, STOPPED + 7200) as (daemon, _):
        assert daemon.snapshot.overrides.keys() == {"fixed", "shut", "metered"}
        assert advised(daemon.snapshot, "resting").on
