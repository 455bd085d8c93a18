"""Damaged files give a result or an `InputError`, and nothing else."""

import gzip
import random

import pytest

from gaslift.daemon.inputs.topics import Topics
from gaslift.optimizer import InputError, save_field
from gaslift.simulators import read_recording, replay, run_scenario
from gaslift.simulators.historian import Historian, read_historian
from support.pad import pad_field

RECORDING = b"""{"format": 1, "kind": "gaslift-recording"}
{"time": 1800000000, "topic": "gaslift/pad/market", "payload": "{\\"prices\\": {\\"oil\\": 300}}"}
{"time": "2027-01-15T08:00:05Z", "topic": "gaslift/pad/test/A", "base64": "e30=", "retained": true}
"""
EXPORT = b"""time,A.injection (Sm3/h),B.outlet_pressure (barg),B.on
2026-01-15 12:00:00,2000,20.5,1
2026-01-15 12:00:10,Bad,21.5,off
"""
SHAPES = {
    "quality codes": b"tag,time,value,Quality\nA.injection,2026-01-15 12:00,9,24\nA.injection,2026-01-15 12:01,5,192\n",
    "a row a well": b"time,well,injection,Status\n2026-01-15 12:00,A,1,Producing\n2026-01-15 12:01,B,2,Producing\n",
    "pairs": b"Time,A,,B\n,WHP,GL,WHP,GL\n,barg,kSm3/d\n2026-01-15 12:00,20,1.5,290 psi,30 K\n",
    "influx": b"#datatype,long\n#default,0\n,table,_time,_value,_field,id\n,,1768478400000000000,5,injection,A\n",
    "a time a tag": b"A.injection,,B.injection\nTime,Value,Time,Value\n2026-01-15 12:00,1,2026-01-15 12:01,2\n",
}
SCENARIO = b"""format: 1
field: field.yaml
start: 1800000000
duration: 9
plant: {seed: 1, interval: 3, noise: 0.01, settling: 2, ageing: 1}
events:
- {at: 1, kind: derate, network: pad, share: 0.5}
- {at: 2, kind: workover, well: A, factor: 2}
- {at: 3, kind: publish, topic: override/B, payload: {mode: shut}}
expect:
- {kind: setpoint, well: A, max: 1, after: 5}
- {kind: flag, what: closed, at_most: 0}
"""
PIECES = [
    b"\0",
    b"\xff",
    b"\n",
    b'"',
    b",",
    b"{",
    b"[",
    b"-",
    b"0",
    b"1e999",
    b"null",
    b"\\ud800",
    b".",
    b"(",
]


def damaged(data, rng):
    for _ in range(rng.randint(1, 2)):
        at = rng.randrange(len(data))
        data = data[:at] + rng.choice([b"", *PIECES]) + data[at + rng.choice([0, 1, 1, 6]) :]
    return data


def read_export(path):
    return list(read_historian(Historian(files=(path,)), pad_field(), Topics("gaslift", "pad")))


@pytest.mark.parametrize(
    ("sample", "read"),
    [
        (RECORDING, lambda path: replay(pad_field(), read_recording(path), duration=10)),
        (gzip.compress(RECORDING, mtime=0), lambda path: list(read_recording(path))),
        (EXPORT, read_export),
        (gzip.compress(EXPORT, mtime=0), read_export),
        (SCENARIO, run_scenario),
        *((sample, read_export) for sample in SHAPES.values()),
    ],
    ids=["recording", "gzipped recording", "export", "gzipped export", "scenario", *SHAPES],
)
def test_a_damaged_file_is_read_or_refused(tmp_path, sample, read):
    save_field(pad_field(), tmp_path / "field.yaml")
    path, rng, refused = tmp_path / "file", random.Random(0), 0
    path.write_bytes(sample)
    assert read(path)
    for _ in range(200):
        path.write_bytes(damaged(sample, rng))
        try:
            read(path)
        except InputError as error:
            assert str(tmp_path) in str(error)
            refused += 1
    assert refused > 20
