"""The plant's own tags, through the advisor."""

import json
import random

import pytest

from gaslift.daemon import Advisor, Settings
from gaslift.daemon.inputs.sources import Sources
from gaslift.daemon.inputs.tag_list import load_tag_list
from gaslift.daemon.inputs.tags import TagMap
from gaslift.daemon.settings import Tag
from gaslift.optimizer import InputError
from support.pad import START, Bench, pad_field

SOURCES = Sources(pad_field())
WHP = {"signal": "outlet_pressure"}
GATEWAY = {"topic": "gw", "path": "values[id=Pad.{id}.WHP].v", "time_path": ".t"} | WHP


def pressures(bench):
    return {well: its.outlet_pressure for well, its in bench.wait().advisor.snapshot.readings.items()}


def test_a_value_is_picked_by_its_id_wherever_it_stands_and_may_be_absent():
    bench = Bench(tags=[GATEWAY])
    items = [
        {"id": "Pad.C.WHP", "v": 23, "t": START - 5},
        {"id": "other", "v": 1},
        {"id": "Pad.A.WHP", "v": 21, "t": START},
    ]
    bench.send("/gw", {"values": items})
    assert (pressures(bench), bench.all("rejected")) == ({"C": 23, "A": 21}, [])
    assert bench.advisor.snapshot.readings["C"].time == START - 5


@pytest.mark.parametrize(("topic", "sent"), [("wells/+/whp", "wells/B/whp"), ("plc/PT-{id}", "plc/PT-B")])
def test_a_wildcard_carries_the_wells_name(topic, sent):
    bench = Bench(tags=[{"topic": topic} | WHP], freshness={"stale_after": 60})
    assert "never heard" in " ".join(bench.wait(61, 20).last("status")["reasons"])
    bench.send(f"/{sent}", 22)
    assert (pressures(bench), bench.last("status")["reasons"]) == ({"B": 22}, [])


@pytest.mark.parametrize(
    ("keys", "name", "good", "bad"),
    [
        ({}, "quality", "Good", "Uncertain"),
        ({}, "q", True, False),
        ({}, "quality", 192, 0),
        ({"quality_path": "StatusCode"}, "StatusCode", 0, 0x8005_0000),
        ({"quality_path": ".ok", "good": [1]}, "ok", 1, 0),
        ({"quality_path": "status", "good": [1]}, "status", 1, 0),
        ({"quality_path": "failed", "good": [False]}, "failed", False, True),
        ({"quality_path": "Q", "good": ["Substituted"]}, "Q", "Good", "Bad"),
        ({"quality_path": "Q", "good": [64]}, "Q", 192, 0),
        ({"quality_path": "Status", "good": [0x4093_0000]}, "Status", 0, 0x4094_0000),
        ({"quality_path": "Status", "good": [0x4093_0000]}, "Status", 0x4093_0600, 0x8093_0000),
        ({"quality_path": "Status"}, "Status", 0x0096_0000, 0x00A5_0000),
        ({"quality_path": "Status"}, "Status", 0x0600, 1500),
        (
            {"quality_path": "Status"},
            "Status",
            {"Code": 0},
            {"Code": 0x808C_0000, "Symbol": "BadSensorFailure"},
        ),
        ({}, "Status", "Running", "BadSensorFailure"),
    ],
)
def test_a_value_of_bad_quality_is_not_believed_until_a_good_one(keys, name, good, bad):
    bench = Bench(tags=[{"topic": "t", "path": "v", "id": "A"} | WHP | keys])
    for value, mark, level in ((20, good, 20), (24, bad, None), (20, good, 20)):
        bench.send("/t", {"v": value, name: mark})
        assert pressures(bench) == {"A": level}
        assert ("its quality is" in " ".join(bench.last("status")["reasons"])) == (level is None)


