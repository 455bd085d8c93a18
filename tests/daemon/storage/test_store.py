import json
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from gaslift.daemon.config import RetentionConfig
from gaslift.daemon.inputs.sources import Source
from gaslift.daemon.storage import database, records
from gaslift.daemon.storage.journal import Journal
from gaslift.optimizer import InputError
from gaslift.optimizer.fitting import LiveReading, WellTest
from support.pad import START, Bench, pad_field, well_test

DAY = 86_400


def opened(tmp_path, field=None, **retention):
    return closing(database.Store(tmp_path / "state.db", field or pad_field(), RetentionConfig(**retention)))


def test_a_shut_in_well_keeps_its_flowing_pressure_through_a_reload_and_a_restart(restart):
    bench = Bench()
    bench.send("telemetry/well/A", {"on": True, "outlet_pressure": 24})
    value = bench.wait().advisor.snapshot.advice.plan.objective
    for _ in range(8):
        bench.send("telemetry/well/A", {"on": False, "outlet_pressure": 75})
        bench.wait(10, 10)
    bench.advisor._core.reload(pad_field())
    for its in (bench.wait(), restart(bench).wait()):
        advice = its.advisor.snapshot.advice
        assert advice.trigger in ("reload", "restart") and advice.plan.objective == pytest.approx(value)


def test_a_published_hold_outlives_a_crash(restart):
    bench = Bench(freshness={"stale_after": 3})
    bench.send("telemetry/well/A", {"on": False})
    assert bench.wait(10).rates[0] is None
    assert restart(bench, freshness={"stale_after": 3}).wait().rates[0] is None


@pytest.mark.parametrize("dated", [{"time": START - 30 * DAY}, {}])
def test_an_old_retained_price_does_not_undo_a_change_to_the_field_file(restart, dated):
    bench, dearer = Bench(), replace(pad_field(), prices=replace(pad_field().prices, oil=900))
    bench.send("market", dated | {"prices": {"oil": 50}}, retained=True)
    assert bench.wait().advisor.snapshot.field.prices.oil == 50
    bench.advisor._core.reload(dearer)
    fresh = restart(bench.wait(), dearer)
    fresh.send("market", dated | {"prices": {"oil": 50}}, retained=True)
    assert fresh.wait().advisor.snapshot.field.prices.oil == 900
    fresh.send("market", {"prices": {"oil": 50}})
    assert fresh.wait().advisor.snapshot.field.prices.oil == 50


def test_all_that_was_learned_comes_back(restart):
    bench = Bench(moves={"min_off_time": 600})
    bench.send("test/B", well_test(START - 5, liquid=250))
    bench.send("override/A", {"mode": "range", "max": 40_000, "reason": "sand"})
    bench.send("market", {"prices": {"oil": 500}})
    bench.send("telemetry/well/A", {"outlet_pressure": 23})
    before = bench.wait(100, 10).wait(0).advisor.snapshot
    after = restart(bench).wait().advisor.snapshot
    assert (after.advice.trigger, after.advice.plan.start, after.overrides) == (
        "restart",
        "warm",
        before.overrides,
    )
    assert after.advice.plan.objective == pytest.approx(before.advice.plan.objective, rel=1e-4)
    assert after.advice.sequence > before.advice.sequence
    assert after.history[:-1] == before.history
    assert len(after.fits["B"].verdicts) == 1


def test_retention_keeps_each_wells_last_tests(tmp_path):
    tests = [records.KnownTest(WellTest("A", START - day * DAY, 1, 1, 1), "used") for day in range(100, 130)]
    with opened(tmp_path, audit_days=1, test_days=50) as kept:
        kept.write(Journal(tests=tests, audit=[(START - 2 * DAY, "plan", 1), (START, "plan", 2)]), START)
        saved = kept.load()
    assert (saved.tests, saved.audit) == (tests[:12], [(START, "plan", 2)])


def test_a_newer_schema_is_refused(tmp_path, monkeypatch):
    known = len(database.MIGRATIONS)
    monkeypatch.setattr(database, "MIGRATIONS", (*database.MIGRATIONS, lambda db: None))
    with opened(tmp_path):
        monkeypatch.undo()
    with pytest.raises(InputError, match=f"version {known + 1}, and this release reads up to {known}"):
        opened(tmp_path)


SEPARATOR = Source("separator", "pad", "s")
VERSION_1 = {
    ("override", "A"): [5.0, "range", 1.0, 2.0, "sand", 9.0],
    ("lock", "A"): [True, 7.0],
    ("limit", '["separator", "pad", "s", "gas_capacity"]'): [3.0, 4.0, 5.0],
    ("live", "A"): [[1.0, 2.0, 3.0, 4.0, 5.0]],
    ("plant", "readings"): {"A": [1.0, True, 2.0, 3.0, 4.0, 5.0]},
    ("plant", "pressures"): {"A": [1.0, 2.0, 3.0]},
    ("plant", "pipes"): [[list(SEPARATOR), [1.0, 2.0, 3.0]]],
    ("advice", "sequence"): 107,
}


