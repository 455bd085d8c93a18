import json
import re
from pathlib import Path

import pytest

from gaslift.optimizer import InputError, save_field
from gaslift.simulators import run_scenario
from support.pad import pad_field

TRIP = {
    "plant": {"interval": "30s", "settling": "1m", "mismatch": 0, "test_interval": None},
    "duration": "20m",
    "events": [
        {"at": "5m", "kind": "derate", "network": "pad", "share": 0.5},
        {"at": "10m", "kind": "derate", "network": "pad", "share": 1},
        {"at": "12m", "kind": "test", "well": "B", "error": 3},
        {"at": "15m", "kind": "publish", "topic": "override/C", "payload": {"mode": "shut"}},
        {"at": "16m", "kind": "publish", "topic": "test/nobody", "payload": {}},
    ],
}
MET = [
    {"kind": "plans", "trigger": "infeasible", "start": "warm", "after": "5m", "before": "6m"},
    {"kind": "plans", "trigger": "price", "at_most": 0},
    {"kind": "setpoint", "well": "A", "on": True, "max": 45_000, "after": "5m", "before": "10m"},
    {"kind": "setpoint", "well": "C", "on": False, "after": "16m"},
    {"kind": "verdict", "well": "B", "at_least": 1, "at_most": 1},
    {"kind": "rejected", "after": "16m"},
    {"kind": "status", "what": "online"},
    {"kind": "reversals", "well": "A"},
]
UNMET = [
    {"kind": "plans", "trigger": "infeasible", "before": "5m"},
    {"kind": "plans", "at_most": 1},
    {"kind": "setpoint", "well": "A", "max": 45_000, "after": "4m", "before": "10m"},
    {"kind": "setpoint", "well": "C", "on": True, "after": "16m"},
    {"kind": "verdict", "well": "B", "what": "accepted"},
    {"kind": "flag", "what": "slugging"},
    {"kind": "reversals", "at_most": 0},
]


def scenario(folder, **keys):
    save_field(pad_field(), folder / "field.yaml")
    (folder / "scenario.json").write_text(json.dumps({"format": 1, "field": "field.yaml"} | keys))
    return folder / "scenario.json"


def test_true_expectations_are_met_and_each_false_one_is_named(tmp_path):
    met, unmet = (run_scenario(scenario(tmp_path, **TRIP, expect=expect)) for expect in (MET, UNMET))
    assert (met.failures, met.expectations) == ((), len(MET))
    assert len(unmet.failures) == len(UNMET)
    assert unmet.failures[3].startswith("expected C on at 0 to inf from 960 s to the end, but plan")
    assert met.replay == unmet.replay


def test_messages_alone_make_a_scenario_with_the_settings_of_a_config(tmp_path):
    (tmp_path / "config.yaml").write_text("format: 1\nfield: field.yaml\nprefix: site\ndrift: {settle: 20}")
    events = [{"at": 60, "kind": "publish", "topic": "market", "payload": {"prices": {"oil": 200}}}]
    result = run_scenario(scenario(tmp_path, field="config.yaml", duration=200, events=events)).replay
    assert [each.trigger for each in result.advice] == ["start", "price"]
    assert 80 <= result.advice[1].time - result.start <= 105


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"format": 2, "duration": 1}, "format: should be 1"),
        ({}, "duration: is required"),
        ({"duration": "soon"}, "duration: should be seconds"),
        ({"duration": "3000d", "plant": {}}, "more than the limit"),
        ({"duration": 1, "plant": {}, "recording": "r"}, "either this or plant"),
        ({"recording": "missing.jsonl"}, "missing.jsonl: cannot be read"),
        ({"duration": 1, "events": TRIP["events"]}, "derate needs a `plant`"),
        ({"duration": 1, "expect": [{"kind": "flag", "well": "Z"}]}, "the field has no well 'Z'"),
        ({"duration": 1, "expect": [{"kind": "plans", "after": 5, "before": 5}]}, "later than `after`"),
        # A misspelt word would match nothing, and so pass any `at_most`.
        ({"duration": 1, "expect": [{"kind": "flag", "what": "sluging", "at_most": 0}]}, "slugging"),
        ({"duration": 1, "expect": [{"kind": "plans", "trigger": "prices", "at_most": 0}]}, "'price'"),
        ({"duration": 1, "expect": [{"kind": "plans", "at_least": 2, "at_most": 1}]}, "at_least"),
    ],
)
def test_a_bad_scenario_names_its_fault(tmp_path, keys, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        run_scenario(scenario(tmp_path, **keys))


def test_the_manuals_scenario_holds(tmp_path):
    from gaslift.simulators import generate_field

    manual = (Path(__file__).parents[2] / "docs" / "replay.md").read_text("utf-8")
    (tmp_path / "trip.yaml").write_text(re.search(r"```yaml\n(# trip.yaml.*?)```", manual, re.DOTALL)[1])
    save_field(generate_field(2, 6), tmp_path / "field.yaml")
    result = run_scenario(tmp_path / "trip.yaml")
    assert (result.failures, result.expectations) == ((), 4)
