"""The best checked plan and the best bound of one search."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from math import inf
from typing import NamedTuple, TypeVar

from ..operation import Operation
from . import tuning
from .budget import Budget
from .model.decisions import read_decisions
from .model.decomposition import Decomposition
from .problem import Checked, check_decisions
from .search.tree import Column

T = TypeVar("T")

log = logging.getLogger(__name__)


class Candidate(NamedTuple):
    """A whole plan. `score` is its scaled value less the cost of its moves."""

    score: float
    lift_gas: float
    columns: Sequence[Column]
    priced: Sequence[Column]  # the same patterns at `price` with their exports free, for the marginal values
    price: float

    @property
    def merit(self) -> float:
        return self.score - tuning.TIE_BREAK * self.lift_gas


class Incumbent:
    def __init__(self, networks: Decomposition, operation: Operation | None, budget: Budget) -> None:
        self._networks, self._operation, self._budget = networks, operation, budget
        self.best: Candidate | None = None
        self.checked: Checked | None = None
        self.bound = inf
        self.listener: Callable[[], None] | None = None
        self._on_trust: list[Candidate] | None = None
        self._ahead: tuple[Candidate | None, Checked | None] = None, None

    def trust(self) -> None:
        """Until `confirm`, let plans steer the search unchecked, which saves checking those that are overtaken."""
        self._on_trust = []

    @property
    def goal(self) -> float:
        """The bound that would prove the best plan good enough."""
        return self.best.score + self._budget.allowance(self.best.score) if self.best else -inf

    @property
    def spent(self) -> bool:
        """Out of time or nodes. A search that has found no plan at all is given up sooner."""
        patience = tuning.NODES_WITHOUT_PLAN * len(self._networks.blocks)
        return self._budget.spent or (self.best is None and self._budget.nodes >= patience)

    @property
    def done(self) -> bool:
        return self.bound <= self.goal or (self.best is not None and self.spent)

    def _report(self, **figures: float) -> None:
        log.debug("%s after %d nodes", figures, self._budget.nodes, extra={"progress": figures})

    def prove(self, bound: float) -> None:
        if bound < self.bound:
            self.bound = bound
            self._report(bound=bound * self._networks.scale.value)

    def offer(self, columns: Sequence[Column], priced: Sequence[Column], price: float) -> bool:
        """Keep the plan that the columns make if it is the best, or as good with less gas."""
        sale, lift_gas = self._networks.sale, sum(column.solution.lift_gas for column in columns)
        exports = min(max(sum(column.solution.export for column in columns), 0.0), sale.limit)
        expected = sum(column.value() for column in columns) + sale.price * exports
        found = Candidate(expected, lift_gas, columns, priced, price)
        if self.best and found.merit < self.best.merit + 1e-10 * abs(self.best.score):
            return False
        if self._on_trust is None:
            return self._keep_if_sound(found)
        self._on_trust.append(found)
        self.best = found
        self._report(plan=expected * self._networks.scale.value)
        return True

    def confirm(self) -> bool:
        """Check the plans taken on trust, best first, and from now on each as it comes.

        False if the best was refused or overstated, so that the search may have stopped too soon.
        """
        trusted, self._on_trust = self._on_trust, None
        if not trusted:
            return True
        self.best = None
        for found in reversed(trusted):
            if self._keep_if_sound(found):
                break
        best, claimed = self.best, trusted[-1].score
        return best is not None and best.score >= claimed - 1e-3 * self._budget.allowance(claimed)

    def check_ahead(self, pause: Callable[[], None]) -> None:
        """Check the best plan now, while other processes work, in case it turns out to be the last."""
        if self._on_trust and self.best and self._ahead[0] is not self.best:
            self._ahead = self.best, self._check(self.best, pause)

    def _check(self, found: Candidate, pause: Callable[[], None] = lambda: None) -> Checked | None:
        """`pause` is called between networks."""

        def paced(items: Iterable[T]) -> Iterator[T]:
            for item in items:
                pause()
                yield item

        field, scale = self._networks.field, self._networks.scale
        parts = zip(self._networks.blocks, field.networks, found.columns, strict=True)
        read = [
            read_decisions(b, n, c.solution.settings, c.solution.start[0], scale) for b, n, c in paced(parts)
        ]
        cost = sum(cost for _, cost in read)
        return check_decisions(field, self._operation, [its for its, _ in read], scale, cost, paced)

    def _keep_if_sound(self, found: Candidate) -> bool:
        checked = self._ahead[1] if self._ahead[0] is found else self._check(found)
        if checked is None:
            return False
        found = found._replace(
            score=checked.evaluation.value / self._networks.scale.value - checked.move_cost
        )
        if self.best and found.merit <= self.best.merit:
            return False
        self.best, self.checked = found, checked
        self._report(plan=checked.evaluation.value)
        if self.listener:
            self.listener()
        return True
