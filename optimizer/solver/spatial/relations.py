"""A field as relations and linear rows, in scaled units. The equations are those of `reference/equations.py`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from dataclasses import field as default
from math import inf
from typing import NamedTuple

import numpy as np

from .. import tuning
from ..hulls.records import EXPORTED, IMPORTED, OUTPUTS, RATE, RELATION, VARIABLE
from ..kernel.records import Floats, packer
from ..model.block import Name
from ..model.scale import Scale

Sum = list[tuple[int, int, float]]
"""A linear expression: relation, output and coefficient."""

Home = tuple[str, str] | None
"""A relation's cluster, as a network and a unit of it. A variable without one is left to the master problem."""

_FIELDS = dict.fromkeys(RELATION.names or (), 0)
_pack_relation = packer(RELATION)
_NO_NUMBERS = np.zeros(0)


class Relation(NamedTuple):
    home: Home
    record: bytes
    at: tuple[int, ...]
    most: list[float]  # the largest of each output. None is below zero, but a transfer's net export
    points: int  # no fewer than it can list
    numbers: Floats
    pieces: bytes
    flags: Sequence[int]


class Equation(NamedTuple):
    name: Name
    right: float
    is_limit: bool
    size: float  # the field's units in one scaled unit


@dataclass
class Relations:
    """Coordinate 0 is fixed at zero, and stands for any that a relation lacks."""

    scale: Scale
    pressure: float
    ranges: list[list[float]] = default(default_factory=lambda: [[0.0, 0.0, inf]])
    """Each coordinate's ends, and its size for a polish. Without one it follows from the others."""
    names: dict[Name, int] = default(default_factory=dict)
    parts: list[Relation] = default(default_factory=list)
    rows: list[Equation] = default(default_factory=list)
    entries: list[tuple[int, int, float, int]] = default(default_factory=list)
    gains: Sum = default(default_factory=list)

    def coordinate(self, name: Name, low: float, high: float, size: float = inf) -> int:
        self.names[name] = len(self.ranges)
        self.ranges.append([low, high, size])
        return len(self.ranges) - 1

    def relation(
        self,
        home: Home,
        at: Sequence[int],
        most: Mapping[int, float],
        points: int,
        numbers: Floats = _NO_NUMBERS,
        pieces: bytes = b"",
        flags: Sequence[int] = (),
        **fields: float,
    ) -> int:
        record, largest = (
            _pack_relation(*(_FIELDS | fields).values()),
            [most.get(k, 0.0) for k in range(OUTPUTS)],
        )
        points += tuning.SPARE_POINTS
        self.parts.append(
            Relation(home, record, (*at, 0, 0, 0, 0)[:5], largest, points, numbers, pieces, flags)
        )
        return len(self.parts) - 1

    def variable(
        self, home: Home, name: Name, low: float, high: float, size: float = inf, kind: int = VARIABLE
    ) -> int:
        most = {RATE: high, IMPORTED: max(-low, 0.0), EXPORTED: high}
        return self.relation(home, [self.coordinate(name, low, high, size)], most, 3, kind=kind)

    def most(self, expression: Sum) -> float:
        return sum(coefficient * self.parts[part].most[output] for part, output, coefficient in expression)

    def equal(self, name: Name, left: Sum, right: Sum, size: float = 1.0) -> None:
        self._row(Equation(name, 0.0, False, size), left + times(right, -1.0))

    def limit(self, name: Name, used: Sum, allowed: float, size: float) -> None:
        """A limit that cannot be reached is left out."""
        if allowed < inf and (allowed < 0 or allowed / size <= self.most(used)):
            self._row(Equation(name, allowed / size, True, size), used)

    def _row(self, row: Equation, expression: Sum) -> None:
        place = len(self.rows)
        self.rows.append(row)
        self.entries += [
            (part, output, coefficient, place) for part, output, coefficient in expression if coefficient
        ]


def times(expression: Sum, factor: float) -> Sum:
    return [(part, output, coefficient * factor) for part, output, coefficient in expression]