@pytest.mark.parametrize("value", [{"v": 24}, {}], ids=["with a value", "without"])
@pytest.mark.parametrize(
    ("keys", "bad"),
    [
        ({}, {"StatusCode": 0x808C_0000}),
        ({"quality_path": "StatusCode.Symbol"}, {"StatusCode": {"Symbol": "BadSensorFailure"}}),
        ({"quality_path": "StatusCode.Symbol"}, {"StatusCode": {"Code": 0x808C_0000}}),
        ({"quality_path": "error", "good": [None]}, {"error": "wire break"}),
    ],
)
def test_a_mark_may_be_sent_only_when_it_is_bad(keys, bad, value):
    bench = Bench(tags=[{"topic": "t", "path": "v", "id": "A"} | WHP | keys])
    for payload, level in (({"v": 20}, 20), (value | bad, None), ({"v": 20}, 20)):
        bench.send("/t", payload)
        assert pressures(bench) == {"A": level}
        assert ("its quality is" in " ".join(bench.last("status")["reasons"])) == (level is None)


def test_a_quality_path_that_finds_nothing_is_named():
    bench = Bench(tags=[{"topic": "t", "path": "v", "id": "A", "quality_path": "qualty"} | WHP])
    bench.send("/t", {"v": 20, "quality": "Good"})
    assert (pressures(bench), "nothing at qualty" in bench.last("rejected")["reason"]) == ({}, True)


@pytest.mark.parametrize(
    "path", ["values['{id}.PV'].v", '$.values["{id}.PV"].v', "['values']['{id}.PV']['v']"]
)
def test_a_key_with_a_dot_goes_in_quotes(path):
    bench = Bench(pad_field("A"), tags=[{"topic": "t", "path": path, "time_path": ".['t.s']"} | WHP])
    bench.send("/t", {"values": {"A.PV": {"v": 22, "t.s": START - 5}}})
    assert (pressures(bench), bench.advisor.snapshot.readings["A"].time) == ({"A": 22}, START - 5)


def test_a_key_with_a_dot_and_no_quotes_is_explained():
    bench = Bench(tags=[{"topic": "t", "path": "values.PT1.PV", "id": "A"} | WHP])
    bench.send("/t", {"values": {"PT1.PV": 22}})
    assert "['PT1.PV']" in bench.wait().last("rejected")["reason"]


def node(bench, name, value, status="Good"):
    bench.send(f"/$opcua/ns=2;s={name}", {"status": status, "value": value, "time": bench.now})


@pytest.mark.parametrize("value", [float("nan"), float("inf"), None, "I/O Timeout", [1, 2]])
@pytest.mark.parametrize("road", ["node", "topic"])
def test_a_value_that_is_refused_ends_the_last_one(road, value):
    address = {"node": "ns=2;s=WHP"} if road == "node" else {"topic": "t", "path": "v"}
    bench = Bench(tags=[address | {"id": "A"} | WHP])
    for sent, level in ((21, 21), (value, None), (21, 21)):
        node(bench, "WHP", sent) if road == "node" else bench.send("/t", {"v": sent})
        assert pressures(bench) == {"A": level}
        assert ("of well A is not believed" in " ".join(bench.last("status")["reasons"])) == (level is None)


def test_a_live_node_vouches_only_for_itself():
    bench = Bench(tags=[{"node": "ns=2;s=WHP", "id": "A"} | WHP], freshness={"stale_after": 60})
    node(bench, "WHP", 21)
    bench.send("telemetry/well/A", {"injection": 50_000})
    assert bench.wait(100, 20).last("status")["reasons"] == ["stale injection from well A"]
    assert bench.advisor.snapshot.readings["A"][2:4] == (None, 21)
    node(bench, "WHP", None, "BadSensorFailure")
    assert "stale telemetry from well A" in bench.wait(20).last("status")["reasons"]


def test_a_limit_whose_link_is_lost_is_named():
    tag = {"node": "ns=2;s=Limit", "kind": "network", "id": "pad", "signal": "lift_gas_limit"}
    node(bench := Bench(tags=[tag]), "Limit", 80_000)
    bench.send("/$lost/opcua", b"lost")
    assert bench.wait().last("status")["reasons"] == ["stale telemetry from network pad"]
    node(bench, "Limit", 80_000)
    assert bench.wait().last("status")["reasons"] == []


