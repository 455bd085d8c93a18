"""One pattern from each separator, chosen so that together they use what the network has."""

from collections.abc import Sequence
from math import copysign

import numpy as np

from .. import tuning
from ..kernel.records import Floats, Subproblem
from ..model.block import Block
from .alone import Offer
from .node import Relaxed


def hard_rows(block: Block, sub: Subproblem, relaxed: Relaxed) -> Floats:
    """For each shared limit that binds, the worth of what an offer's usage takes from it: a weight for each row."""
    plant, point = block.plant, relaxed.start[0]
    lift, gas = np.zeros((2, len(point)))
    lift[block.wells["lift_price"]], gas[plant["balance_price"]] = -1.0, 1.0
    trades = sub.least + tuning.TRANSFER_PLAY < relaxed.export < sub.most - tuning.TRANSFER_PLAY
    rows = []
    if not trades:
        intake = point[plant["intake"]] / max(point[plant["lift"]] + point[plant["exported"]], tuning.SNAP)
        price = float(gas @ point)
        rows.append(
            (intake * lift - gas) * copysign(max(abs(relaxed.marginal - sub.price), abs(price)), price)
        )
    for limit in block.limits:
        if limit.name in ("lift_gas_limit", "compressor_capacity") and point[limit.row] > tuning.ROUGH:
            # A compressor whose export is free passes on all that the wells give.
            passes_on = limit.name == "compressor_capacity" and trades and relaxed.export > 0
            rows.append((gas if passes_on else lift) * point[limit.row])
    return np.array(rows).reshape(-1, len(point))


def combine(
    offers: Sequence[Sequence[Offer]], rows: Floats, wanted: Floats, accuracy: float, strict: bool
) -> list[Offer]:
    """The offers that lose least, in value and by missing the `wanted` usage. Each list has its best first.

    `strict` ones stay under it. This is dynamic programming: of choices that miss alike, only the best goes on.
    """
    losses, misses, trail = np.zeros(1), (rows @ (sum(its[0].usage for its in offers) - wanted))[None], []
    for its in offers:
        own = np.array([its[0].value - offer.value for offer in its])
        moves = np.array([rows @ (offer.usage - its[0].usage) for offer in its])
        losses, misses = (losses[:, None] + own).ravel(), (misses[:, None] + moves).reshape(-1, len(rows))
        order = np.argsort(losses, kind="stable")
        cells = np.rint(misses[order] / accuracy) @ (1e5 ** np.arange(len(rows)))
        trail.append(
            kept := order[np.sort(np.unique(cells, return_index=True)[1])[: tuning.MOST_COMBINATIONS]]
        )
        losses, misses = losses[kept], misses[kept]
    over = (misses + accuracy).clip(0.0) * (tuning.PENALTY if strict else 0.0)
    place, chosen = int((losses + (abs(misses) + over).sum(axis=1)).argmin()), []
    for its, kept in zip(reversed(offers), reversed(trail), strict=True):
        place, own_place = divmod(int(kept[place]), len(its))
        chosen.append(its[own_place])
    return chosen[::-1]
