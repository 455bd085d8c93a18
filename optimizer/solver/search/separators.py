"""A network with many separators, searched one separator at a time.

Each full separator leaves a well undecided, and a tree must try their choices in every combination. But at the
relaxation's prices and shared pressures each separator decides alone. Their searches then add up instead of
multiplying, and so do the losses that they prove.

Whole wells take and give other amounts of gas than the relaxation's. So the next round's relaxation is *shifted* by
that difference, which corrects the prices. Any prices give a bound.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

import numpy as np

from .. import tuning
from ..kernel.records import BY_PRESSURE, Floats, Subproblem
from ..model.block import Block, well_prices
from .alone import Alone, Offer
from .node import NO_SPLITS, Relaxed, pattern, rate_splits, relax, two_sides
from .offers import combine, hard_rows
from .tree import Column, Searched, Tree, search


class Separated(NamedTuple):
    bound: float
    best: Column | None
    nodes: int


def search_separators(
    block: Block,
    start: Floats | None,
    sub: Subproblem,
    slack: float,
    best: Column | None,
    rounds: int,
    deadline: float,
) -> Separated:
    """A compressor's pressure range is split first, where its far end may hold another optimum."""
    tolerance, waiting, sides = min(0.03 * slack, tuning.ROUGH), [NO_SPLITS], []
    for splits in waiting:
        relaxed = relax(
            block, splits, sub, None if splits else start, tolerance, deadline=deadline + tuning.GRACE
        )
        if relaxed.split_kind == BY_PRESSURE and time.time() < deadline:
            waiting += [splits + side for side in two_sides(block, BY_PRESSURE, *relaxed.split)]
        else:
            sides.append((splits, relaxed))
    bound, nodes = -inf, len(waiting)
    for splits, relaxed in sorted(sides, key=lambda side: -side[1].value):
        state = _Search(block, splits, sub, slack, deadline, relaxed.bound, best)
        if relaxed.feasible and not state.done:
            state.run(relaxed, rounds)
        bound, best, nodes = max(bound, state.bound), state.best, nodes + state.nodes
    return Separated(bound, best, nodes)


