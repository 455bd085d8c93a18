"""Lift curves: a well's liquid rate against its injection rate, at reference pressures."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, with_config

from .values import CLOSED, NonNegative, Number, Positive

MOST_POINTS = 1000


@with_config(CLOSED)
@dataclass(frozen=True, slots=True)
class TableCurve:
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
class LogQuadraticCurve:
    """`c0 + c1 x + c2 x² + c3 ln(1 + x)`, with `x = injection / scale`."""

    scale: Positive
    coefficients: tuple[Number, Number, Number, Number]
    kind: Literal["log-quadratic"] = "log-quadratic"

    def liquid(self, injection: ArrayLike) -> NDArray[np.float64]:
        c0, c1, c2, c3 = self.coefficients
        x = np.asarray(injection, dtype=float) / self.scale
        return np.asarray(c0 + c1 * x + c2 * x * x + c3 * np.log1p(x))


Curve = Annotated[TableCurve | LogQuadraticCurve, Field(discriminator="kind")]
