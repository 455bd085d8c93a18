"""A model cut into clusters, which meet only in shared rows."""

import threading
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from ...errors import InputError
from .. import tuning
from ..hulls.records import COUNT, ENTRY, OUTPUTS, PIECE_INDEX, RATE, RELATION, Rows, Shape
from ..kernel.records import PIECE, Floats, Records
from .relations import Relation, Relations

_scratch = threading.local()


@dataclass(frozen=True, eq=False)
class Cluster:
    shape: Shape
    parts: Records  # its relations, coordinates and own rows, as the model numbers them
    coordinates: Records
    own: Records
    shared: Records  # its shared rows, as the partition numbers them
    reach: Records  # the least and the most that it can put in each of those
    points: int
    width: int  # the length of a usage, which is the same for all clusters

    @cached_property
    def curved(self) -> bool:
        return bool(self.shape.relations["arcs"].any())

    @cached_property
    def is_count(self) -> bool:
        return bool((self.shape.relations["kind"] == COUNT).all())

    def workspace(self) -> Floats:
        if len(getattr(_scratch, "points", ())) < self.points:
            _scratch.points = np.empty((self.points, PIECE_INDEX + 1))
        points: Floats = _scratch.points
        return points


def _rows(
    owners: Records, blocks: int, entries: Records, inner: Records, right: Floats, limits: Records
) -> Rows:
    first = np.searchsorted(owners, np.arange(blocks + 1))
    own = np.bincount(owners[inner], minlength=blocks)
    return Rows(entries, first, first[:-1] + own, right, np.where(limits, 0.0, -inf))


def _entries(coefficients: Any, outputs: Any, rows: Any) -> Records:
    entries = np.empty(len(rows), ENTRY)
    entries["coefficient"], entries["output"], entries["row"] = coefficients, outputs, rows
    return entries


