"""One node's relaxation, as Python sees it."""

import time
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import tuning
from ..kernel.entry import kernel, loops
from ..kernel.records import (
    BY_COUNT,
    BY_MODE,
    BY_PRESSURE,
    BY_RATE,
    FAILED,
    INFEASIBLE,
    LAST_MODE,
    NO_SPLIT,
    REPORT_SIZE,
    SETTING,
    SOLVED,
    SPLIT,
    Answer,
    Effort,
    Floats,
    Records,
    Subproblem,
    packer,
)
from ..model.block import Block, well_prices

NO_SPLITS = b""
"""Splits travel as the bytes of `records.SPLIT` rows, which are cheap to join, compare and pickle."""

_pack_split = packer(SPLIT)


class Relaxed(NamedTuple):
    """The kernel's report, in the order of its indices in `records`, and the solution."""

    status: float
    bound: float
    value: float
    export: float
    export_slope: float
    marginal: float
    shortfall: float
    steps: float
    split_kind: float
    split_index: float
    split_at: float
    down: float
    up: float
    disorder: float
    """How far the worst well is from a setting that it can really take."""
    lift_gas: float
    regret: float
    """The most that a well could gain by leaving its arc's local optimum."""
    undecided: float
    """How many wells are between settings that they can take."""
    start: Floats
    raw_settings: bytes

    @property
    def settings(self) -> Records:
        """Each well's rate and piece, rounded to its heaviest mode."""
        return np.frombuffer(self.raw_settings, SETTING)

    @property
    def split(self) -> tuple[int, float]:
        return int(self.split_index), self.split_at

    @property
    def feasible(self) -> bool:
        return self.status == SOLVED and self.shortfall < 1e-8

    def is_real(self, tolerance: float) -> bool:
        """Whether it is feasible with every well on its curve, for a solve to this tolerance."""
        return self.feasible and self.disorder <= 10 * tolerance


def precision(block: Block) -> float:
    """The tolerance for a solution that goes into a plan."""
    return tuning.PRECISION * (len(block.wells) + 10)


def relax(
    block: Block,
    splits: bytes,
    sub: Subproblem,
    start: Floats | None,
    tolerance: float,
    barrier: float = tuning.NEAR,
    cutoff: float = -inf,
    pseudo_costs: Floats | None = None,
    local: bool = False,
    retry: bool = True,
    deadline: float = inf,
    needed: bool = True,
) -> Relaxed:
    """Solve a node. If the quick steps fail, `retry` from nothing, and then with short steps.

    A `local` solve keeps every well on its arc. Its solution is a real one, but its verdict is no proof.
    A large node fails if it is not done by the `deadline`, but one that is `needed` gets its quick steps.
    """
    costs = np.ones((len(block.wells) + len(block.unknowns), 2)) if pseudo_costs is None else pseudo_costs
    rows, deadline = np.frombuffer(splits, SPLIT), deadline if len(block.wells) > tuning.TIMED_WELLS else inf
    floor = -2 * (block.most_value + abs(sub.price) * max(-sub.least, sub.most))

    def attempt(point: Floats, first: float, careful: bool, hull: bool, end: float = deadline) -> Relaxed:
        report, settings = np.zeros(REPORT_SIZE), np.zeros(len(block.wells), SETTING)
        effort = Effort(first, tolerance, cutoff, floor, careful, hull and not local, local, end)
        kernel()((block.arrays, rows, costs, sub, effort, Answer(point, settings, report)))
        return Relaxed._make([*report.tolist(), point, settings.tobytes()])

    end, barriers = inf if needed else deadline, [tuning.COLD, tuning.COLD_LARGE]
    barriers = barriers[::-1] if len(block.wells) > tuning.TIMED_WELLS else barriers
    if start is None:
        found = attempt(block.cold_start(), barriers.pop(0), False, False, end)
    else:
        found = attempt(start.copy(), barrier, False, sub.price < 0, end)
    if found.status == SOLVED and found.regret > tolerance and found.bound > cutoff and not local:
        found = attempt(found.start, tuning.NEAR, False, True, end)
    # With pressures or curved arcs, a start can lead away from a feasible point that exists.
    proved = found.bound if found.status == INFEASIBLE else inf
    doubtful = found.status == INFEASIBLE and found.steps and not block.is_linear
    if retry and (doubtful or found.status == FAILED) and time.time() < deadline:
        found = attempt(block.cold_start(), barriers[0], False, True)
    for first in (tuning.COLD, 25 * tuning.COLD) if retry and proved > floor else ():
        if found.status == FAILED and time.time() < deadline:
            found = attempt(block.cold_start(), first, True, True)
    if found.status != SOLVED and proved <= floor:
        found = found._replace(status=INFEASIBLE, bound=proved)
    misled = found.status == INFEASIBLE or len(block.wells) <= tuning.FEW_WELLS
    if misled and block.has_pressures and found.steps and not local and time.time() < deadline:
        other = attempt(block.quiet_start(), 0.025 * tuning.COLD, found.status == INFEASIBLE, True)
        if other.status == SOLVED and (found.status != SOLVED or other.value > found.value + 2 * tolerance):
            found = other
    if found.status != SOLVED:
        # A price that runs away proves nothing by itself. The Lagrangian there is a bound, and below `floor` a proof.
        bound = inf if found.status == FAILED else found.bound if found.bound > floor else -inf
        return found._replace(bound=bound, value=-inf, split_kind=NO_SPLIT)
    if found.shortfall >= 1e-6:
        return found._replace(bound=found.bound if found.bound > floor else -inf, split_kind=NO_SPLIT)
    return found._replace(bound=inf) if found.split_kind == BY_PRESSURE else found


