"""A block: one sub-network as the kernel's arrays, or for the undecomposed methods the whole field."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any, NamedTuple

import numpy as np

from .. import tuning
from ..kernel.entry import loops
from ..kernel.records import (
    PIECE,
    PLANT,
    TERM,
    UNKNOWN,
    WELL,
    Arrays,
    Floats,
    Records,
)

Name = tuple[str, str]
"""A unit's id, and a quantity or equation of it. The reference model uses the same names."""


class Limit(NamedTuple):
    """An elastic equation or limit: its price's index, and the field units in one scaled unit."""

    row: int
    unit: str
    name: str
    allowed: float
    size: float


@dataclass(frozen=True, eq=False)
class Block:
    wells: Records
    pieces: Records
    unknowns: Records
    terms: Records
    plants: Records
    limits: tuple[Limit, ...]
    most_gas: float
    """No less than all the gas that the wells can give or take."""
    most_value: float
    """No less than the size of any plan's value, transfers aside."""
    pressures: tuple[tuple[str, int], ...] = ()
    """With flowlines, the unknown that is each line's and separator's pressure."""

    @cached_property
    def arrays(self) -> Arrays:
        return Arrays(self.wells, self.pieces, self.unknowns, self.terms, self.plants)

    @cached_property
    def plant(self) -> dict[str, Any]:
        """The first network's row of `plants`."""
        return dict(zip(PLANT.names or (), self.plants.item(0), strict=True))

    @cached_property
    def has_pressures(self) -> bool:
        return any(self.plants["suction"].tolist())

    @cached_property
    def has_chokes(self) -> bool:
        return bool(np.count_nonzero(self.wells["choke"]))

    @cached_property
    def is_linear(self) -> bool:
        return not (self.has_pressures or self.pieces["c2"].any() or self.pieces["c3"].any())

    @cached_property
    def has_tables(self) -> bool:
        pieces = self.pieces
        return bool(
            np.count_nonzero((pieces["c2"] == 0) & (pieces["c3"] == 0) & (pieces["low"] < pieces["high"]))
        )

    @cached_property
    def counts(self) -> dict[int, list[int]]:
        """The unknowns that count wells on, each with the separators' counts that it is the sum of."""
        guards, terms = self.unknowns["guard"], self.terms
        summed = terms[(guards[terms["price"]] > 0) & (terms["coefficient"] < 0)]
        counts = defaultdict(list)
        for price, variable in summed[["price", "variable"]].tolist():
            counts[price - 1].append(variable)
        return dict(counts) | {j - 1: [j - 1] for j in np.unique(self.wells["count_price"]).tolist()}

    @cached_property
    def separators(self) -> int:
        """How many have wells."""
        return len(set(self.wells["count_price"].tolist()))

    @cached_property
    def has_similar_wells(self) -> bool:
        """Whether many wells are nearly the same as several others, judged on a sample."""
        wells = self.wells[:: len(self.wells) // tuning.SCALE_SAMPLE + 1]
        last = self.pieces[wells["end"] - 1]
        liquid = last["c0"] + (last["c1"] + last["c2"] * last["high"]) * last["high"]
        liquid += last["c3"] * np.log1p(last["stretch"] * last["high"])
        marks = np.array(
            [
                self.pieces["low"][np.minimum(wells["first"] + 1, wells["end"] - 1)],
                last["high"],
                liquid * wells["worth"],
            ]
        )
        alike = (abs(marks[:, :, None] - marks[:, None]) <= tuning.SIMILAR * abs(marks[:, None])).all(axis=0)
        return bool(3 * np.count_nonzero(alike.sum(axis=1) >= tuning.LEAST_SIMILAR) >= max(len(wells), 1))

    @cached_property
    def twins(self) -> dict[int, list[int]]:
        """For each well that has exact copies, all of them. Any plan can have their rates in falling order."""
        classes, rows = defaultdict(list), self.wells.copy()
        rows["first"] = rows["end"] = 0
        for i, (first, end) in enumerate(
            self.wells[["first", "end"]].tolist() if self.has_similar_wells else ()
        ):
            classes[rows[i].tobytes(), self.pieces[first:end].tobytes()].append(i)
        found: dict[int, list[int]] = {}
        for members in classes.values():
            own = self.pieces[self.wells["first"][members[0]] : self.wells["end"][members[0]]]
            # Only where a higher mode has no lower rates is that also an order of modes.
            if len(members) > 1 and (own["high"][:-1] <= own["low"][1:]).all():
                found |= dict.fromkeys(members, members)
        return found

    def __reduce__(self) -> tuple[Any, ...]:
        # Unpickling a structured dtype takes longer than solving a node.
        return _unpickle, ([a.tobytes() for a in self.arrays], self.limits, self.most_gas, self.most_value)

    def cold_start(self) -> Floats:
        return np.array([self.unknowns["start"], np.zeros(len(self.unknowns))])

    def quiet_start(self) -> Floats:
        """A start from the other side: hardly any flow, and prices at which every well would stop."""
        start, wells = self.cold_start(), self.wells
        start[0, (self.unknowns["sense"] > 0) & (self.unknowns["low"] == -inf)] = 0.0
        start[0, wells["lift_price"]] = 5.0
        return start


def well_prices(block: Block, point: Floats) -> tuple[Floats, Floats]:
    """What a unit of each well's liquid is worth after the limits it uses, and what its lift gas costs."""
    prices = np.empty((2, len(block.wells)))
    loops().read_prices((block.wells, point, prices))
    return prices[0], prices[1]


def _unpickle(arrays: list[bytes], limits: tuple[Limit, ...], most_gas: float, most_value: float) -> Block:
    wells, pieces, unknowns, terms, plants = map(np.frombuffer, arrays, (WELL, PIECE, UNKNOWN, TERM, PLANT))
    return Block(wells, pieces, unknowns, terms, plants, limits, most_gas, most_value)
