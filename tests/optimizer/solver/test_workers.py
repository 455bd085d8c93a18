import os
import signal
import socket
import threading

import psutil
import pytest

from gaslift.optimizer import SolveOptions, Solver
from gaslift.optimizer.solver import tuning
from gaslift.optimizer.solver.model.packing import pack_network
from gaslift.optimizer.solver.model.scale import Scale
from gaslift.optimizer.solver.parallel import workers
from gaslift.simulators.generator import generate_field
from support.jobs import whose

FIELD = generate_field(6, 40, seed=1, style="tight")


@pytest.fixture(scope="module")
def alone():
    return Solver().solve(FIELD, on_plan=lambda plan: None)


def solve_with_fault(solver, worker_ids, fault):
    """Solve, sending a worker the signal when the first plan appears."""
    hit = []

    def strike(_):
        if not hit:
            hit.append(worker_ids(solver._driver.workers)[0])
            os.kill(hit[0], fault)

    plan = solver.solve(FIELD, on_plan=strike)
    assert hit
    return plan, hit[0]


def same(plan, other):
    """Two compilations of the solver may round differently."""
    return (plan.objective, plan.upper_bound) == pytest.approx((other.objective, other.upper_bound), rel=1e-9)


def helpers(pool):
    return [helper.process.pid for helper in pool._crew._helpers]


def some_blocks(seed):
    field = generate_field(5, 8 + seed, seed)
    return [pack_network(field, network, {}, Scale.of(field), None).block for network in field.networks]


def until_shared(pool, blocks, processes):
    """Run jobs until every process has taken some, which a spawned one does only once it has started."""
    for _ in range(1_000):
        results = pool.map(whose, [(blocks[n % 5], n) for n in range(40)])
        assert [result[:2] for result in results] == [(n, len(blocks[0].wells)) for n in range(40)]
        if len({pid for *_, pid in results}) == processes:
            return
    pytest.fail("some process never took a job")


@pytest.fixture(params=["forked", "spawned"])
def start_method(request, monkeypatch):
    # The test runner's own thread would rule out a fork.
    monkeypatch.setattr(threading, "active_count", lambda: 1 if request.param == "forked" else 2)


def test_a_pool_shares_jobs_keeps_their_order_and_forgets_old_blocks(start_method):
    pool = workers.Workers(3, None)
    try:
        for seed in range(3):
            until_shared(pool, some_blocks(seed), 3)
        assert all(len(helper.held) <= 10 for helper in pool._crew._helpers)
        started = helpers(pool)
    finally:
        pool.close()
    assert not any(map(psutil.pid_exists, started))


def test_a_job_that_fails_by_itself_still_raises(start_method):
    pool, blocks = workers.Workers(2, None), some_blocks(0)
    with pytest.raises(ArithmeticError):
        pool.map(whose, [(block, 0, True) for block in blocks])
    assert pool._crew is None


def test_a_pool_gives_the_same_plan(alone, start_method):
    with Solver(SolveOptions(workers=2)) as solver:
        until_shared(solver._driver.workers, some_blocks(0), 2)
        assert same(solver.solve(FIELD, on_plan=lambda plan: None), alone)


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP], ids=["lost", "hung"])
def test_a_failed_pool_worker_costs_only_time(alone, fault, monkeypatch, caplog):
    with Solver(SolveOptions(workers=2)) as solver:
        until_shared(solver._driver.workers, some_blocks(0), 2)
        monkeypatch.setattr(tuning, "PATIENCE", 0.5)
        plan, failed = solve_with_fault(solver, helpers, fault)
        monkeypatch.undo()
        assert same(plan, alone)
        assert plan.fallbacks == ("workers-to-caller",) and alone.fallbacks == ()
        assert "Solving without workers" in caplog.text and not psutil.pid_exists(failed)
        assert solver.solve(FIELD, plan).objective == pytest.approx(alone.objective, rel=1e-4)
        assert len(helpers(solver._driver.workers)) == 1


def test_a_dask_cluster_gives_the_same_plan_even_when_a_worker_is_killed(alone):
    with Solver(SolveOptions(workers=2, cluster="local")) as solver:
        assert same(solver.solve(FIELD, on_plan=lambda plan: None), alone)
        client = solver._driver.workers._crew._client
        assert client.scheduler.address.startswith("tcp://127.0.0.1:")
        plan, _ = solve_with_fault(solver, lambda _: list(client.run(os.getpid).values()), signal.SIGKILL)
        assert same(plan, alone)


def test_a_cluster_that_is_not_there_costs_only_time(alone, monkeypatch, caplog):
    monkeypatch.setattr(tuning, "PATIENCE", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        options = SolveOptions(cluster=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
        with Solver(options) as solver:
            assert same(solver.solve(FIELD, on_plan=lambda plan: None), alone)
    assert "did not start" in caplog.text
