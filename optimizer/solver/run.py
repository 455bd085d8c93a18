"""One solve in progress: the problem, the clock, the best checked plan and the best bound."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple, TypeVar

import numpy as np

from ..check import Decisions, Evaluation, evaluate_decisions
from ..field import Field
from ..modes import Modes
from ..operation import Operation
from ..options import SolveOptions
from ..plan import Plan
from .block import Block
from .decisions import close_balances, read_decisions
from .market import Sale
from .node import Ask
from .records import Floats
from .scale import Scale
from .tree import Column
from .workers import Workers

T = TypeVar("T")

log = logging.getLogger(__name__)

SMALLEST_GAP = 1e-9
NEGLIGIBLE = 2e-8
"""A difference in value, in wells' worth, that is the arithmetic's and not the plan's."""

TIE_BREAK = 1e-6
_NODES_WITHOUT_PLAN = 3_000


class Incumbent(NamedTuple):
    """A whole plan. `score` is its scaled value less the cost of its moves."""

    score: float
    lift_gas: float
    columns: Sequence[Column]
    priced: Sequence[Column]
    """The same patterns solved at `price` with their exports free, which gives the marginal values."""
    price: float

    @property
    def merit(self) -> float:
        return self.score - TIE_BREAK * self.lift_gas


class Checked(NamedTuple):
    """An incumbent as the independent check passed it. Nothing else becomes a `Plan`."""

    decisions: Sequence[Decisions]
    sale: float
    evaluation: Evaluation
    move_cost: float


class Problem(NamedTuple):
    field: Field
    modes: Modes
    operation: Operation | None
    options: SolveOptions
    deadline: float
    """On the wall clock, which worker processes share."""
    node_limit: float = inf
    standing: Plan | None = None
    """The plan whose compressor pressures the plant is taken to run at now."""


