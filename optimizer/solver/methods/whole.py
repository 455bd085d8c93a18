"""The relaxation and the fixed on/off problem as the paper solves them: each as one NLP for the whole field."""

import time
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from math import inf

import numpy as np

from ...modes import Mode
from .. import tuning
from ..kernel.records import SPLIT, Floats
from ..model.block import Block
from ..reference.equations import Equations
from ..reference.ipopt import Ipopt
from ..search.tree import Column
from .master import FixedPatterns, Relaxation, Starts


class WholeField(FixedPatterns):
    """IPOPT finds the transfers on the reference model. The kernel then makes each network's solution exact."""

    @cached_property
    def _nlp(self) -> Ipopt:
        return Ipopt(Equations(self._networks.field, self._networks.modes, self._networks.scale))

    def _transfers(self, wells: Mapping[str, Mode]) -> tuple[float, Floats, float] | None:
        """The gas price, the exports and the value, scaled."""
        networks, scale = self._networks, self._networks.scale
        found = self._nlp.solve(wells) if time.time() < self._budget.deadline else None
        price = found.prices["interconnector", "gas balance"] / scale.gas_price if found else inf
        if found is None or abs(price) > tuning.WILDEST_PRICE:
            return None
        exports = [
            found.levels[n.id, "export"] - found.levels[n.id, "import"] for n in networks.field.networks
        ]
        return networks.sale.snap(price), np.array(exports) / scale.gas, found.value / scale.value

    def relax(self, starts: Starts) -> Relaxation | None:
        if found := self._transfers({}):
            return Relaxation(found[0], found[1], starts, found[2])
        self._budget.fallbacks.add("ipopt-to-kernel")
        return None

    def resolve(
        self, patterns: Sequence[bytes], starts: Starts, price: float, quoted: Sequence[Column]
    ) -> bool:
        """Equations (14) and (15)."""
        networks, wells = self._networks, dict[str, Mode]()
        for network, block, splits in zip(networks.field.networks, networks.blocks, patterns, strict=True):
            choices, gas = _allowed(block, splits), networks.scale.gas
            for well, (on, low, high) in zip(network.wells, choices, strict=True):
                wells[well.id] = Mode(on, low * gas, high * gas)
        if found := self._transfers(wells):
            return self.offer_at(patterns, starts, found[1], found[0])
        # Most often the pattern is infeasible, and the kernel finds no plan either.
        if better := super().resolve(patterns, starts, price, quoted):
            self._budget.fallbacks.add("ipopt-to-kernel")
        return better


def _allowed(block: Block, splits: bytes) -> Iterator[tuple[bool, float, float]]:
    """Each well's state and range of rate in a pattern."""
    rows = np.frombuffer(splits, SPLIT)
    for i, (first, end) in enumerate(block.wells[["first", "end"]].tolist()):
        own, pieces = rows[rows["well"] == i], block.pieces[first:end]
        yield (
            bool(pieces["on"][pieces["mode"] == own["first_mode"].max()][0]),
            own["low"].max(),
            own["high"].min(),
        )
