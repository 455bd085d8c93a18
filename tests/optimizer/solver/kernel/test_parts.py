"""The kernel's parts, each alone: against the CasADi model, and against NumPy. K1 to K7 are in docs/kernel.md."""

import json
import os
import subprocess
import sys

import casadi as ca
import numpy as np
import pytest

from gaslift.optimizer import save_field, solve
from gaslift.optimizer.solver.model.packing import pack_network
from gaslift.optimizer.solver.model.scale import Scale
from gaslift.optimizer.solver.reference.equations import Equations
from support.small_fields import small_field, with_network

BARRIER = 0.01
PLACES = np.zeros((2, 30), np.uint64)


class Pair:
    """One network in the kernel and in the reference model, at the same random point."""

    def __init__(self, kernel, seed, wells):
        field = small_field(seed, networks=1, wells=4, piped=True, tables=0.4)
        if not wells:
            field = with_network(field, 0, wells=())
        scale, rng = Scale(4e4, 150.0, 6e4) if not wells else Scale.of(field), np.random.default_rng(seed)
        packed = pack_network(field, field.networks[0], {}, scale, None)
        self.kernel, self.block, self.field = kernel, kernel.arrays(packed.block), field
        self.equations, self.named = Equations(field, {}, scale), list(packed.builder.index.values())
        self.point = np.zeros(len(self.block.unknowns))
        self.point[self.named] = rng.uniform(0.3, 0.6, len(self.named))
        # Prices low enough to leave every well's liquid a worth, and so its arc concave.
        self.point[self.block.unknowns.sense < 0] *= 0.003

        self.symbols, self.saddle = [], self.equations.value / scale.value
        for name in packed.builder.index:
            if row := self.equations.rows.get(name):
                self.symbols.append(ca.SX.sym("price"))
                self.saddle += self.symbols[-1] * row.expression / row.size
            else:
                self.symbols.append(self.equations.variables[name].symbol)

    def reference(self, values):
        """K1's value, gradient and Hessian in the named unknowns, followed by the variables in `values`."""
        own = [self.equations.variables[name].symbol for name in values]
        x, sale = ca.vertcat(*self.symbols, *own), self.equations.variables["", "sale"].symbol
        hessian, gradient = ca.hessian(self.saddle, x)
        found = ca.Function("K1", [x, sale], [self.saddle, gradient, hessian])(
            [*self.point[self.named], *values.values()], 0
        )
        return float(found[0]), found[1].full().ravel(), found[2].full()

    def plant(self):
        block, size = self.block, len(self.point)
        gradient, hessian = block.unknowns.gain.copy(), np.zeros((size, size))
        self.sums = self.kernel.Sums(gradient, np.zeros(size), hessian, np.arange(size))
        value = self.kernel.add_plant(block.terms, block.plants, self.point, self.sums)
        return value + block.unknowns.gain @ self.point, gradient, hessian

    def with_wells(self):
        """The kernel's sums with its wells at the start of a solve, and those wells in the reference's terms."""
        kernel, block, (value, gradient, hessian) = self.kernel, self.block, self.plant()
        choices, options, _ = kernel.list_options(block.wells, block.pieces, [], False)
        kernel.price_wells(block.wells, choices, self.point, 0.0)
        kernel.centre_wells(block.pieces, choices, options, BARRIER)
        value += kernel.add_wells(block, choices, options, BARRIER, self.sums)[0]
        self.choices, self.options, self.owner, values = choices, options, [], {}
        for i, well in enumerate(self.field.wells()):
            for k, option in enumerate(self.equations.options[well.id]):
                rate = option.low / self.equations.scale.gas
                # The kernel leaves out a table's points that lie on a straight line.
                same = (
                    o
                    for o in options[choices[i].first : choices[i].end]
                    if o.on == option.on and np.isclose(o.low, rate)
                )
                its = next(same, None)
                values[well.id, f"weight {k}"] = its.weight if its else 0.0
                self.owner.append((i, its, "weight"))
                if option.low < option.high:
                    values[well.id, f"rate {k}"] = its.rate
                    self.owner.append((i, its, "rate"))
        return value, gradient, self.sums.shift, hessian, values


@pytest.mark.parametrize("seed", range(9))
def test_the_plants_value_and_derivatives_are_the_casadi_models(python_kernel, seed):
    pair = Pair(python_kernel, seed, wells=False)
    (value, gradient, hessian), right = pair.plant(), pair.reference({})
    assert value == pytest.approx(right[0], abs=1e-12)
    assert gradient[pair.named] == pytest.approx(right[1], abs=1e-12)
    assert hessian[np.ix_(pair.named, pair.named)] == pytest.approx(right[2], rel=1e-4, abs=1e-9)


@pytest.mark.parametrize("seed", range(9))
def test_the_wells_value_and_gradient_are_the_casadi_models(python_kernel, seed):
    pair = Pair(python_kernel, seed, wells=True)
    value, gradient, *_, values = pair.with_wells()
    right = pair.reference(values)
    assert value == pytest.approx(right[0], rel=1e-12)
    assert gradient[pair.named] == pytest.approx(right[1][: len(pair.named)], abs=1e-10)


