import gzip
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaslift.optimizer import InputError
from gaslift.simulators import Received, read_recording, recording, replay
from gaslift.simulators.plant.events import Derate
from gaslift.simulators.plant.plant import Plant
from gaslift.simulators.plant.process import Process
from gaslift.simulators.plant.settings import DAY, PlantSettings
from gaslift.simulators.recording import write_recording
from support.pad import START, pad_field

HEADER = '{"format": 1, "kind": "gaslift-recording"}\n'
MESSAGES = [
    Received(START, "gaslift/p\u00e5d/market", '{"note": "\u00e6\u2028\\n"}\r\n'.encode(), retained=True),
    Received(START + 0.5, "binary", bytes(range(256))),
    Received(START + 1, "empty", b""),
]


def saved(path, messages=MESSAGES):
    with write_recording(path) as add:
        for message in messages:
            add(message)
    return path


@pytest.mark.parametrize("name", ["traffic.jsonl", "traffic.jsonl.gz"])
def test_a_recording_keeps_every_byte(tmp_path, name):
    assert list(read_recording(saved(tmp_path / name))) == MESSAGES


@given(st.binary() | st.text().map(str.encode))
def test_any_payload_comes_back(tmp_path_factory, payload):
    messages = [Received(START, "topic", payload)]
    assert list(read_recording(saved(tmp_path_factory.mktemp("any") / "r", messages))) == messages


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_recording_saved_again_by_an_editor_reads_the_same(tmp_path, encoding):
    path = saved(tmp_path / "r")
    path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n\r\n").encode(encoding))
    assert list(read_recording(path)) == MESSAGES


def test_a_recording_is_never_overwritten(tmp_path):
    path = saved(tmp_path / "r")
    with pytest.raises(InputError, match="exists"):
        saved(path, [])
    assert list(read_recording(path)) == MESSAGES


@pytest.mark.parametrize("name", ["r", "r.gz"])
def test_what_a_killed_recorder_wrote_can_be_read(tmp_path, name):
    with write_recording(tmp_path / name) as add:
        for message in MESSAGES:
            add(message)
        (tmp_path / "copy").write_bytes((tmp_path / name).read_bytes())
    assert list(read_recording(tmp_path / "copy")) == MESSAGES


def test_a_last_line_that_was_cut_short_is_left_out_with_a_warning(tmp_path, caplog):
    path = saved(tmp_path / "r")
    path.write_bytes(path.read_bytes()[:-9])
    assert list(read_recording(path)) == MESSAGES[:2]
    assert "cut short" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", ":1: a recording that this version reads"),
        (HEADER.replace("1", "2"), ":1: a recording that this version reads"),
        (HEADER + '{"time": 5, "topic": "p\u00e5"}\n', ":2: not UTF-8"),
        (HEADER + "nonsense\n", ":2: Invalid JSON"),
        (HEADER + '{"topic": "t"}\n', ":2: time: is required"),
        (HEADER + '{"time": 5, "topic": "t", "base64": "?"}\n', ":2: base64"),
    ],
)
def test_a_bad_recording_names_its_line(tmp_path, text, cause):
    (tmp_path / "r").write_text(text, "cp1252")
    with pytest.raises(InputError, match=cause):
        list(read_recording(tmp_path / "r"))


def test_an_endless_line_is_refused_without_unpacking_it(tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "LONGEST_LINE", 1 << 20)
    (tmp_path / "r").write_bytes(gzip.compress(HEADER.encode() + b"x" * (2 << 20)))
    with pytest.raises(InputError, match="longer than the limit"):
        list(read_recording(tmp_path / "r"))


def test_a_replay_is_the_same_each_time_and_answers_what_happened(tmp_path):
    events = [Derate(at=300, network="pad", share=0.5)]
    plant = Plant(Process(pad_field(), PlantSettings(test_interval=600), START), events)
    traffic = [message for second in range(0, 600, 10) for message in plant.advance(START + second)]
    path = saved(tmp_path / "r.gz", traffic)
    first, second = (replay(pad_field(), read_recording(path)) for _ in range(2))
    assert first == second == replay(pad_field(), traffic)
    assert first.messages == first.used == len(traffic)
    trip = next(each for each in first.advice if each.trigger == "infeasible")
    assert trip.time == START + 300
    assert trip.plan.networks[0].lift_gas == pytest.approx(45_000)
    assert sorted(each.well for each in first.findings if each.kind == "verdict") == ["A", "B", "C"]


def test_the_clock_runs_through_a_silence():
    reading = json.dumps({"injection": 50_000}).encode()
    traffic = [Received(START + days * DAY, "gaslift/pad/telemetry/well/A", reading) for days in (0, 30)]
    states = [each for each in replay(pad_field(), traffic).findings if each.kind == "status"]
    stale = next(each for each in states if each.what == "degraded" and each.time > START)
    assert 900 <= stale.time - START <= 1_000
    assert states[-1].what == "online"
