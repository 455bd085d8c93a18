"""The search for the gas price at which the sub-networks' exports match the sale.

It minimises the dual function (17a), which is convex in the price. Newton steps use the sub-networks'
sensitivities; where the function has kinks instead, the tangents at a bracket's ends take over.
"""

from dataclasses import dataclass
from math import copysign, inf
from typing import NamedTuple

from .. import tuning
from ..kernel.records import Floats
from ..model.decomposition import Sale


class Quote(NamedTuple):
    """The field's answer to one price. `excess` is the dual function's slope there."""

    price: float
    value: float
    excess: float
    exports: Floats
    slopes: Floats


@dataclass
class Market:
    sale: Sale
    short: Quote | None = None
    long: Quote | None = None
    last: Quote | None = None
    newton_works: bool = True
    stride: float = 0.0

    def record(self, price: float, values: float, exports: Floats, slopes: Floats) -> Quote:
        surplus = float(exports.sum())
        excess = surplus - self.sale.volume(price, surplus)
        quote = Quote(price, values + self.sale.profit(price), excess, exports, slopes.clip(0.0))
        if self.last and self.last.price != price:
            self.newton_works = abs(excess) < 0.5 * abs(self.last.excess)
        self.last = quote
        if excess <= 0:
            self.short = quote
        if excess >= 0:
            self.long = quote
        return quote

    @property
    def uncertainty(self) -> float:
        """How far below its least known value the dual function may still go."""
        if not (self.short and self.long):
            return inf
        lowest = self.short.value + self.short.excess * (
            self._crossing(self.short, self.long) - self.short.price
        )
        return max(min(self.short.value, self.long.value) - lowest, 0.0)

    @staticmethod
    def _crossing(short: Quote, long: Quote) -> float:
        if long.excess == short.excess:
            return short.price
        rise = short.value - long.value + long.excess * (long.price - short.price)
        return min(max(short.price + rise / (long.excess - short.excess), short.price), long.price)

    def blend(self) -> Floats:
        """Exports that balance: a mix of the two ends of the bracket."""
        assert self.short and self.long
        spread = self.long.excess - self.short.excess
        share = -self.short.excess / spread if spread else 0.0
        return self.short.exports + share * (self.long.exports - self.short.exports)

    def next_price(self) -> float | None:
        """The next price to try, or None if no price can balance the field or none is left to try."""
        quote = self.last
        assert quote
        slope = float(quote.slopes.sum())
        step = -quote.excess / slope if slope else copysign(inf, -quote.excess)
        if self.short and self.long:
            price = quote.price + step
            if not (self.newton_works and self.short.price < price < self.long.price):
                price = self._crossing(self.short, self.long)
            if not self.short.price < price < self.long.price:
                return None
        else:
            longest = max(0.5 * abs(quote.price), 0.05, 4 * self.stride)
            shortest = 0.0 if self.newton_works else max(4 * self.stride, 0.01 * longest)
            self.stride = min(max(abs(step), shortest), longest)
            price = quote.price + copysign(self.stride, step)
            if abs(price) > tuning.HIGHEST_PRICE:
                return None
        crosses_sale = (quote.price - self.sale.price) * (price - self.sale.price) < 0
        return self.sale.price if crosses_sale and self.sale.limit else price
