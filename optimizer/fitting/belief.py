"""What is believed about a well's liquid rate: a curve, its pressure response, and their joint doubt."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..curves import GridCurve
from ..field import PressureResponse
from .evidence import Array

Z90 = 1.6448536269514722


@dataclass(frozen=True, slots=True)
class Band:
    """A predicted rate at each of the injection `rates`, with its 90% interval."""

    rates: Array
    mean: Array
    low: Array
    high: Array


@dataclass(frozen=True, slots=True)
class Belief:
    rates: Array
    liquid: Array
    """At `rates` and the reference pressures."""
    response: PressureResponse
    grid: Array
    covariance: Array
    """Of the logarithm of liquid at each rate of `grid`, and then of the outlet and supply slopes."""
    noise: float
    """The relative error of one test."""
    surface: GridCurve | None = None
    """For a well with a grid, that grid as fitted."""

    def predict(
        self, rates: ArrayLike, outlet: ArrayLike | None, supply: float | None
    ) -> tuple[Array, Array]:
        """Liquid at the rates, and the covariance of its logarithm."""
        rates = np.atleast_1d(np.asarray(rates, dtype=float))
        size = len(self.grid)
        position = np.interp(rates, self.grid, np.arange(size))
        loadings = np.zeros((len(rates), size + 2))
        loadings[:, :size] = np.maximum(1 - np.abs(position[:, None] - np.arange(size)), 0)
        references = (self.response.outlet_reference, self.response.supply_reference)
        for column, (pressure, reference) in enumerate(zip((outlet, supply), references, strict=True), size):
            if pressure is not None and reference is not None:
                loadings[:, column] = np.subtract(pressure, reference)
        factor = np.maximum(
            1 + loadings[:, size:] @ (self.response.outlet_slope, self.response.supply_slope), 0
        )
        liquid = np.interp(rates, self.rates, self.liquid)
        if self.surface and outlet is not None:
            liquid = self.surface.liquid(rates, outlet)
        return factor * liquid, loadings @ self.covariance @ loadings.T
