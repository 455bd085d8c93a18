"""Freshness, overrides and move limits, as the daemon applies them."""

from dataclasses import replace

import pytest

from gaslift.daemon import Settings
from gaslift.optimizer import NoPlanError, SolveOptions
from support.pad import START, Bench, pad_field, well_test


def test_advice_that_holds_is_renewed_before_it_runs_out():
    bench = Bench().wait(3600, 60)
    plans = bench.all("plan")
    assert len(plans) > 5
    assert {(plan["sequence"], plan["time"]) for plan in plans} == {(1, plans[0]["time"])}
    assert bench.last("setpoint/well/C")["valid_until"] == plans[-1]["valid_until"] > "2027-01-15T09:05"


def test_advice_expires_when_solves_fail(monkeypatch):
    bench = Bench()

    def refuse(*_):
        raise NoPlanError("nothing works")

    monkeypatch.setattr(bench.solver, "solve", refuse)
    bench.send("market", {"prices": {"oil": 900}})
    reasons = bench.wait(1000, 10).last("status")["reasons"]
    assert reasons == [
        "the last solve failed: nothing works",
        "the advice is stale: it expired at 2027-01-15T08:15:00.000Z",
    ]
    assert len(bench.all("plan")) == 1
    monkeypatch.undo()
    assert bench.wait(70, 10).last("status")["state"] == "online"
    assert bench.triggers == ["price"]


def test_infeasible_advice_that_cannot_be_replaced_ends_at_once(monkeypatch):
    bench = Bench(ready_plans=[]).wait(10)
    monkeypatch.setattr(bench.solver, "solve", lambda *_: (_ for _ in ()).throw(NoPlanError("nothing works")))
    bench.send("telemetry/network/pad", {"lift_gas_limit": 100})
    assert bench.wait(0).last("setpoint/well/A")["valid_until"] == "2027-01-15T08:00:10.000Z"


def test_a_plan_that_fails_the_check_is_never_published(monkeypatch):
    bench = Bench()
    solve = bench.solver.solve
    monkeypatch.setattr(bench.solver, "solve", lambda *given: replace(solve(*given), objective=1e9))
    bench.send("market", {"prices": {"oil": 900}})
    assert "failed the check" in bench.wait().last("status")["reasons"][0]
    assert len(bench.all("plan")) == 1


def test_only_a_well_that_reported_and_stopped_is_held():
    bench = Bench()
    bench.send("telemetry/well/C", {"on": True, "injection": 40_000})
    assert (bench.wait(1000, 20).rates[2], sum(bench.rates)) == (40_000, 90_000)
    assert bench.last("status") == {"state": "degraded", "reasons": ["stale telemetry from well C"]}
    bench.send("telemetry/well/C", {"injection": 40_000})
    assert (bench.wait().rates, bench.triggers) == ([50_000, 30_000, 10_000], ["hold", "hold"])
    assert bench.last("status")["state"] == "online"


def test_a_well_without_a_curve_is_held_until_it_is_tested():
    field = pad_field()
    bench = Bench(
        field.with_wells(
            {"C": replace(field.networks[0].wells[2], curve=None, kickoff=1e4, max_injection=8e4)}
        )
    )
    bench.send("telemetry/well/C", {"injection": 25_000})
    assert (bench.wait().rates[2], sum(bench.rates)) == (25_000, 90_000)
    assert bench.last("status")["reasons"] == ["no curve yet for well C"]
    bench.send("test/C", well_test(START, 25_000, 150))
    assert bench.wait().last("status")["state"] == "online"
    assert bench.last("plan")["networks"][0]["wells"][2]["oil"] > 0


@pytest.mark.parametrize("time", [None, START - 7200])
def test_an_old_or_undated_retained_reading_is_not_live_data(time):
    bench = Bench()
    bench.send("telemetry/well/A", {"time": time, "outlet_pressure": 40}, retained=True)
    assert bench.wait().triggers == []
    assert "not live data" in bench.last("rejected")["reason"]


