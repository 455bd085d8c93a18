import json
import random

import pytest

from gaslift.daemon.inputs.messages import Message
from gaslift.daemon.mqtt import tuning
from gaslift.daemon.mqtt.inbox import Inbox
from gaslift.daemon.tuning import REJECTIONS_PER_SECOND
from gaslift.optimizer import InputError
from support.pad import START, Bench, pad_field, well_test


@pytest.mark.parametrize(
    ("topic", "payload", "cause"),
    [
        ("telemetry/well/A", b"{", "not valid JSON"),
        ("telemetry/well/A", b"\xff\xfe\xfd", "not valid JSON"),
        ("telemetry/well/A", b"[1]", "should be a mapping"),
        ("telemetry/well/A", b'{"injection": NaN}', "injection: should be a finite number"),
        ("telemetry/well/A", {"injection": True}, "injection: should be a valid number"),
        ("telemetry/well/A", {"injection": -5000}, "injection: -5000 is below 0"),
        ("telemetry/well/A", {"injektion": 1}, "injektion: unknown key"),
        ("telemetry/well/A", {"time": "2027-01-15T08:00:00"}, "time: needs a zone"),
        ("telemetry/well/A", {"time": START + 3600, "injection": 1}, "3,600 s in the future"),
        ("telemetry/well/A", b"[" * 50_000, "nested deeper than the limit"),
        ("telemetry/well/A", b" " * 70_000, "the limit is 65,536"),
        ("telemetry/well/Z", {"injection": 1}, "no well 'Z'"),
        ("telemetry/pump/A", {}, "not a topic that the daemon reads"),
        ("telemetry/batch", [{"kind": "well"}], "item 0: needs an `id`"),
        ("telemetry/batch", [{}] * 20_001, "the limit is 20,000"),
        ("test/A", {"injection": 1, "oil": 1}, "water: is required"),
        ("override/A", {"mode": "fixed"}, "`injection` goes with the mode `fixed`"),
        ("override/A", {"mode": "range", "min": 9, "max": 1}, "min, 9, is above max, 1"),
        ("market", {"prices": {"gold": 1}}, "prices.gold: unknown key"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_bad_message_is_counted_and_reported_with_its_cause(topic, payload, cause):
    bench = Bench()
    bench.send(topic, payload)
    (rejection,) = bench.wait().all("rejected")
    assert rejection["topic"] == f"gaslift/pad/{topic}"
    assert cause in rejection["reason"]
    assert [outcome for _, outcome in bench.advisor.snapshot.messages] == ["rejected"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "time", ["2027-01-15T09:00:00+01:00", "2027-01-15 08:00:00.000Z", START, START * 1000]
)
def test_every_spelling_of_a_time_is_the_same_time(time, encoding):
    bench = Bench()
    bench.send("telemetry/well/A", json.dumps({"time": time, "on": 1, "liquid": None}).encode(encoding))
    assert bench.advisor.snapshot.readings["A"][:2] == (START, True)


def test_one_bad_item_does_not_cost_the_batch():
    bench = Bench()
    items = [
        {"kind": "well", "id": name, "injection": rate} for name, rate in (("A", 1), ("B", "x"), ("C", 3))
    ]
    bench.send("telemetry/batch", items)
    assert bench.wait().advisor.snapshot.readings.keys() == {"A", "C"}
    assert bench.last("rejected")["reason"].startswith("item 1: injection")


def test_names_stay_one_topic_level():
    bench = Bench(pad_field(names=("15/9-F#1", "a+b", "50%2F")))
    assert {topic for topic, _ in bench.seen if "well" in topic} == {
        f"setpoint/well/{n}" for n in ("15%2F9-F%231", "a%2Bb", "50%252F")
    }
    bench.send("override/15%2F9-F%231", {"mode": "shut"})
    assert bench.wait().rates[0] is None


def test_a_flood_of_bad_messages_is_counted_whole_and_reported_in_part():
    bench = Bench()
    for _ in range(500):
        bench.send("market", b"?")
    assert len(bench.wait(0).all("rejected")) == REJECTIONS_PER_SECOND
    assert bench.advisor.snapshot.messages["market", "rejected"] == 500


def test_overload_keeps_the_newest_telemetry_and_every_test(monkeypatch):
    monkeypatch.setattr(tuning, "MOST_READINGS", 100)
    inbox = Inbox()
    inbox.put([Message("t", "network", "pad", 0, {"lift_gas_limit": 5})], None)
    for step in range(5000):
        inbox.put([Message("t", "well", "AB"[step % 2], step, {"injection": step})], None)
        inbox.put([Message("t", "network", "pad", step, {"fuel": step})], None)
        inbox.put([Message("t", "test", "A", step, {})], None)
    assert len(inbox.durable) == 5001
    assert len(inbox.telemetry) <= 101
    newest = {(message.id, *message.values): message.time for message in inbox.telemetry}
    assert newest == {
        ("A", "injection"): 4998,
        ("B", "injection"): 4999,
        ("pad", "fuel"): 4999,
    }


TAGS = [
    {"topic": "plc/PT-101", "id": "A", "signal": "outlet_pressure", "unit": "barg"},
    {"topic": "plc/XV-101", "id": "A", "signal": "on"},
    {
        "topic": "rtu/7",
        "path": "$.data.values[1].v",
        "time_path": "ts",
        "id": "B",
        "signal": "injection",
        "unit": "MMscf/d",
    },
]


def test_a_plants_own_tags_become_signals():
    bench = Bench(tags=TAGS)
    bench.send("/plc/PT-101", b" 24.5\r\n")
    bench.send("/plc/XV-101", b"OPEN")
    bench.send("/rtu/7", {"ts": START - 5, "data": {"values": [{"v": 0}, {"v": "1.5"}]}})
    bench.send("/rtu/7", {"ts": START, "data": {"values": []}})
    readings = bench.wait().advisor.snapshot.readings
    assert (readings["A"].outlet_pressure, readings["A"].on) == (pytest.approx(25.51325), True)
    assert (readings["B"].injection, readings["B"].time) == (pytest.approx(42_475.27), START - 5)
    assert bench.last("rejected") == {
        "topic": "rtu/7",
        "reason": "the payload has nothing at $.data.values[1].v",
    }


def test_every_bad_tag_is_named():
    bad = [{"id": "Z"}, {"signal": "oil"}, {"unit": "furlongs"}, {"path": "a[b"}, {"topic": None}]
    with pytest.raises(InputError) as error:
        Bench(tags=[TAGS[0] | change for change in bad])
    assert [problem[:7] for problem in error.value.problems] == [f"tags[{index}]" for index in range(5)]


SAMPLES = {
    "telemetry/well/A": {"time": START, "on": True, "injection": 5e4, "outlet_pressure": 20, "liquid": 700},
    "telemetry/separator/pad": {"pressure": 18, "liquid_capacity": 5000},
    "telemetry/network/pad": {"lift_gas_limit": 8e4, "fuel": 1},
    "telemetry/batch": [{"kind": "manifold", "id": "pad", "pressure": 120}],
    "test/B": well_test("2027-01-14T08:00:00Z") | {"gas": 9000, "outlet_pressure": 21},
    "market": {"prices": {"oil": 410, "lift_gas": 0.01}, "sales_limit": 10},
    "override/C": {"mode": "range", "min": 1e4, "max": 4e4, "reason": "x", "until": START + 50},
    "/plc/PT-101": 20,
    "/rtu/7": {"ts": START, "data": {"values": [1, {"v": 1}]}},
}
ODD = [
    None,
    True,
    -1,
    0,
    1e-300,
    1e29,
    1e308,
    10**400,
    "",
    "\ud800",
    "nan",
    "0001-01-01T00:00:00+23:00",
    [],
    {},
    [[{}]],
]


def mutate(rng, value):
    if isinstance(value, dict | list) and rng.random() < 0.9:
        key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
        value = value.copy()
        value[key] = mutate(rng, value[key])
        return value
    return rng.choice(ODD)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(6))
def test_fuzzed_payloads_never_stop_intake(seed):
    rng, bench = random.Random(seed), Bench(tags=TAGS)
    for step in range(500):
        topic = rng.choice(list(SAMPLES))
        payload = bytearray(json.dumps(mutate(rng, SAMPLES[topic]) if step % 2 else SAMPLES[topic]).encode())
        for _ in range(0 if step % 2 else rng.randint(1, 3)):
            at = rng.randrange(len(payload) + 1)
            payload[at : at + rng.randint(0, 2)] = rng.choice(
                [rng.randbytes(1), b'"', b"e9", b"-", b"[", b"9"]
            )
        bench.send(topic, bytes(payload), retained=step % 7 == 0)
        bench.now += 0.001
        bench.send("telemetry/well/C", {"liquid": 100})
        assert bench.advisor.snapshot.readings["C"].liquid == 100
        if step % 25 == 0:
            bench.wait(2)
    assert len(bench.all("rejected")) > 100
