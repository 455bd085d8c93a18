"""The field as the paper splits it: networks that meet only at the interconnector."""

from typing import NamedTuple

import numpy as np

from ...field import Field
from ...modes import Modes
from ..kernel.records import Floats, Subproblem
from .block import Block
from .scale import Scale


class Sale(NamedTuple):
    price: float
    limit: float

    def profit(self, price: float) -> float:
        """The sale's term in (17a)."""
        return max(self.price - price, 0.0) * self.limit

    def snap(self, price: float) -> float:
        """The sale is free to vary only at exactly its own price, so rounding must not miss that."""
        return self.price if abs(price - self.price) < 1e-7 else float(price)

    def volume(self, price: float, surplus: float) -> float:
        if price == self.price:
            return min(max(surplus, 0.0), self.limit)
        return self.limit if price < self.price else 0.0


class Decomposition:
    """Each network's block, and the range from `least` to `most` of its net export."""

    def __init__(self, field: Field, modes: Modes, scale: Scale, blocks: list[Block]) -> None:
        self.field, self.modes, self.scale, self.blocks = field, modes, scale, blocks
        gas, networks = scale.gas, field.networks
        # Rounded up, so that small changes to the field leave the ranges, and the bounds within them, valid.
        supply = 2.0 ** np.ceil(np.log2([block.most_gas for block in blocks]))
        most = np.minimum(supply, [min(n.max_export, n.compressor.capacity) / gas for n in networks])
        others = 2.0 ** np.ceil(np.log2(1 + most.sum())) if len(networks) > 1 else 0.0
        self.sale = Sale(field.prices.gas / scale.gas_price, min(field.sales_limit / gas, float(most.sum())))
        self.least, self.most = self.narrow(-np.minimum(others, [n.max_import / gas for n in networks]), most)

    def narrow(self, least: Floats, most: Floats) -> tuple[Floats, Floats]:
        """Each network's range of net export, given the others' ranges and the sale."""
        return np.maximum(least, most - most.sum()), np.minimum(most, self.sale.limit + least - least.sum())

    def balanced(self, exports: Floats) -> Floats:
        """Exports that a general solver found, with its rounding errors taken out."""
        exports = np.where(abs(exports) < 1e-7, 0.0, exports).clip(self.least, self.most)
        surplus = float(exports.sum())
        exports[exports.argmax()] += self.sale.volume(self.sale.price, surplus) - surplus
        return exports

    def subproblem(self, network: int, price: float, tie_break: float = 0.0) -> Subproblem:
        return Subproblem(price, float(self.least[network]), float(self.most[network]), tie_break)

    @property
    def floor(self) -> float:
        """Below any plan's value."""
        return -sum(block.most_value for block in self.blocks) - abs(self.sale.price) * self.sale.limit
