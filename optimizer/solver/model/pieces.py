"""A well's curve, cut to its modes, as the pieces that the compiled code reads."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import pairwise, starmap
from math import inf, log1p, sqrt
from typing import assert_never

from ...curves import GridCurve, LogQuadraticCurve, TableCurve
from ...field import Well
from ...modes import Mode, free_modes
from ..kernel.records import PIECE, packer
from .scale import Scale

Piece = tuple[float, float, float, float, float, float, float, float, float, float, int, bool]
"""A row of `records.PIECE`."""


_pack = packer(PIECE)
_OFF = _pack(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0, False)


def packed_pieces(well: Well, modes: tuple[Mode, ...] | None, scale: Scale) -> bytes:
    """The well's rows of `records.PIECE`. Without `modes` it is free."""
    curve = well.curve
    if modes is None and type(curve) is LogQuadraticCurve:
        low, high = well.injection_range
        if _flows_throughout(curve, low, high):
            # The usual well, by a shorter road: packing is most of what workers cannot share.
            return _OFF + _pack(*_arc(curve, low, high, 0.0, 1, scale))
    elif modes is None and type(curve) is TableCurve:
        return _OFF + b"".join(
            starmap(_pack, _straight_pieces(_corners(curve, *well.injection_range), 0.0, 1, scale))
        )
    return b"".join([_pack(*piece) for piece in _pieces(well, modes or free_modes(well), scale)])


def _pieces(well: Well, modes: tuple[Mode, ...], scale: Scale) -> list[Piece]:
    pieces: list[Piece] = []
    curve, gas, liquid = well.curve, scale.gas, scale.liquid
    number = 0
    for mode in modes:
        cost = mode.cost / scale.value
        if not mode.on or mode.liquid is not None or curve is None:
            low, high, level = mode.low / gas, mode.high / gas, (mode.liquid or 0.0) / liquid
            pieces.append((low, high, level, 0.0, 0.0, 0.0, 1.0, cost, low, high, number, mode.on))
            number += 1
        elif isinstance(curve, TableCurve):
            pieces += _straight_pieces(_corners(curve, mode.low, mode.high), cost, number, scale)
            number += 1
        elif isinstance(curve, LogQuadraticCurve):
            for low, high in flowing_ranges(curve, mode.low, mode.high):
                pieces.append(_arc(curve, low, high, cost, number, scale))
                number += 1
        elif isinstance(curve, GridCurve):
            raise TypeError(f"{well.id}: a grid has no pieces of its own; only the spatial search takes it")
        else:
            assert_never(curve)
    return pieces


def _arc(curve: LogQuadraticCurve, low: float, high: float, cost: float, number: int, scale: Scale) -> Piece:
    c0, c1, c2, c3 = curve.coefficients
    gas, per = scale.gas, 1 / scale.liquid
    k, low, high = gas / curve.scale, low / gas, high / gas
    return low, high, c0 * per, c1 * k * per, c2 * k * k * per, c3 * per, k, cost, low, high, number, True


def _corners(curve: TableCurve, low: float, high: float) -> Sequence[tuple[float, float]]:
    points = curve.points
    if low == points[0][0] and high == points[-1][0] and low < high:
        return points
    first, last = curve.liquid([low, high]).tolist()
    return [
        (low, first),
        *points[bisect_right(points, (low, inf)) : bisect_left(points, (high,))],
        (high, last),
    ]


def _straight_pieces(
    corners: Sequence[tuple[float, float]], cost: float, number: int, scale: Scale
) -> list[Piece]:
    gas, liquid = scale.gas, scale.liquid
    pieces: list[Piece] = []
    stretch: list[tuple[float, float, float, float]] = []  # lines whose slopes fall

    def close() -> None:
        first, last = stretch[0][0], stretch[-1][1]
        pieces.extend(
            [
                (a, b, level, slope, 0.0, 0.0, 1.0, cost, first, last, number, True)
                for a, b, level, slope in stretch
            ]
        )
        stretch.clear()

    low, at_low, before = corners[0][0] / gas, corners[0][1] / liquid, inf
    for high, at_high in corners[1:]:
        high, at_high = high / gas, at_high / liquid
        slope = (at_high - at_low) / (high - low) if high > low else 0.0
        if slope == before:
            stretch[-1] = (stretch[-1][0], high, *stretch[-1][2:])
        else:
            if slope > before + 1e-12:
                close()
            stretch.append((low, high, at_low - slope * low, slope))
        low, at_low, before = high, at_high, slope
    close()
    return pieces


def _flows_throughout(curve: LogQuadraticCurve, low: float, high: float) -> bool:
    """A quick test, which only a concave curve can pass."""
    c0, c1, c2, c3 = curve.coefficients
    x, y = low / curve.scale, high / curve.scale
    at_low, at_high = c0 + (c1 + c2 * x) * x + c3 * log1p(x), c0 + (c1 + c2 * y) * y + c3 * log1p(y)
    return c2 <= 0.0 <= c3 and at_low >= 0.0 and at_high >= 0.0


def flowing_ranges(curve: LogQuadraticCurve, low: float, high: float) -> list[tuple[float, float]]:
    """The parts of a range in which the curve is not negative. Negative liquid would free capacity."""
    if _flows_throughout(curve, low, high):
        return [(low, high)]
    c0, c1, c2, c3 = curve.coefficients

    def flows(rate: float) -> bool:
        x = rate / curve.scale
        return c0 + (c1 + c2 * x) * x + c3 * log1p(x) >= 0

    # The curve is monotone between the roots of a y² + b y + c3, where y = 1 + x.
    a, b = 2 * c2, c1 - 2 * c2
    roots = [-c3 / b] if b and not a else []
    if a and b * b > 4 * a * c3:
        roots = [(-b + sign * sqrt(b * b - 4 * a * c3)) / (2 * a) for sign in (-1, 1)]
    turns = sorted(rate for y in roots if low < (rate := (y - 1) * curve.scale) < high)
    edges = [low] if flows(low) else []
    for left, right in pairwise([low, *turns, high]):
        if flows(left) != flows(right):
            wet, dry = (left, right) if flows(left) else (right, left)
            for _ in range(60):
                middle = (wet + dry) / 2
                wet, dry = (middle, dry) if flows(middle) else (wet, middle)
            edges.append(wet)
    edges.append(high)
    return list(zip(edges[::2], edges[1::2], strict=False))
