"""A damaged file gives a result or an `InputError`, never a crash."""

import json
import random
from contextlib import suppress
from importlib.resources import files

import pytest

from gaslift.daemon import load_config
from gaslift.optimizer import (
    InputError,
    field_from_dict,
    field_to_dict,
    load_field,
    load_plan,
    plan_to_dict,
    solve,
)
from gaslift.optimizer.files.columns import SheetOptions
from gaslift.optimizer.files.curve_sheet import load_curves
from gaslift.optimizer.files.eclipse.deck import load_deck
from gaslift.optimizer.files.eclipse.tubing import Tubing
from gaslift.optimizer.files.eclipse.vfp import LiftTables, load_lift_tables
from gaslift.optimizer.files.well_list import load_well_list, with_wells
from gaslift.optimizer.files.well_tests import load_well_tests
from support.lift_table import DECK, NETWORK_DECK
from support.pad import pad_field

PIECES = [
    b'"',
    b",",
    b";",
    b"\n",
    b"/",
    b"*",
    b"&a",
    b"*a",
    b"[",
    b"{",
    b":",
    b"-",
    b"%",
    b"\x00",
    b"\xff",
    b"9" * 30,
    b"e999",
    b"!!",
    b"? ",
    b".",
]
FIELD = pad_field(names=[f"P-0{i}" for i in (1, 2, 3)])


def shipped(name):
    return files("gaslift.config").joinpath(name).read_bytes()


def read_curves(path):
    return load_curves(path, FIELD, None, SheetOptions(), len)


READERS = {
    "field.yaml": (lambda: shipped("field.yaml"), load_field),
    "field.json": (lambda: json.dumps(field_to_dict(FIELD)).encode(), load_field),
    "plan.json": (
        lambda: json.dumps(plan_to_dict(solve(field_from_dict(field_to_dict(FIELD))))).encode(),
        load_plan,
    ),
    "config.yaml": (lambda: shipped("config.yaml").replace(b"\n# ", b"\n", 9), load_config),
    "tests.csv": (
        lambda: shipped("examples/tests.csv")[:300],
        lambda path: load_well_tests(path, FIELD, note=len, skip_unknown=True),
    ),
    "wells.csv": (
        lambda: shipped("examples/wells.csv"),
        lambda path: load_well_list(path, FIELD, Tubing(), SheetOptions(), len),
    ),
    "lift.ecl": (DECK.encode, lambda path: dict(load_lift_tables(path, "metric", len))),
    "network.data": (
        NETWORK_DECK.encode,
        lambda path: with_wells(load_deck(path, FIELD, LiftTables("metric", len), len).field, [], ""),
    ),
    "wide.csv": (
        lambda: b"WHP,Lift gas,A oil,B (STB/d)\n10,0,5,4\n10,9,8,7\n20,0,3,2\n20,9,6,5\n",
        read_curves,
    ),
    "long.csv": (
        lambda: b"well,injection,oil,water,gor\nA,0,5,4,1\nA,9,8,7,1\nB,0,3,2,\nB,9,6,5,\n",
        read_curves,
    ),
    "pairs.csv": (
        lambda: (
            b"No,A,,B,\n,Gas,Oil,Gas,Oil\n,kSm3/d,m3/d,,\n1,0,5,0 K,4 STB/d\n2,9,8,9 K,7 STB/d\nTotal,9,13\n"
        ),
        read_curves,
    ),
    "months.csv": (
        lambda: b"Field,ID,Year,Month,GL,oil,water\n,,,,Lift gas\nN,W,2024,3,1,2,3\nS,W,2024,May,1,2,3\n",
        lambda path: load_well_tests(path, pad_field(["N W", "S W"]), note=len, skip_unknown=True),
    ),
    "rows.csv": (lambda: b"well,WHP,0,9 (Mscf/d)\nA,10,5,8\nA,20,3,6\nB,10,1,2\n", read_curves),
}


@pytest.mark.parametrize("name", READERS)
def test_damaged_files(tmp_path, name):
    (make, read), rng, path = READERS[name], random.Random(name), tmp_path / name
    sample, rounds, read_whole = make(), 150 if name.endswith("yaml") else 1000, 0
    for _ in range(rounds):
        data = bytearray(sample)
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(data) + 1)
            data[at : at + rng.choice([0, 1, 1, 8])] = rng.choice(
                [*PIECES, b"", rng.randbytes(1), data[at // 2 :][:9]]
            )
        path.write_bytes(data)
        with suppress(InputError):
            read(path)
            read_whole += 1
    assert read_whole < rounds