@dataclass
class _Search:
    block: Block
    splits: bytes
    sub: Subproblem
    slack: float
    deadline: float
    bound: float
    best: Column | None
    nodes: int = 0

    def __post_init__(self) -> None:
        self._tolerance, self._parts = min(0.03 * self.slack, tuning.ROUGH), list[Alone]()
        self._shift, self._lift = np.zeros((2, len(self.block.unknowns)))
        self._lift[self.block.wells["lift_price"]] = 1.0
        self._stride, self._last_miss = 1.0, 0.0

    @property
    def _gap(self) -> float:
        return self.bound - self.best.merit(self.sub) if self.best else inf

    @property
    def _end(self) -> float:
        return self.deadline + (0.0 if self.best else tuning.GRACE / 2)

    @property
    def done(self) -> bool:
        return self._gap <= self.slack or (self.best is not None and time.time() > self.deadline)

    def run(self, relaxed: Relaxed, rounds: int) -> None:
        """Until the gap is within the slack, time is up, or the last rounds have hardly narrowed it."""
        block, homes, gaps = self.block, self.block.wells["count_price"], [inf] * tuning.IDLE_ROUNDS
        self._parts = [Alone.of(block, np.flatnonzero(homes == home)) for home in np.unique(homes)]
        for number in range(rounds):
            if number:
                unknowns = block.unknowns.copy()
                unknowns["gain"] += self._shift
                shifted, start = replace(block, unknowns=unknowns), relaxed.start
                relaxed = relax(shifted, self.splits, self.sub, start, self._tolerance, deadline=self._end)
                self.nodes += 1
            if not (relaxed.feasible and self._round(relaxed, number, number + 1 == rounds)):
                return
            if self._gap > tuning.PROGRESS * gaps[-tuning.IDLE_ROUNDS] or time.time() > self._end:
                return
            gaps.append(self._gap)

    def _round(self, relaxed: Relaxed, number: int, last: bool) -> bool:
        """Returns whether another is worth trying."""
        parts, nodes = (
            self._parts,
            min(tuning.SEPARATOR_NODES * 3 ** (number if self.best else 0), tuning.MOST_NODES),
        )
        losses, spent = np.zeros(len(parts)), 0
        for k, part in enumerate(parts):
            if time.time() > self._end:
                part.best = None
            else:
                losses[k], its = part.search(
                    relaxed.start, 0.3 * self.slack / len(parts), nodes, self.deadline
                )
                spent += its
        bound = (
            relaxed.bound
            - float(self._shift @ relaxed.start[0])
            - float(losses.sum())
            + self._luck(losses, relaxed)
        )
        self.bound, self.nodes = min(self.bound, bound), self.nodes + len(parts) + spent // len(parts)
        rows = hard_rows(self.block, self.sub, relaxed)
        if not self.done and (number == 0 or not len(rows)):
            self._try(relaxed, [part.best and part.offer(part.best) for part in parts])
        if self.done or not all(part.best for part in parts) or (last and self.best):
            return False
        window = min(self._gap, tuning.WIDEST_WINDOW) if len(rows) else 0.0
        offers, wanted = (
            [part.offers(window, self._tolerance / len(parts)) for part in parts],
            self._usage(relaxed),
        )
        chosen = best = [its[0] for its in offers]
        if len(rows):
            chosen = self._try_combinations(relaxed, offers, rows, wanted)
        self._move_shift(*(sum(offer.usage for offer in its) - wanted for its in (best, chosen)))
        return not self.done

    def _try_combinations(
        self, relaxed: Relaxed, offers: list[list[Offer]], rows: Floats, wanted: Floats
    ) -> list[Offer]:
        """Returns the last that it tried."""
        strict = self.best is None
        for _ in range(tuning.OFFER_TRIES):
            chosen = combine(offers, rows, wanted, 0.02 * self.slack, strict)
            excess = rows @ (sum(offer.usage for offer in chosen) - wanted)
            if strict and (excess > 0).any():
                break
            found = self._try(relaxed, chosen)
            # The choices move the pressures a little. A separator that this overfills holds all the others back.
            rises = [part.limit_prices(found.start[0] - relaxed.start[0]) for part in self._parts]
            worst = int(np.argmax(rises))
            if self.done or (strict and not found.feasible):
                break
            if not found.feasible:
                strict = True
            elif rises[worst] > tuning.OVERFILLED and len(offers[worst]) > 1:
                offers[worst] = [offer for offer in offers[worst] if offer is not chosen[worst]]
            else:
                break
        return chosen

    def _luck(self, losses: Floats, relaxed: Relaxed) -> float:
        """An allowance for the part of the losses that other pressures may win back.

        Wells whose liquid is a burden cannot be turned down cheaply, so they fill a separator well at one pressure
        and badly at the next. Such losses vary like independent draws. A compressor pressure that pulls hard against
        the end of its range would lose more by moving than it can gain.
        """
        block, (point, pulls) = self.block, relaxed.start
        if not block.has_pressures:
            return 0.0
        burdens = (well_prices(block, point)[0] < 0) & (block.pieces["on"][relaxed.settings["piece"]] > 0)
        spread = float(np.linalg.norm(losses * [burdens[part.members].any() for part in self._parts]))
        ends = (block.plant[side] for side in ("suction", "discharge"))
        pull = min(
            (abs(pulls[j]) for j in ends if block.unknowns["low"][j] < block.unknowns["high"][j]), default=inf
        )
        draws = min(tuning.MOST_LUCK, tuning.LUCK_REACH * spread / max(float(pull), tuning.SNAP))
        return spread * draws + tuning.HELD_ERROR * float(losses.sum())

    def _usage(self, relaxed: Relaxed) -> Floats:
        """What the rest of the plant expects from the wells in each row."""
        block = self.block
        terms = block.terms[block.unknowns["group"][block.terms["variable"]] == 0]
        flows = terms["coefficient"] * relaxed.start[0, terms["variable"]]
        return -np.bincount(terms["price"], flows, len(block.unknowns)).astype(float)

    def _move_shift(self, best: Floats, chosen: Floats) -> None:
        """The totals follow the best patterns, which set the prices. Each manifold's share follows the plan."""
        lift, row = self._lift, self.block.plant["balance_price"]
        miss = float(best @ lift), float(best[row])
        if sum(miss) * self._last_miss < 0:
            self._stride /= 2
        self._last_miss = sum(miss)
        self._shift += lift * (chosen + (self._stride * miss[0] - chosen @ lift) / lift.sum())
        self._shift[row] += self._stride * miss[1]

    def _try(self, relaxed: Relaxed, offers: Sequence[Offer | None]) -> Relaxed:
        """A well whose liquid is a burden has a convex value, and is kept near its rate."""
        block, sub, settings = self.block, self.sub, relaxed.settings.copy()
        burdens, settings["piece"] = np.zeros(len(settings), bool), settings["cautious"]
        for part, offer in zip(self._parts, offers, strict=True):
            if offer:
                settings[part.members], burdens[part.members] = offer.settings, offer.burdens
        rates, play = settings["rate"][burdens], tuning.BURDEN_PLAY
        splits = (
            self.splits
            + pattern(block, settings)
            + rate_splits(np.flatnonzero(burdens), rates - play, rates + play)
        )
        node, end = (block, splits, sub, relaxed.start, self._tolerance), self.deadline + tuning.GRACE
        found = Column(splits, sub, relax(*node, local=True, retry=False, deadline=end, needed=False))
        self.nodes += 1
        real = found.solution.is_real(self._tolerance)
        if real and not (self.best and self.best.merit(sub) > found.merit(sub)):
            self.best = found
        return found.solution


def search_network(
    block: Block, tree: Tree, sub: Subproblem, slack: float, best: Column | None, nodes: int, deadline: float
) -> Searched:
    """`tree.search`, helped once by the separators' own searches: first if they are many, else if it proves slow."""
    crowded = block.separators >= tuning.CROWDED_SEPARATORS
    if block.separators < tuning.SEVERAL_SEPARATORS or nodes != tuning.FIRST_NODES * (1 if crowded else 2):
        return search(block, tree, sub, slack, best, nodes, deadline)
    # Among similar wells the last of the gap is in their number, which only the tree splits.
    rounds = 2 if block.has_similar_wells else tuning.SEPARATOR_ROUNDS
    bound, best, spent = search_separators(block, tree[0].start, sub, slack, best, rounds, deadline)
    if best and ((closed := bound <= best.merit(sub) + slack) or (bound < inf and time.time() > deadline)):
        return Searched(tree, max(bound, best.merit(sub)), best, spent, closed, 0)
    result = search(block, tree, sub, slack, best, nodes, deadline)
    return result._replace(bound=min(result.bound, bound), nodes=result.nodes + spent)