@pytest.mark.parametrize("seed", range(9))
def test_eliminating_the_wells_gives_the_full_newton_systems_step(python_kernel, seed):
    """K3 to K6 against NumPy's solution of the system in every weight and rate, with CasADi's derivatives."""
    pair = Pair(python_kernel, seed, wells=True)
    _, _, shift, hessian, values = pair.with_wells()
    _, slope, curvature = pair.reference(values)
    size, wells = len(pair.named), len(pair.choices)
    kept = [size + j for j, (_, option, _) in enumerate(pair.owner) if option]
    owner = [pair.owner[j - size] for j in kept]
    # The wells' own block: barrier terms on the diagonal, and a row for each sum of weights.
    system, pull = np.zeros((len(kept) + wells,) * 2), np.append(slope[kept], np.zeros(wells))
    for j, (i, option, what) in enumerate(owner):
        if what == "weight":
            system[j, j], pull[j] = -option.slack / option.weight, pull[j] + BARRIER / option.weight
            system[j, len(kept) + i] = system[len(kept) + i, j] = 1.0
            if option.high > option.low:  # it is weighed at the value that its best rate would give
                choice = pair.choices[i]
                pull[j] += option.value - (
                    choice.liquid_worth * option.liquid - choice.gas_cost * option.rate
                )
        else:
            below, above = option.rate - option.low, option.high - option.rate
            hold = option.low_dual / below + option.high_dual / above
            system[j, j] = curvature[kept[j], kept[j]] - option.weight * hold
            pull[j] += option.weight * BARRIER * (1 / below - 1 / above)
    coupling = np.vstack([curvature[kept, :size], np.zeros((wells, size))])
    reduced = curvature[:size, :size] - coupling.T @ np.linalg.solve(system, coupling)
    assert hessian[np.ix_(pair.named, pair.named)] == pytest.approx(reduced, rel=1e-4, abs=1e-6)
    assert shift[pair.named] == pytest.approx(-coupling.T @ np.linalg.solve(system, pull), abs=1e-6)

    step = np.zeros(len(pair.point))
    step[pair.named] = np.random.default_rng(seed).normal(0, 0.01, size)
    python_kernel.aim_wells(pair.block.wells, pair.choices, pair.options, step, False)
    right = -np.linalg.solve(system, pull + coupling @ step[pair.named])[: len(kept)]
    assert [option[f"{what}_step"] for _, option, what in owner] == pytest.approx(right, abs=1e-6)


@pytest.mark.parametrize("density", [0.1, 0.4, 1.0])
def test_elimination_agrees_with_numpy(python_kernel, density):
    rng = np.random.default_rng(1)
    for size in (1, 2, 7, 25):
        matrix = rng.normal(size=(size, size)) * (rng.random((size, size)) < density)
        matrix += np.diag(rng.choice([-1.0, 1.0], size))[rng.permutation(size)]
        sides = rng.normal(size=(size, 2))
        system = np.hstack([matrix, sides])
        assert python_kernel.eliminate(system, PLACES) == np.linalg.slogdet(matrix)[0]
        assert system[:, size:] == pytest.approx(np.linalg.solve(matrix, sides), rel=1e-8)
    assert python_kernel.eliminate(np.ones((2, 3)), PLACES) == 0


@pytest.mark.parametrize("seed", range(6))
def test_solving_separator_by_separator_agrees_with_numpy(python_kernel, seed):
    pair, rng = Pair(python_kernel, seed, wells=True), np.random.default_rng(seed)
    dense, unknowns = pair.with_wells()[3], pair.block.unknowns
    free = np.isin(np.arange(len(unknowns)), pair.named) & (unknowns.high > unknowns.low)
    layout, packed = (
        python_kernel.lay_out(unknowns, np.zeros(len(free)), 1.0 * free),
        np.zeros((len(free), 60)),
    )
    np.add.at(packed, (slice(None), layout.slots), dense)
    diagonal, sides, step = (
        -unknowns.sense * rng.random(len(free)),
        rng.normal(size=(2, len(free))),
        0.0 * free,
    )
    matrix = (dense + np.diag(diagonal))[np.ix_(free, free)]
    assert python_kernel.solve_arrow(layout, packed, diagonal, sides, step) == np.linalg.slogdet(matrix)[0]
    assert step[free] == pytest.approx(np.linalg.solve(matrix, sides[0, free]), rel=1e-7)


def test_an_arcs_best_rate_is_its_global_one(python_kernel):
    rng, rates = np.random.default_rng(0), np.linspace(0.2, 2, 2001)
    for _ in range(200):
        piece = np.zeros(1, python_kernel.PIECE)[0]
        piece.c1, piece.c2, piece.c3, worth, cost = rng.normal(size=5)
        piece.stretch = rng.uniform(0.5, 8)
        liquid = piece.c1 * rates + piece.c2 * rates**2 + piece.c3 * np.log1p(piece.stretch * rates)
        found = python_kernel.best_rate(piece, 0.2, 2.0, worth, cost)[1]
        assert found == pytest.approx((worth * liquid - cost * rates).max(), abs=1e-5)


def test_the_solver_runs_without_the_compiler(tmp_path):
    """A small field with a pressure model goes through both searches."""
    field = small_field(1, networks=1, wells=2, piped=True, tables=0.5)
    save_field(field, tmp_path / "field.json")
    command = [
        sys.executable,
        "-m",
        "gaslift.cli",
        "solve",
        tmp_path / "field.json",
        "--json",
        "--gap",
        "0.02",
    ]
    done = subprocess.run(
        command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, check=True
    )
    assert json.loads(done.stdout)["objective"] == pytest.approx(solve(field).objective, rel=0.02)
    assert json.loads(done.stdout)["bound_kind"] == "global" and b"Warning" not in done.stderr
