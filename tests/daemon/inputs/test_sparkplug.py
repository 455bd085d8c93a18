"""The Sparkplug reader on payloads made here. checks/test_sparkplug_peers.py runs it against other software."""

import random

import pytest

from gaslift.daemon.inputs.messages import Message
from gaslift.daemon.inputs.sources import Sources
from gaslift.daemon.inputs.sparkplug import codec
from gaslift.daemon.inputs.sparkplug.host import Host
from gaslift.daemon.inputs.tags import TagMap
from gaslift.daemon.settings import Tag
from support.pad import START, pad_field


def payload(seq, *metrics):
    return codec._Payload(timestamp=int(START * 1000), seq=seq, metrics=metrics).SerializeToString()


def session(number):
    return {"name": "bdSeq", "datatype": 4, "long_value": number}


def feed(host, verb, data, now=START):
    topic = f"spBv1.0/g/{verb}/rtu" + "/well" * verb.startswith("D")
    return [
        each.values if isinstance(each, Message) else each.reason
        for each in host.decode(topic, data, False, now)
    ]


BIRTH = payload(1, {"name": "WHP", "alias": 7, "datatype": 2, "int_value": 1900})


@pytest.fixture
def host():
    tag = Tag(sparkplug="g/rtu/well", metric="WHP", id="A", signal="outlet_pressure", unit="kPag")
    made = Host(TagMap([tag], Sources(pad_field())).by_metric, {})
    feed(made, "NBIRTH", payload(0, session(3)))
    assert feed(made, "DBIRTH", BIRTH) == [{"outlet_pressure": pytest.approx(20.01325)}]
    return made


@pytest.mark.parametrize("raw", [2**16 - 50, 2**32 - 50])
def test_an_alias_keeps_the_births_signed_type(host, raw):
    assert feed(host, "DDATA", payload(2, {"alias": 7, "int_value": raw})) == [
        {"outlet_pressure": pytest.approx(0.51325)}
    ]


@pytest.mark.parametrize(
    "spoilt",
    [{"is_null": True}, {"properties": {"keys": ["Quality"], "values": [{"type": 3, "int_value": 500}]}}],
)
def test_a_bad_value_makes_its_source_stale_until_a_good_one(host, spoilt):
    assert "not good" in feed(host, "DDATA", payload(2, {"alias": 7, "int_value": 1} | spoilt))[0]
    assert host.liveness == {("well", "A", "outlet_pressure"): False}
    feed(host, "DDATA", payload(3, {"alias": 7, "int_value": 1}))
    assert host.liveness == {("well", "A", "outlet_pressure"): True}


def test_only_the_death_of_this_session_counts(host):
    feed(host, "NDEATH", payload(None, session(2)))
    assert host.liveness == {("well", "A", "outlet_pressure"): True}
    feed(host, "NDEATH", payload(None, session(3)))
    assert host.liveness == {("well", "A", "outlet_pressure"): False}


def reading(seq, kilopascals):
    return payload(seq, {"alias": 7, "int_value": kilopascals})


def test_swapped_messages_are_taken_in_their_order(host):
    assert feed(host, "DDATA", reading(4, 300)) == feed(host, "DDATA", reading(3, 200)) == []
    taken = feed(host, "DDATA", reading(2, 100), START + 1)
    assert [round(each["outlet_pressure"]) for each in taken] == [2, 3, 4]
    list(host.tick(START + 60))
    assert (host.requests, host.liveness) == ({}, {("well", "A", "outlet_pressure"): True})


@pytest.mark.parametrize("error", [-3 * 3600, 3 * 3600])
def test_a_value_in_sequence_is_current_whatever_the_nodes_clock(host, error, caplog):
    (message,) = host.decode("spBv1.0/g/DDATA/rtu/well", reading(2, 100), False, START - error)
    assert message.time is None
    assert f"g/rtu is off by {error:+} s" in caplog.text