@dataclass
class Run:
    field: Field
    modes: Modes
    operation: Operation | None
    options: SolveOptions
    deadline: float
    node_limit: float
    standing: Plan | None
    scale: Scale
    blocks: list[Block]
    workers: Workers
    listener: Callable[["Run"], None] | None = None
    best: Incumbent | None = None
    checked: Checked | None = None
    on_trust: list[Incumbent] | None = None
    """While this is a list, plans steer the search unchecked, which saves checking those that are overtaken."""
    bound: float = inf
    iterations: int = 0
    nodes: int = 0

    def __post_init__(self) -> None:
        self._ahead: tuple[Incumbent | None, Checked | None] = None, None
        self.tried: set[int] = set()
        """Patterns that have been through the fixed on/off problem."""
        # With pressures a bound rests on NLPs solved to a tolerance, so it is stated a little higher.
        piped = any(block.has_pressures for block in self.blocks)
        self.margin = min(1e-6, 0.1 * self.options.gap) if piped else 0.0
        gas, networks = self.scale.gas, self.field.networks
        # Rounded up, so that small changes to the field leave the ranges, and the bounds within them, valid.
        supply = 2.0 ** np.ceil(np.log2([block.most_gas for block in self.blocks]))
        most = np.minimum(supply, [min(n.max_export, n.compressor.capacity) / gas for n in networks])
        others = 2.0 ** np.ceil(np.log2(1 + most.sum())) if len(networks) > 1 else 0.0
        self.sale = Sale(
            self.field.prices.gas / self.scale.gas_price, min(self.field.sales_limit / gas, float(most.sum()))
        )
        self.least, self.most = self.narrow(-np.minimum(others, [n.max_import / gas for n in networks]), most)

    def narrow(self, least: Floats, most: Floats) -> tuple[Floats, Floats]:
        """Each network's range of net export, given the others' ranges and the sale."""
        return np.maximum(least, most - most.sum()), np.minimum(most, self.sale.limit + least - least.sum())

    def balanced(self, exports: Floats) -> Floats:
        """Exports that a general solver found, with its rounding errors taken out."""
        exports = np.where(abs(exports) < 1e-7, 0.0, exports).clip(self.least, self.most)
        surplus = float(exports.sum())
        exports[exports.argmax()] += self.sale.volume(self.sale.price, surplus) - surplus
        return exports

    def ask(self, network: int, price: float, tie_break: float = 0.0) -> Ask:
        return Ask(price, float(self.least[network]), float(self.most[network]), tie_break)

    @property
    def spent(self) -> bool:
        """Out of time or nodes. A search that has found no plan at all is given up sooner."""
        limit = self.node_limit if self.best else min(self.node_limit, _NODES_WITHOUT_PLAN * len(self.blocks))
        return self.nodes >= limit or time.time() >= self.deadline

    def allowance(self, value: float) -> float:
        """The distance between a plan of this value and its bound that the target gap allows."""
        gap = max(self.options.gap, SMALLEST_GAP)
        return max((0.999 * gap - self.margin) * abs(value) / (1 + gap), NEGLIGIBLE)

    @property
    def goal(self) -> float:
        """The bound that would prove the best plan good enough."""
        return self.best.score + self.allowance(self.best.score) if self.best else -inf

    @property
    def done(self) -> bool:
        return self.bound <= self.goal or (self.best is not None and self.spent)

    def _report(self, **figures: float) -> None:
        log.debug("%s after %d nodes", figures, self.nodes, extra={"progress": figures})

    def prove(self, bound: float) -> None:
        if bound < self.bound:
            self.bound = bound
            self._report(bound=bound * self.scale.value)

    def offer(self, columns: Sequence[Column], priced: Sequence[Column], price: float) -> bool:
        """Keep the plan that the columns make if it is the best, or as good with less gas."""
        exports = min(max(sum(column.solution.export for column in columns), 0.0), self.sale.limit)
        expected = sum(column.value() for column in columns) + self.sale.price * exports
        found = Incumbent(
            expected, sum(column.solution.lift_gas for column in columns), columns, priced, price
        )
        if self.best and found.merit < self.best.merit + 1e-10 * abs(self.best.score):
            return False
        if self.on_trust is None:
            return self._keep_if_sound(found)
        self.on_trust.append(found)
        self.best = found
        self._report(plan=expected * self.scale.value)
        return True

    def confirm(self) -> bool:
        """Check the plans taken on trust, best first, and from now on each as it comes.

        False if the best was refused or overstated, so that the search may have stopped too soon.
        """
        trusted, self.on_trust = self.on_trust, None
        if not trusted:
            return True
        self.best = None
        for found in reversed(trusted):
            if self._keep_if_sound(found):
                break
        best, claimed = self.best, trusted[-1].score
        return best is not None and best.score >= claimed - 1e-3 * self.allowance(claimed)

    def check_ahead(self, pause: Callable[[], None]) -> None:
        """Check the best plan now, while other processes work, in case it turns out to be the last."""
        if self.on_trust and self.best and self._ahead[0] is not self.best:
            self._ahead = self.best, self._check(self.best, pause)

    def _check(self, found: Incumbent, pause: Callable[[], None] = lambda: None) -> Checked | None:
        """`pause` is called between networks."""

        def paced(items: Iterable[T]) -> Iterator[T]:
            for item in items:
                pause()
                yield item

        read = [
            read_decisions(block, network, column.solution, self.scale)
            for block, network, column in paced(
                zip(self.blocks, self.field.networks, found.columns, strict=True)
            )
        ]
        decisions = [its for its, _ in read]
        sale = min(max(sum(its.exported - its.imported for its in decisions), 0.0), self.field.sales_limit)
        if sale < 1e-9 * self.scale.gas * (1 + found.lift_gas):
            sale = 0.0
        evaluation = evaluate_decisions(self.field, paced(decisions), sale, self.operation)
        if evaluation.violations:
            decisions = close_balances(self.field, decisions, evaluation.violations, self.scale)
            evaluation = evaluate_decisions(self.field, decisions, sale, self.operation)
        if evaluation.violations:
            log.debug("the check refused a plan: %s", evaluation.violations[0])
            return None
        return Checked(decisions, sale, evaluation, sum(cost for _, cost in read))

    def _keep_if_sound(self, found: Incumbent) -> bool:
        checked = self._ahead[1] if self._ahead[0] is found else self._check(found)
        if checked is None:
            return False
        found = found._replace(score=checked.evaluation.value / self.scale.value - checked.move_cost)
        if self.best and found.merit <= self.best.merit:
            return False
        self.best, self.checked = found, checked
        self._report(plan=checked.evaluation.value)
        if self.listener:
            self.listener(self)
        return True
