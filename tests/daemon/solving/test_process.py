import asyncio

from gaslift.daemon.advice.drift import Drift
from gaslift.daemon.core import SolveRequest
from gaslift.daemon.solving import process
from gaslift.optimizer import Operation, SolveOptions, check_plan
from gaslift.simulators import generate_field
from support.small_fields import scaled_curve


def test_early_plans_wait_for_a_slow_solve_unless_a_limit_is_broken(monkeypatch):
    field = generate_field(3, 40, seed=1)

    async def early_plans(solver, pause, urgent, factor):
        monkeypatch.setattr(process, "INTERIM_EVERY", pause)
        changed = field.with_wells({w.id: scaled_curve(w, factor) for w in list(field.wells())[::20]})
        request, early = SolveRequest(changed, Operation(), None, Drift(1.0, "curve"), urgent=urgent), []
        final = await solver.solve(request, early.append, lambda: False)
        assert final.status == "optimal" and not any(check_plan(changed, plan) for plan in early)
        return [plan.stop_reason for plan in early]

    async def run():
        solver = process.SolverProcess(SolveOptions())
        await solver.start()
        try:
            assert await early_plans(solver, 600, False, 1.0) == []
            assert await early_plans(solver, 600, True, 1.1) == ["first-feasible"]
            assert (await early_plans(solver, -1, False, 1.2))[0] == "first-feasible"
            slow = SolveRequest(generate_field(30, 100, 0, "tight"), Operation(), None, Drift(1.0, "curve"))
            monkeypatch.setattr(process, "INTERIM_EVERY", 0.05)
            monkeypatch.setattr(process, "INTERIM_PER_WELL", 0.0)
            held = []
            await solver.solve(slow, held.append, lambda: bool(held))
            assert held and check_plan(slow.field, held[0]) == []
        finally:
            solver.stop()

    asyncio.run(run())