class Partition:
    """With `whole` there is one cluster, and nothing is shared."""

    def __init__(self, model: Relations, whole: bool) -> None:
        homes = [part.home for part in model.parts]
        names = {home: number for number, home in enumerate(dict.fromkeys(filter(None, homes)))}
        whole = whole or len(names) <= 1
        count = 1 if whole else len(names)
        # A variable without a home is a block of the master problem by itself.
        self.loose = [] if whole else [b for b, home in enumerate(homes) if home is None]
        block = np.array([0 if whole or home is None else names[home] for home in homes])
        block[self.loose] = count + np.arange(len(self.loose))
        self.box = np.array(model.ranges).T[:2].copy()
        self.modes = np.array([size < 0 for _, _, size in model.ranges])

        table = np.array(model.entries).reshape(-1, 4)
        (part, output, row), coefficient = table[:, [0, 1, 3]].T.astype(np.int64), table[:, 2]
        limits = np.array([its.is_limit for its in model.rows])
        right = np.array([its.right for its in model.rows])
        lowest, highest = np.full(len(right), len(homes)), np.zeros(len(right), int)
        np.minimum.at(lowest, row, block[part])
        np.maximum.at(highest, row, block[part])
        is_shared = (lowest < highest) | (highest >= count)
        self.shared, self.row_count = np.flatnonzero(is_shared), len(right)
        if len(self.shared) > tuning.MOST_SHARED_ROWS:
            raise InputError(
                f"the field has {len(self.shared):,} limits and gas balances that several flowlines or separators "
                f"share; the solver takes {tuning.MOST_SHARED_ROWS:,}"
            )
        self.gains, terms = np.zeros((len(homes), OUTPUTS)), np.array(model.gains)
        np.add.at(self.gains, tuple(terms[:, :2].T.astype(int)), terms[:, 2])
        self._entries = part, output, row, coefficient
        place, most = np.cumsum(is_shared) - 1, np.array([its.most for its in model.parts])
        pairs = np.unique((block[part] * len(right) + row)[is_shared[row]]) // len(right)
        self.width = 1 + int(np.bincount(pairs).max(initial=0)) if len(pairs) else 1

        order = np.lexsort((is_shared[row], part, block[part]))
        cuts = np.searchsorted(block[part][order], np.arange(count + len(self.loose) + 1))
        members, owned = _grouped(block, count), _grouped(np.where(is_shared, count, highest), count)
        self.clusters: list[Cluster] = []
        local = np.zeros(len(right), np.int64)
        for c in range(count):
            own, parts, e = owned[c], members[c], order[cuts[c] : cuts[c + 1]]
            outer = is_shared[row[e]]
            shared = np.unique(row[e][outer])
            local[own], local[shared] = np.arange(len(own)), len(own) + np.arange(len(shared))
            entries = _entries(coefficient[e], output[e], local[row[e]])
            rows = _rows(
                np.searchsorted(parts, part[e]), len(parts), entries, ~outer, right[own], limits[own]
            )
            extent, into = (
                (coefficient[e] * most[part[e], output[e]])[outer],
                entries["row"][outer] - len(own),
            )
            reach = np.array(
                [np.bincount(into, side(extent, 0.0), len(shared)) for side in (np.minimum, np.maximum)]
            )
            shape, coordinates = _shape([model.parts[b] for b in parts.tolist()], self.gains[parts], rows)
            room = tuning.NEW_POINTS + sum(model.parts[b].points for b in parts.tolist())
            self.clusters.append(
                Cluster(shape, parts, coordinates, own, place[shared], reach, room, self.width)
            )

        # The master problem's blocks have a gain and a usage of each shared row as their outputs.
        touched, points, self.levels = [cluster.shared for cluster in self.clusters], [], []
        for c, b in enumerate(self.loose, count):
            e, (low, high) = order[cuts[c] : cuts[c + 1]], self.box[:, model.parts[b].at[RATE]]
            shared, into = np.unique(row[e], return_inverse=True)
            touched.append(place[shared])
            self.levels.append([low, high, min(max(0.0, low), high)])
            for level in self.levels[-1]:
                outputs = np.array([level, max(-level, 0.0), max(level, 0.0)])
                usage = np.bincount(into, coefficient[e] * outputs[output[e]], self.width - 1)
                points.append([self.gains[b, :3] @ outputs, *usage])
        self.loose_points = np.array(points).reshape(-1, self.width)
        self.loose_coordinates = [model.parts[b].at[RATE] for b in self.loose]
        self._loose_rows = np.zeros((len(self.loose), 1, self.width - 1), int)
        for i, shared in enumerate(touched[count:]):
            self._loose_rows[i, 0, : len(shared)] = shared
        owners = np.repeat(np.arange(len(touched)), [len(its) for its in touched])
        outputs = np.concatenate([1 + np.arange(len(its)) for its in touched])
        entries, everything = _entries(1.0, outputs, np.concatenate(touched)), np.ones(len(owners), bool)
        self.rows = _rows(owners, len(touched), entries, everything, right[self.shared], limits[self.shared])
        self.master_gains = np.zeros((len(touched), self.width))
        self.master_gains[:, 0] = 1.0

    def nudged(self, tie_break: float, room: Floats) -> "Partition":
        """The same with an extra cost on lift gas, and more room in each row."""

        def ease(rows: Rows, numbers: Records) -> Rows:
            return rows._replace(right=rows.right + room[numbers])

        def nudge(cluster: Cluster) -> Cluster:
            shape, gains = cluster.shape, cluster.shape.gains.copy()
            gains[:, RATE] -= tie_break * (shape.relations["end"] > shape.relations["first"])
            return replace(cluster, shape=shape._replace(gains=gains, rows=ease(shape.rows, cluster.own)))

        nudged = copy(self)
        nudged.rows, nudged.clusters = ease(self.rows, self.shared), list(map(nudge, self.clusters))
        return nudged

    def own_profit(self, prices: Floats) -> float:
        """The part of the Lagrangian that no cluster has: the limits' worth, and the loose variables' best."""
        points = self.loose_points.reshape(len(self.loose), 3, self.width)
        profits = points[:, :, 0] - (points[:, :, 1:] * prices[self._loose_rows]).sum(axis=2)
        return float(prices @ self.rows.right + profits.max(axis=1).sum())

    def earnings(self, prices: Floats) -> Floats:
        """What a unit of each relation's outputs earns, at these prices of all the model's rows."""
        (part, output, row, coefficient), earns = self._entries, self.gains.copy()
        np.subtract.at(earns, (part, output), coefficient * prices[row])
        return earns


def _grouped(labels: Records, count: int) -> list[Records]:
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.searchsorted(labels[order], np.arange(1, count + 1)))


def _shape(parts: Sequence[Relation], gains: Floats, rows: Rows) -> tuple[Shape, Records]:
    relations = np.frombuffer(bytearray().join(part.record for part in parts), RELATION)
    counts, sizes = relations["end"].copy(), np.array([len(part.numbers) for part in parts])
    relations["end"], relations["numbers"] = counts.cumsum(), sizes.cumsum() - sizes
    relations["first"] = relations["end"] - counts
    coordinates, at = np.unique([0, *(j for part in parts for j in part.at)], return_inverse=True)
    pieces = np.frombuffer(bytearray().join(part.pieces for part in parts), PIECE)
    flags = np.array([flag for part in parts for flag in part.flags], np.int64)
    numbers = np.concatenate([part.numbers for part in parts])
    return Shape(
        relations, at[1:].reshape(-1, 5).astype(np.int64), pieces, flags, numbers, gains, rows
    ), coordinates
