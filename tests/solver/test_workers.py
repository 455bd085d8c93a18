import os
import signal
import socket
import threading

import pytest

from gaslift.optimizer import SolveOptions, Solver
from gaslift.optimizer.solver import workers
from gaslift.simulators.generator import generate_field

FIELD = generate_field(6, 40, seed=1, style="tight")


@pytest.fixture(scope="module")
def alone():
    return Solver().solve(FIELD, on_plan=lambda plan: None)


def solve_with_fault(solver, worker_ids, fault):
    """Solve, sending a worker the signal when the first plan appears."""
    hit = []

    def strike(_):
        if not hit:
            hit.append(worker_ids(solver._engine.workers)[0])
            os.kill(hit[0], fault)

    plan = solver.solve(FIELD, on_plan=strike)
    assert hit
    return plan, hit[0]


def same(plan, other):
    return (plan.objective, plan.upper_bound, plan.nodes) == (other.objective, other.upper_bound, other.nodes)


@pytest.mark.parametrize("threads", [0, 1], ids=["forked", "spawned"])
def test_a_pool_gives_the_same_plan(alone, threads):
    stop = threading.Event()
    for _ in range(threads):
        threading.Thread(target=stop.wait).start()
    try:
        with Solver(SolveOptions(workers=2)) as solver:
            assert same(solver.solve(FIELD, on_plan=lambda plan: None), alone)
            assert len(solver._engine.workers._executor._processes) == 2
    finally:
        stop.set()


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP], ids=["lost", "hung"])
def test_a_failed_pool_worker_costs_only_time(alone, fault, monkeypatch, caplog):
    with Solver(SolveOptions(workers=2)) as solver:
        solver.solve(FIELD)
        monkeypatch.setattr(workers, "PATIENCE", 0.5)
        plan, _ = solve_with_fault(solver, lambda pool: list(pool._executor._processes), fault)
        monkeypatch.undo()
        assert same(plan, alone)
        assert solver.solve(FIELD, plan).objective == pytest.approx(alone.objective, rel=1e-4)


def test_a_dask_cluster_gives_the_same_plan_even_when_a_worker_is_killed(alone):
    with Solver(SolveOptions(workers=2, cluster="local")) as solver:
        assert same(solver.solve(FIELD, on_plan=lambda plan: None), alone)
        client = solver._engine.workers._client
        assert client.scheduler.address.startswith("tcp://127.0.0.1:")
        plan, _ = solve_with_fault(solver, lambda _: list(client.run(os.getpid).values()), signal.SIGKILL)
        assert same(plan, alone)


def test_a_cluster_that_is_not_there_costs_only_time(alone, monkeypatch, caplog):
    monkeypatch.setattr(workers, "PATIENCE", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        options = SolveOptions(cluster=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
        with Solver(options) as solver:
            assert same(solver.solve(FIELD, on_plan=lambda plan: None), alone)
    assert "did not start" in caplog.text
