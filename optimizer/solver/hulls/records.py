"""The arrays that carry a cluster into the compiled code.

A cluster is a set of *relations*, tied together by linear rows. A relation is a well, a pipe, a compressor's fuel or
a plain variable: a set of points, each with eight outputs. A *box* gives a range for every coordinate.
"""

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from ..kernel.records import Floats, Records, record

whole = cast(Callable[[int], int], np.int64)
"""Numba compiles a function again for each literal integer that it is called with, but not for one of these."""


def _numbered(first: int, end: int) -> list[int]:
    return list(map(whole, range(first, end)))


VARIABLE, COUNT, TRANSFER, CURVE, GRID, PIPE, TABLE, FUEL = range(8)

# A point's outputs. The first four are also coordinates, and so is a line's inlet.
RATE, OUTLET, SUPPLY, HEAD, LIQUID, COST, MOVED, ON = _numbered(0, 8)  # a well
WATER_RATIO, GAS_RATIO, INLET, LINE_LIQUID, LINE_OIL, LINE_GAS = _numbered(
    2, 8
)  # a line, after RATE and OUTLET
SUCTION, DISCHARGE, BURNT = 1, 2, 4  # fuel, where RATE is the gas compressed
IMPORTED, EXPORTED = 1, 2  # a transfer, where RATE is the net export
OUTPUTS = 8
MODE = 4  # a well's fifth coordinate
# After its outputs a point has its piece, and in a solution its relation and its weight.
PIECE_INDEX, OWNER, WEIGHT, POINT_SIZE = range(OUTPUTS, OUTPUTS + 4)

# A well has pieces from `first` to `end`, and gives liquid * (factor + outlet_slope * head + supply_slope * supply).
# Its head is its outlet pressure but at least `least_head`; with `choke`, any pressure above that.
# From `numbers` on, a grid has its gas rates, heads, kick-offs and liquids; a table its four axes and its inlet
# pressures; and fuel its coefficient and exponent. `n0` to `n3` are the axes' lengths.
RELATION = record(
    "factor outlet_slope supply_slope least_head most_gas",
    "kind first end choke arcs numbers n0 n1 n2 n3 law by_oil per_oil per_liquid",
)
DRY = -1.0  # the rate that stands for a table's line with no oil in it, which has no drop
MOVES, HELD = 1, 2  # a piece's flags

# coefficient * output, in a row
ENTRY = record("coefficient", "output row")

# What a leaf's solve returns, by index.
OUTCOME, CEILING, ERROR, VIOLATION, COORDINATE, BELOW, ABOVE, POINTS_USED, PIVOTS, LEAF_REPORT = range(10)
OPTIMAL, CUT_OFF, UNFINISHED = range(3)


class Rows(NamedTuple):
    """Block b has the entries from `first[b]`. Those before `inner[b]` are in rows that the programme must meet."""

    entries: Records
    first: Records
    inner: Records
    right: Floats
    least_price: Floats  # 0 for a limit, and minus infinity for an equation


class Shape(NamedTuple):
    """A cluster, as the compiled code reads it. `at` has each relation's coordinates."""

    relations: Records
    at: Records
    pieces: Records
    flags: Records
    numbers: Floats
    gains: Floats
    rows: Rows


class Points(NamedTuple):
    """Block b has the points from `first[b]` to `end[b]`."""

    values: Floats
    first: Records
    end: Records


class Verdict(NamedTuple):
    """What a leaf's solve fills in.

    `support` takes the points with weight. `usage` takes their gain, and their sum in each row that other clusters
    share. `centre` takes the nearest real setting, and under it each well's lowest mode with any weight.
    """

    report: Floats
    support: Floats
    usage: Floats
    centre: Floats
