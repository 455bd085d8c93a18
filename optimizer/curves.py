"""Lift curves: a well's liquid rate against its injection rate."""

from dataclasses import dataclass
from itertools import compress
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, with_config

from .values import CLOSED, NonNegative, Number, Positive, Validated

MOST_POINTS = 1000
MOST_ROWS = 100


@with_config(CLOSED)
@dataclass(frozen=True, slots=True)
class TableCurve(Validated):
    """Points of (gas, liquid), joined by straight lines. It need not be concave."""

    points: Annotated[
        tuple[tuple[NonNegative, NonNegative], ...], Field(min_length=1, max_length=MOST_POINTS)
    ]
    kind: Literal["table"] = "table"

    def liquid(self, injection: ArrayLike) -> NDArray[np.float64]:
        gas, liquid = np.array(self.points, dtype=float).T
        return np.asarray(np.interp(np.asarray(injection, dtype=float), gas, liquid))


@with_config(CLOSED)
@dataclass(frozen=True, slots=True)
class LogQuadraticCurve(Validated):
    """`c0 + c1 x + c2 x² + c3 ln(1 + x)`, with `x = injection / scale`."""

    scale: Positive
    coefficients: tuple[Number, Number, Number, Number]
    kind: Literal["log-quadratic"] = "log-quadratic"

    def liquid(self, injection: ArrayLike) -> NDArray[np.float64]:
        c0, c1, c2, c3 = self.coefficients
        x = np.asarray(injection, dtype=float) / self.scale
        return np.asarray(c0 + c1 * x + c2 * x * x + c3 * np.log1p(x))


@with_config(CLOSED)
@dataclass(frozen=True, slots=True)
class GridCurve(Validated):
    """Liquid by outlet pressure and gas, bilinear. `rows`, which a file calls `liquid`, has one row a pressure.

    Below the first row, the first row holds. Above the last the well cannot flow, which callers must see to.
    """

    gas: Annotated[tuple[NonNegative, ...], Field(min_length=2, max_length=MOST_POINTS)]
    outlet_pressure: Annotated[tuple[NonNegative, ...], Field(min_length=1, max_length=MOST_ROWS)]
    rows: Annotated[tuple[tuple[NonNegative, ...], ...], Field(alias="liquid")]
    kind: Literal["grid"] = "grid"

    def row(self, outlet: float | None) -> NDArray[np.float64]:
        """The liquid at each of `gas`."""
        return self.liquid(self.gas, outlet)

    def liquid(self, injection: ArrayLike, outlet: ArrayLike | None = None) -> NDArray[np.float64]:
        """Without a pressure, that of the first row."""
        rows = np.array([*self.rows, self.rows[-1]], dtype=float)
        across = np.interp(np.asarray(injection, dtype=float), self.gas, np.arange(len(self.gas)))
        down = np.interp(
            np.asarray(0.0 if outlet is None else outlet), self.outlet_pressure, np.arange(len(self.rows))
        )
        i, j = down.astype(int), np.minimum(across.astype(int), len(self.gas) - 2)
        below, above = (rows[k, j] + (rows[k, j + 1] - rows[k, j]) * (across - j) for k in (i, i + 1))
        return np.asarray(below + (above - below) * (down - i))

    @property
    def kickoffs(self) -> list[float]:
        """Each row's first gas rate with liquid; the last rate for a row that has none."""
        return [next(compress(self.gas, row), self.gas[-1]) for row in self.rows]


Curve = Annotated[TableCurve | LogQuadraticCurve | GridCurve, Field(discriminator="kind")]
