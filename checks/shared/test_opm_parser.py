"""Our Eclipse reader beside OPM's. GASLIFT_DECKS may name a folder of more decks, such as OPM/opm-data's norne."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
from opm.io.parser import Parser

from gaslift.optimizer import InputError
from gaslift.optimizer.files.eclipse.vfp import load_lift_tables

FOLDERS = [
    Path(__file__).parents[3] / "shared" / "data" / "opm",
    *filter(None, [os.environ.get("GASLIFT_DECKS")]),
]
FILES = [
    path
    for folder in FOLDERS
    for path in sorted(Path(folder).rglob("*"))
    if path.name == "FIVE_WELLS.DATA" or (path.is_file() and re.search(rb"^VFPPROD", path.read_bytes(), re.M))
]


def test_there_are_tables_to_compare():
    assert len(FILES) >= 4


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_each_table_for_oil_wells_reads_as_in_opm(path, tmp_path):
    theirs = {its[0][0].get_int(0): its for its in Parser().parse(str(path)) if its.name == "VFPPROD"}
    (tmp_path / "deck").write_text(
        f"RUNSPEC\nSCHEDULE\nINCLUDE\n '{path}' /"
    )  # metric, as OPM takes a loose table
    ours = load_lift_tables(path if path.suffix == ".DATA" else tmp_path / "deck", "metric", print)
    assert ours.keys() == theirs.keys()
    for number, keyword in theirs.items():
        kinds = tuple(keyword[0][item].get_str(0) for item in (2, 3, 4))
        if kinds[0] == "GAS":
            with pytest.raises(InputError, match="the rate type is GAS"):
                ours[number]
            continue
        table, expected = ours[number], np.full(ours[number].pressures.shape, np.nan)
        for row in (keyword[index] for index in range(6, len(keyword))):
            expected[tuple(row[item].get_int(0) - 1 for item in range(4))] = row[4].get_raw_data_list()
        assert table.kinds == kinds
        for index, axis in enumerate((table.rates, *table.axes), 1):
            assert axis == pytest.approx(keyword[index][0].get_raw_data_list(), rel=1e-12)
        np.testing.assert_allclose(table.pressures, expected, rtol=1e-12)