def test_a_node_holds_its_value_through_silence_and_is_stale_once_its_server_is_lost():
    bench = Bench(tags=[{"node": "ns=2;s={id}.WHP"} | WHP], freshness={"stale_after": 60})
    bench.send("/$opcua/ns=2;s=A.WHP", {"status": "Good", "value": 21, "time": START})
    assert bench.wait(200, 20).last("status")["state"] == "online"
    bench.send("/$lost/opcua", b"lost")
    assert bench.wait().last("status")["reasons"] == ["stale telemetry from well A"]


@pytest.mark.parametrize(
    ("tag", "cause"),
    [
        ({"topic": "a/b"}, "needs an `id`, or {id}"),
        ({"topic": "a/+/+"}, "the only wildcard is one"),
        ({"topic": "a/#", "id": "A"}, "the only wildcard is one"),
        ({"node": "Pad.PT101", "id": "A"}, "should be like ns=2;s="),
        ({"topic": "a", "path": "v[id", "id": "A"}, "is not a path"),
    ],
)
def test_a_bad_tag_is_named(tag, cause):
    with pytest.raises(InputError, match=cause):
        Advisor(pad_field(), Settings(tags=[tag | WHP]))


LIST = b"Tags of the pad\n\nNode ID;Well;Kind;Signal;Units;Description\n"
LIST += b'"ns=2;s=PT1";007;;WHP;barg;Head\n"ns=2;i=5";pad;Network;Lift gas limit;;\n'


def test_a_tag_list_from_a_spreadsheet(tmp_path):
    (path := tmp_path / "tags.csv").write_bytes(LIST)
    assert [tag.model_dump(exclude_defaults=True) for tag in load_tag_list(path)] == [
        {"node": "ns=2;s=PT1", "id": "007", "signal": "outlet_pressure", "unit": "barg"},
        {"node": "ns=2;i=5", "kind": "network", "id": "pad", "signal": "lift_gas_limit"},
    ]
    path.write_bytes(LIST.replace(b";WHP;", b";;"))
    with pytest.raises(InputError, match=":4: signal: is required"):
        load_tag_list(path)


def damaged(rng, sample):
    data = bytearray(sample)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data))
        data[at : at + rng.choice([0, 1, 4])] = rng.choice(
            [b"", b"[", b"]", b'"', b";", b"=", b"null", b"[]", b"{}", b"1e999", b"\xff"]
        )
    return bytes(data)


def test_damaged_payloads_paths_and_lists_are_refused_and_never_crash(tmp_path):
    rng, refused = random.Random(0), 0
    advisor = Advisor(
        pad_field(), Settings(tags=[GATEWAY | {"quality_path": ".q"}, {"node": "i=1", "id": "A"} | WHP])
    )
    samples = {
        "gw": {"values": [{"id": "Pad.A.WHP", "v": 21, "t": START, "q": 192}]},
        "$opcua/i=1": {"status": "Good", "value": 21, "time": START},
    }
    for _ in range(500):
        for topic, sample in samples.items():
            advisor.receive(topic, damaged(rng, json.dumps(sample).encode()), START)
        (tmp_path / "tags.csv").write_bytes(damaged(rng, LIST))
        path = damaged(rng, GATEWAY["path"].encode()).decode(errors="replace")
        for read in (
            lambda: load_tag_list(tmp_path / "tags.csv"),
            lambda: TagMap([Tag(**GATEWAY | {"path": path})], SOURCES),  # noqa: B023
        ):
            try:
                read()
            except InputError:
                refused += 1
    assert 100 < refused < 1000
    assert advisor.snapshot.messages["tag", "rejected"] > 300


def test_a_wildcard_forgives_case_and_separators_but_joins_no_words():
    bench = Bench(pad_field(["Smith 1H", "Baker #4", "W11"]), tags=[{"topic": "scada/+/FTP"} | WHP])
    for name, pressure in (("SMITH_1H", 21), ("BAKER_4", 22), ("W1-1", 23)):
        bench.send(f"/scada/{name}/FTP", pressure)
    assert pressures(bench) == {"Smith 1H": 21, "Baker #4": 22}