def test_time_decides_between_messages_not_their_order():
    bench = Bench()
    for time, value in ((START - 10, 22), (START - 20, 35), (START - 10, 35)):
        bench.send("telemetry/well/A", {"time": time, "outlet_pressure": value})
        bench.send(
            "telemetry/network/pad",
            {"time": time * 1000, "lift_gas_limit": 70_000 if time == START - 10 else 1},
        )
    bench.send("override/B", {"time": START - 5, "mode": "auto"})
    bench.send("override/B", {"time": START - 9, "mode": "shut"})
    bench.send("telemetry/well/A", b"", retained=True)
    snapshot = bench.wait().advisor.snapshot
    assert (snapshot.readings["A"].outlet_pressure, sum(bench.rates), snapshot.overrides) == (22, 70_000, {})
    assert (snapshot.messages["well", "duplicate"], bench.all("rejected")) == (2, [])


def test_an_override_holds_until_it_expires():
    bench = Bench()
    bench.send("override/A", {"mode": "shut", "reason": "wireline", "until": START + 100})
    assert bench.wait(90, 10).rates[0] is None
    assert bench.advisor.snapshot.overrides["A"].reason == "wireline"
    assert (bench.wait(30, 10).rates[0], bench.triggers) == (50_000, ["override", "override"])


def test_an_override_that_conflicts_with_a_limit_is_named_in_the_status():
    bench = Bench()
    for name in "AB":
        bench.send(f"override/{name}", {"mode": "range", "min": 60_000})
    (reason,) = bench.wait().last("status")["reasons"]
    assert "range override" in reason and "lift_gas_limit of pad" in reason
    assert sum(rate or 0 for rate in bench.rates) <= 90_000


def test_a_step_limit_leads_to_the_optimum_over_several_plans():
    bench = Bench(moves={"max_step": 8_000, "interval": 60, "stop_cost": 1e6})
    bench.send("telemetry/network/pad", {"lift_gas_limit": 130_000})
    assert bench.wait(600, 5).rates == [50_000, 50_000, 30_000]
    steps = [
        change["advised"] - change["current"] for plan in bench.all("plan") for change in plan["changes"]
    ]
    assert max(steps) == pytest.approx(8_000)
    assert bench.triggers[:3] == ["capacity", "moves", "moves"]
    assert len(bench.triggers) <= 4


def test_a_stopped_well_waits_its_minimum_off_time():
    bench = Bench(moves={"min_off_time": 600})
    bench.send("telemetry/network/pad", {"lift_gas_limit": 15_000})
    assert bench.wait(10).rates[1:] == [None, None]
    bench.send("telemetry/network/pad", {"lift_gas_limit": 90_000})
    assert bench.wait(500, 10).rates[1:] == [None, None]
    assert bench.wait(120, 10).rates == [50_000, 30_000, 10_000]


@pytest.mark.parametrize("dated", [False, True])
def test_a_senders_fast_clock_does_not_block_the_next_trip_or_override(dated):
    bench = Bench()
    bench.send("override/A", {"mode": "auto", "time": START + 60})
    bench.send("telemetry/network/pad", {"lift_gas_limit": 90_000, "time": START + 60})
    bench.wait()
    stamp = {"time": bench.now} if dated else {}
    bench.send("override/A", {"mode": "shut"} | stamp)
    bench.send("telemetry/network/pad", {"lift_gas_limit": 40_000} | stamp)
    assert bench.wait().rates == [None, 30_000, 10_000]
    bench.send("override/A", {"mode": "auto", "time": START + 60}, retained=True)
    bench.send("telemetry/network/pad", {"lift_gas_limit": 90_000, "time": START - 100})
    assert bench.wait().rates == [None, 30_000, 10_000]


def test_a_well_without_a_curve_brings_no_second_plan():
    field = pad_field()
    bare = replace(field.networks[0].wells[2], curve=None, kickoff=10_000, max_injection=80_000)
    assert Bench(field.with_wells({"C": bare})).wait(30).triggers == []


def test_the_config_can_ask_for_a_proof():
    assert Settings.model_validate({"solver": {"prove": True}}).solver.options() == SolveOptions(
        prove=True, time_limit=20
    )
