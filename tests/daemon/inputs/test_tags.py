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
    ],
)
def test_a_value_of_bad_quality_is_not_believed_until_a_good_one(keys, name, good, bad):
    bench = Bench(tags=[{"topic": "t", "path": "v", "id": "A"} | WHP | keys])
    for value, mark, level in ((20, good, 20), (24, bad, None), (20, good, 20)):
        bench.send("/t", {"v": value, name: mark})
        assert pressures(bench) == {"A": level}
        assert ("its quality is" in " ".join(bench.last("status")["reasons"])) == (level is None)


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