def _well(index: int, first: int = 0, last: int = LAST_MODE, low: float = -inf, high: float = inf) -> bytes:
    return _pack_split(low, high, index, 0, first, last)


def _unknown(index: int, low: float = -inf, high: float = inf) -> bytes:
    return _pack_split(low, high, -1, index, 0, 0)


def two_sides(block: Block, kind: float, index: int, at: float) -> tuple[bytes, bytes]:
    """The lower and upper side of a proposed split. They cover the node whatever the curves become."""
    if kind == BY_MODE:
        return _well(index, last=int(at)), _well(index, first=int(at) + 1)
    if kind == BY_RATE:
        return _well(index, high=at), _well(index, low=at)
    if kind in (BY_PRESSURE, BY_COUNT):
        return _unknown(index, high=at), _unknown(index, low=at + (kind == BY_COUNT))
    plant = block.plants[index]
    return _unknown(plant["exported"], high=0.0), _unknown(plant["imported"], high=0.0)


def pattern(block: Block, settings: Records, narrow: bool = False) -> bytes:
    """Splits that fix each well's mode, and keep it to the concave stretch (or the piece) that it is on."""
    splits = np.zeros(len(settings), SPLIT)
    loops().hold_modes((block.pieces, settings, narrow, splits))
    return splits.tobytes()


def corners(block: Block, settings: Records, distance: float) -> bytes:
    """Splits that pin each well on a straight piece to the corner that it is within `distance` of."""
    pieces, rate = block.pieces[settings["piece"]], settings["rate"]
    corner = np.where(rate - pieces["low"] < pieces["high"] - rate, pieces["low"], pieces["high"])
    straight = (pieces["c2"] == 0) & (pieces["c3"] == 0) & (pieces["low"] < pieces["high"])
    wells = np.flatnonzero(straight & (abs(rate - corner) < distance) & (rate != corner))
    return rate_splits(wells, corner[wells], corner[wells])


def pin_burdens(block: Block, settings: Records, point: Floats) -> bytes:
    """Splits that keep a well near its rate if its liquid is a burden. Its value is then convex."""
    pieces = block.pieces[settings["piece"]]
    burdens = np.flatnonzero(well_prices(block, point)[0] < 0)
    rates = settings["rate"].clip(pieces["low"], pieces["high"])[burdens]
    return rate_splits(burdens, rates - tuning.TRANSFER_PLAY, rates + tuning.TRANSFER_PLAY)


def rate_splits(wells: NDArray[np.intp], low: Floats, high: Floats) -> bytes:
    splits = np.zeros(len(wells), SPLIT)
    splits["well"], splits["last_mode"], splits["low"], splits["high"] = wells, LAST_MODE, low, high
    return splits.tobytes()