@pytest.mark.parametrize(
    "data", [reading(5, 1), payload(2, {"alias": 8, "int_value": 1})], ids=["gap", "alias"]
)
def test_a_gap_or_an_unknown_alias_asks_once_for_a_rebirth(host, data):
    said = feed(host, "DDATA", data) + [each.reason for each in host.tick(START + 3)]
    assert "asking for a rebirth" in said[0]
    assert feed(host, "DDATA", data) == []
    ((topic, request),) = host.requests.items()
    assert (topic, codec.decode(request).metrics[0].name) == (
        "spBv1.0/g/NCMD/rtu",
        "Node Control/Rebirth",
    )
    assert host.liveness == {("well", "A", "outlet_pressure"): False}


def test_the_sequence_wraps_and_history_is_not_news(host):
    for seq in [*range(2, 256), 0, 1]:
        assert feed(host, "DDATA", payload(seq, {"alias": 7, "int_value": 1, "is_historical": True})) == []
    assert host.requests == {}


def test_fuzzed_payloads_never_stop_the_reader(host):
    rng, refused = random.Random(0), 0
    for step in range(3000):
        data = bytearray(
            rng.choice([BIRTH, payload(2, {"alias": 7, "double_value": 5.0}), payload(0, session(1))])
        )
        for _ in range(rng.randint(1, 3)):
            data[rng.randrange(len(data))] = rng.randrange(256)
        verb = rng.choice(["NBIRTH", "DBIRTH", "DDATA", "NDATA", "DDEATH", "NDEATH"])
        refused += sum(isinstance(each, str) for each in feed(host, verb, bytes(data), START + step))
        feed(host, "NBIRTH", payload(0, session(3)))
        assert feed(host, "DBIRTH", BIRTH) == [{"outlet_pressure": pytest.approx(20.01325)}]
    assert refused > 500


def quality(code):
    return {"properties": {"keys": ["Quality"], "values": [{"type": 3, "int_value": code % 2**32}]}}


@pytest.mark.parametrize(
    ("code", "good"), [(192, True), (200, True), (257, False), (0, False), (-2147483136, False)]
)
def test_ignitions_quality_codes(host, code, good):
    feed(host, "DDATA", payload(2, {"alias": 7, "int_value": 1} | quality(code)))
    assert host.liveness == {("well", "A", "outlet_pressure"): good}


def test_a_templates_members_are_read_by_their_path_and_a_damaged_one_stops_nothing():
    tag = Tag(sparkplug="g/rtu", metric="Wells/{id}/Head/WHP", signal="outlet_pressure")
    host = Host(TagMap([tag], Sources(pad_field("A"))).by_metric, {})

    def well(value, **keys):
        head = {
            "name": "Head",
            "template_value": {"metrics": [{"name": "WHP", "datatype": 10, "double_value": value}]},
        }
        return {"template_value": {"metrics": [head]}, **keys}

    definition = {"name": "Well", "template_value": {"is_definition": True, "metrics": [{"name": "Head"}]}}
    assert feed(host, "NBIRTH", payload(0, session(0), definition, well(20, name="Wells/A", alias=4))) == [
        {"outlet_pressure": 20}
    ]
    assert feed(host, "NDATA", payload(1, well(21, alias=4))) == [{"outlet_pressure": 21}]
    assert "not good (516)" in feed(host, "NDATA", payload(2, well(22, alias=4, **quality(516))))[0]

    rng, birth = random.Random(0), payload(0, session(0), definition, well(20, name="Wells/A", alias=4))
    for step in range(1000):
        verb, sample = rng.choice([("NBIRTH", birth), ("NDATA", payload(1, well(21, alias=4)))])
        data = bytearray(sample)
        data[rng.randrange(len(data))] = rng.randrange(256)
        feed(host, verb, bytes(data), START + step)
        assert feed(host, "NBIRTH", birth, START + step) == [{"outlet_pressure": 20}]