def version_1(tmp_path, facts):
    with closing(sqlite3.connect(tmp_path / "state.db")) as db, db:
        database.MIGRATIONS[0](db)
        db.executescript(f"PRAGMA user_version = 1; PRAGMA application_id = {database.APPLICATION_ID}")
        db.executemany("INSERT INTO facts VALUES (?, ?, ?)", [(*k, json.dumps(v)) for k, v in facts.items()])


def test_the_lists_of_version_1_become_named_records(tmp_path):
    version_1(tmp_path, VERSION_1)
    with opened(tmp_path) as migrated:
        saved = migrated.load()
        migrated.write(saved, START)
        assert migrated.load() == saved
    levels = {"outlet_pressure": 4, "supply_pressure": 5}
    assert list(saved.facts.values()) == [
        records.Order(time=5, mode="range", low=1, high=2, reason="sand", until=9),
        records.MinimumTime(on=True, until=7),
        records.SentValue(source=SEPARATOR, name="gas_capacity", value=3, time=4, written=5),
        [LiveReading(time=1, injection=2, liquid=3, **levels)],
        {"A": records.WellReading(1, on=True, injection=2, outlet_pressure=3, supply_pressure=4, liquid=5)},
        {"A": records.FlowingPressures(outlet=1, supply=2, offset=3)},
        [records.Branch(source=SEPARATOR, drop=1, flow=2, trunk_flow=3)],
        107,
    ]
    with closing(sqlite3.connect(tmp_path / "state.db")) as db:
        assert db.execute("SELECT data ->> 'reason' FROM facts WHERE kind = 'override'").fetchall() == [
            ("sand",)
        ]


def test_a_migration_that_fails_leaves_the_old_version_whole(tmp_path):
    version_1(tmp_path, VERSION_1 | {("lock", "B"): [True]})
    with pytest.raises(InputError, match="cannot be opened as a state database"):
        opened(tmp_path)
    with closing(sqlite3.connect(tmp_path / "state.db")) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (1,)
        assert db.execute("SELECT count(*) FROM facts").fetchone() == (len(VERSION_1) + 1,)


def test_a_file_that_is_not_this_fields_state_is_left_alone(tmp_path):
    with opened(tmp_path):
        pass
    with pytest.raises(InputError, match="this state is for the field"):
        opened(tmp_path, replace(pad_field(), units="field"))
    (tmp_path / "state.db").unlink()
    with closing(sqlite3.connect(tmp_path / "state.db")) as other:
        other.execute("CREATE TABLE accounts (x)")
    with pytest.raises(InputError, match="another program's database"):
        opened(tmp_path)
    (tmp_path / "state.db").write_text("notes " * 100)
    with pytest.raises(InputError, match="not a database"):
        opened(tmp_path)
    assert (tmp_path / "state.db").read_text() == "notes " * 100


def test_corrected_and_waiting_tests_stay_so_after_a_restart(restart):
    field = pad_field(separators=[{"id": "s", "liquid_capacity": 1_500}])
    bench = Bench(field)
    for well, liquid in (("B", 200), ("B", 330), ("C", 2_000)):
        bench.send(f"test/{well}", well_test(START, liquid=liquid))
    fits = restart(bench.wait(), field).wait().advisor.snapshot.fits
    assert [[verdict.test.liquid for verdict in fits[well].verdicts] for well in "BC"] == [[330], []]


@pytest.mark.parametrize("restarts", [False, True])
def test_a_renamed_well_with_an_override_is_not_started(restart, restarts):
    bench, renamed = Bench(), pad_field(names=("A2", "B", "C"))
    bench.send("override/A", {"mode": "shut"})
    if restarts:
        bench = restart(bench.wait(), renamed)
    else:
        bench.wait().advisor._core.reload(renamed)
    assert bench.wait().rates[0] is None and bench.all("setpoint/well/A2") == []
    assert "the override on A names no well" in bench.last("status")["reasons"][1]
    assert restart(bench, renamed).wait().rates[0] is None
    bench.send("override/A", {"mode": "auto"})
    assert (bench.wait().rates[0], bench.last("status")["state"]) == (50_000, "online")


@pytest.mark.parametrize(
    ("liquid", "signal"), [(None, "bottomhole_pressure"), (600, "bottomhole_pressure"), (140, "liquid")]
)
def test_a_probe_of_version_4_is_given_its_signal(tmp_path, monkeypatch, liquid, signal):
    monkeypatch.setattr(database, "MIGRATIONS", database.MIGRATIONS[:4])
    probe = {"well": "A", "reading": 132} | dict.fromkeys(
        ("home", "rate", "start", "price", "slope", "margin"), 1
    )
    facts = {"probes": [probe], "readings": {"A": {"time": 1, "liquid": liquid}}}
    with opened(tmp_path) as earlier:
        earlier._db.executemany(
            "INSERT INTO facts VALUES (?, '', ?)", [(k, json.dumps(v)) for k, v in facts.items()]
        )
    monkeypatch.undo()
    with opened(tmp_path) as migrated:
        assert migrated.load().one(records.PROBES) == [records.Probe(**probe, signal=signal)]
