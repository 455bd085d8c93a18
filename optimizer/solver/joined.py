"""The whole field as one block, and the way between it and its networks' blocks."""

from collections.abc import Sequence

import numpy as np

from .node import Ask
from .packing import pack_field
from .records import SPLIT, Floats
from .run import Run
from .tree import Column


class Joined:
    """Its wells and unknowns are the networks' in turn, followed by the sale and the gas price."""

    def __init__(self, run: Run) -> None:
        self.block = pack_field(run.field, run.modes, run.scale, run.sale.limit * run.scale.gas)
        self.ask = Ask(0.0, float(run.least.min()), float(run.most.max()))
        self._wells = np.cumsum([0, *(len(block.wells) for block in run.blocks)])
        self._pieces = np.cumsum([0, *(len(block.pieces) for block in run.blocks)])
        self._unknowns = np.cumsum([0, *(len(block.unknowns) - 1 for block in run.blocks)])

    def join_splits(self, parts: Sequence[bytes]) -> bytes:
        joined = []
        for t, part in enumerate(parts):
            splits = np.frombuffer(part, SPLIT).copy()
            splits["well"][splits["well"] >= 0] += self._wells[t]
            splits["unknown"] += self._unknowns[t]
            joined.append(splits.tobytes())
        return b"".join(joined)

    def part_splits(self, joined: bytes) -> list[bytes]:
        splits, parts = np.frombuffer(joined, SPLIT), []
        by_well = np.searchsorted(self._wells, splits["well"], "right")
        owner = np.where(splits["well"] >= 0, by_well, np.searchsorted(self._unknowns, splits["unknown"])) - 1
        for t in range(len(self._wells) - 1):
            part = splits[owner == t]
            part["unknown"] = np.where(part["well"] < 0, part["unknown"] - self._unknowns[t], 0)
            part["well"][part["well"] >= 0] -= self._wells[t]
            parts.append(part.tobytes())
        return parts

    def join_starts(self, parts: Sequence[Floats | None], price: float) -> Floats:
        start = self.block.cold_start()
        for t, part in enumerate(parts):
            if part is not None:
                start[:, 1 + self._unknowns[t] : 1 + self._unknowns[t + 1]] = part[:, 1:]
        start[0, -1] = price
        return start

    def part_starts(self, start: Floats) -> list[Floats]:
        parts = np.split(start[:, 1:], self._unknowns[1:], axis=1)[:-1]
        return [np.ascontiguousarray(np.hstack([start[:, :1], part])) for part in parts]

    def part_columns(self, column: Column) -> list[Column]:
        """The networks' shares of a pattern. Their values are not split, and must be solved for."""
        whole, columns = column.solution, []
        parts = (
            self.part_splits(column.splits),
            self.part_starts(whole.start),
            self.exports(whole.start).tolist(),
        )
        for t, (splits, start, export) in enumerate(zip(*parts, strict=True)):
            settings = whole.settings[self._wells[t] : self._wells[t + 1]].copy()
            settings["piece"] -= self._pieces[t]
            part = whole._replace(start=start, export=export, raw_settings=settings.tobytes())
            columns.append(Column(splits, Ask(0.0, export, export), part))
        return columns

    def exports(self, start: Floats) -> Floats:
        plants = self.block.plants
        exports: Floats = start[0, plants["exported"]] - start[0, plants["imported"]]
        return exports
