"""What one search may spend and has spent, and the gap at which it may stop."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import TypeVar

from ..plan import Fallback
from . import tuning
from .model.block import Block
from .parallel.pool import Job
from .parallel.workers import Workers

T = TypeVar("T")


def spare_nodes(most: int, blocks: Sequence[Block]) -> int:
    """Nodes for a gain far inside the gap: `most` for a few wells, and fewer where each costs more."""
    wells = max(sum(len(block.wells) for block in blocks), tuning.FEW_WELLS)
    return max(int(most * (tuning.FEW_WELLS / wells) ** 2), tuning.DIVE_NODES)


@dataclass
class Budget:
    workers: Workers
    deadline: float
    node_limit: float
    gap: float
    margin: float = 0.0  # the share of the gap that is kept back for the NLPs' tolerance
    nodes: int = 0
    iterations: int = 0
    fallbacks: set[Fallback] = field(default_factory=set)

    @property
    def spent(self) -> bool:
        return self.nodes >= self.node_limit or time.time() >= self.deadline

    @property
    def grace(self) -> float:
        """How long past the deadline it may look for its first plan. A search that only informs another is brief."""
        return tuning.LAST_CHANCE if self.node_limit == inf else tuning.GRACE

    def solve(self, function: Callable[..., T], jobs: Sequence[Job]) -> list[T]:
        """Share out jobs of one node each."""
        self.nodes += len(jobs)
        return self.workers.map(function, jobs)

    def allowance(self, value: float) -> float:
        """The distance between a plan of this value and its bound that the target gap allows."""
        gap = max(self.gap, tuning.SMALLEST_GAP)
        return max((0.999 * gap - self.margin) * abs(value) / (1 + gap), tuning.NEGLIGIBLE)
