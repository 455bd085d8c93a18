"""Solving a field: once, or again and again as it changes."""

import gc
import time
from collections.abc import Callable
from typing import Self

from .field import Field
from .files.field_file import validate_field
from .operation import Operation
from .options import SolveOptions
from .plan import Plan


def prepare() -> None:
    """Load the compiled solver. The first call on a machine compiles it, which takes some seconds."""
    from .solver.hulls.entry import hull_kernel
    from .solver.kernel.entry import kernel, loops
    from .solver.rules import giving_way  # noqa: F401

    kernel()
    loops()
    hull_kernel()


class Solver:
    """Keeps models, search trees and workers between solves. Close it, or use it in a `with` block."""

    def __init__(self, options: SolveOptions | None = None) -> None:
        prepare()
        from .solver.driver import Driver

        self._options = options or SolveOptions()
        self._driver = Driver(self._options)
        self._field: Field | None = None

    def solve(
        self,
        field: Field,
        previous: Plan | None = None,
        operation: Operation | None = None,
        on_plan: Callable[[Plan], None] | None = None,
    ) -> Plan:
        """The best checked plan, warm-started if there is a `previous` one, which may be for a different field.

        `on_plan` is given each better checked plan as it is found. Raises `NoPlanError` if there is none.
        """
        from .solver.problem import Problem
        from .solver.report.explain import Outcome, make_plan
        from .solver.rules.giving_way import RuledSolve

        started, options, warm = time.perf_counter(), self._options, previous is not None

        def publish(outcome: Outcome) -> None:
            if on_plan:
                on_plan(make_plan(outcome, options, warm, started, final=False))

        validate_field(field, self._field)
        self._field = field
        self._driver.workers.begin()
        problem = Problem(field, {}, operation, options, time.time() + options.time_limit, standing=previous)
        search = RuledSolve(self._driver, problem, operation or Operation(), publish if on_plan else None)
        # A solve makes many small objects and no cycles. On a large field the collector would take a fifth of its time.
        collecting = gc.isenabled()
        gc.disable()
        try:
            return make_plan(search.solve(previous), options, warm, started, final=True)
        finally:
            if collecting:
                gc.enable()

    def close(self) -> None:
        self._driver.workers.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def solve(
    field: Field,
    options: SolveOptions | None = None,
    previous: Plan | None = None,
    operation: Operation | None = None,
) -> Plan:
    """One checked plan. See `Solver.solve`."""
    with Solver(options) as solver:
        return solver.solve(field, previous, operation)
