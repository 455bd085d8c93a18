"""Flowlines, similar wells, large networks, the time limit and warm first plans, each beside its yardstick.

python benchmarks/solver_hard.py --shared FOLDER [--only PART ...]

`--shared` names a folder with `fields/`, `gathering/` and `tools/`. The `highs` part needs `highspy`. The `search`
part takes some minutes, and runs only if it is named. Times are processor time, which a busy machine disturbs least.
"""

import argparse
import importlib
import json
import random
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median
from time import perf_counter, process_time

from gaslift.optimizer import SolveOptions, Solver, field_from_dict, load_field, prepare, solve
from gaslift.optimizer.solver.model.scale import Scale
from gaslift.optimizer.solver.reference.equations import Equations
from gaslift.optimizer.solver.reference.ipopt import Ipopt
from gaslift.simulators.generator import generate_field

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.gathered_fields import lines_of_six
from support.piped_fields import piped_field
from support.small_fields import pad_data, scaled_curve


def table(title, header, rows):
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(f'{x:.3g}' if isinstance(x, float) else str(x) for x in row)} |", flush=True)


def timed(function, *arguments, repeats=1):
    """The least time of the repeats, and the last result."""
    times = []
    for _ in range(repeats):
        started, result = process_time(), function(*arguments)
        times.append(process_time() - started)
    return min(times), result


def with_first(solver, field, previous, within):
    """The time to the first plan within this share of the last, the whole time, and the last plan."""
    found, started = [], process_time()
    plan = solver.solve(
        field, previous, on_plan=lambda early: found.append((process_time() - started, early))
    )
    whole = process_time() - started
    return (
        next((t for t, early in found if early.objective >= plan.objective * (1 - within)), whole),
        whole,
        plan,
    )


class Benchmark:
    def __init__(self, shared, folder):
        self.shared, self.folder = shared, folder
        self.paper = load_field(shared / "fields/paper-10x100.json")
        self.unit = timed(solve, self.paper, repeats=3)[0]

    def tool(self, name):
        sys.dont_write_bytecode = True
        sys.path.insert(0, str(self.shared / "tools"))
        return importlib.import_module(name)

    def gathering_fields(self):
        for path in sorted(self.shared.glob("gathering/*-*.json")):
            field = load_field(path)
            yield (
                path,
                field,
                *min((with_first(Solver(), field, None, 1e-3) for _ in range(3)), key=lambda run: run[0]),
            )

    def gathering(self):
        def row(path, field, first, whole, plan):
            building, nlp = timed(lambda: Ipopt(Equations(field, {}, Scale.of(field))))
            solving, found = timed(nlp.solve, {})
            return (
                path.stem,
                first,
                whole,
                f"{plan.gap:.4%}",
                building,
                solving,
                "solved" if found else "gave up",
            )

        header = (
            "Field",
            "First plan within 0.1%",
            "With its bound",
            "Gap",
            "IPOPT: building",
            "Solving",
            "Outcome",
        )
        table("Flowlines, in seconds", header, (row(*its) for its in self.gathering_fields()))

    def search(self):
        def row(path, field, first, whole, plan):
            seconds, (value, _) = timed(self.tool("gathering").Model(path).search)
            return path.stem, first, seconds, round(seconds / first), f"{plan.objective / value - 1:+.3%}"

        header = "Field", "First plan within 0.1%", "Multi-start search", "Ratio", "Our value above its"
        table(
            "Flowlines beside a local search, in seconds",
            header,
            (row(*its) for its in self.gathering_fields()),
        )

    def platforms(self, style, count):
        """Networks of 100 wells. Past ten they are the same ten again, with their liquids changed by up to 10%."""
        made = [self.tool("gathering").make(style, 100, seed, self.folder) for seed in range(10)]
        rng, networks = random.Random(0), []
        for t in range(count):
            networks.append(network := json.loads(json.dumps(made[t % 10]["networks"][0])))
            network["id"] += str(t)
            for unit in (*network["separators"], *network["flowlines"], *network["wells"]):
                unit |= {key: f"{unit[key]}-{t}" for key in ("id", "to", "flowline") if key in unit}
            for well in network["wells"] if t >= 10 else ():
                factor, curve = rng.uniform(0.9, 1.1), well["curve"]
                curve["liquid"] = [[factor * liquid for liquid in row] for row in curve["liquid"]]
        (self.folder / "field.json").write_text(json.dumps(made[0] | {"networks": networks}))
        return load_field(self.folder / "field.json")

    def size(self):
        def row(style, count):
            seconds, plan = timed(solve, self.platforms(style, count), SolveOptions(gap=1e-3, time_limit=300))
            return style, f"{count}x100", seconds, seconds / self.unit, f"{plan.gap:.3%}"

        cases = [("plenty", 10), ("tree", 10), ("risers", 10), ("plenty", 100)]
        header = "Style", "Field", "Seconds", "Times paper-10x100", "Gap"
        table("Flowlines to a gap of 0.1%", header, (row(*case) for case in cases))

    def highs(self):
        milp, ratios = self.tool("milp"), []

        def rival(data):
            try:
                return milp.solve(data, 1e-4, 5)
            except RuntimeError:  # no plan within its time limit
                return {"objective": 0.0, "upper_bound": 1.0}

        def row(kind, spread, wells):
            runs = []
            for data in (pad_data(wells, seed, spread) for seed in range(3)):
                theirs, found = timed(rival, data)
                ours, plan = timed(solve, field_from_dict(data), SolveOptions(time_limit=5), repeats=3)
                assert plan.upper_bound >= found["objective"] * (1 - 1e-7)
                runs.append(
                    (theirs, ours, found["upper_bound"] <= found["objective"] * 1.000101, plan.gap <= 1e-4)
                )
            theirs, ours, *proved = zip(*runs, strict=True)
            ratios.extend(a / b for a, b in zip(theirs, ours, strict=True))
            worst = max(b - a for a, b in zip(theirs, ours, strict=True))
            return kind, wells, 1e3 * median(theirs), 1e3 * median(ours), 1e3 * worst, *map(sum, proved)

        kinds = ("ordinary", 0.5), ("near-identical", 0.01), ("identical", 0.0)
        header = (
            "Wells",
            "Count",
            "HiGHS, ms",
            "Ours, ms",
            "Most that ours is slower",
            "Proved of 3: HiGHS",
            "Ours",
        )
        table(
            "Table wells beside HiGHS",
            header,
            (row(*kind, n) for kind in kinds for n in (24, 100, 300, 1000)),
        )
        print(f"\nMedian ratio: {median(ratios):.1f}")

    def large(self):
        def row(seed):
            field = field_from_dict(self.tool("make_field").make_field("1x1000", seed, "paper"))
            seconds, plan = timed(solve, field, SolveOptions(time_limit=10))
            return seed, seconds, seconds / self.unit, f"{plan.gap:.4%}"

        table(
            "One network of 1,000 wells",
            ("Seed", "Seconds", "Times paper-10x100", "Gap"),
            map(row, range(1, 11)),
        )

    def limit(self):
        def row(name, make):
            times, gaps = [], []
            for field in map(make, range(3)):
                started = perf_counter()
                gaps.append(solve(field, SolveOptions(time_limit=1)).gap)
                times.append(perf_counter() - started)
            return name, max(times), f"{max(gaps):.3%}"

        styles = "short", "tight", "glut", "twins", "nonconcave"
        parts = "uptime chokes pressures lines", "group", "lines grids", "line-tables grids"
        kinds = {
            f"{style} {networks}x{wells}": partial(generate_field, networks, wells, style=style)
            for style in styles
            for networks, wells in ((1, 1000), (10, 100), (100, 100))
        }
        kinds |= {f"piped 1x1000, {its}": partial(piped_field, its.split(), 1, 1000) for its in parts}
        kinds |= {f"flowlines {n}x100": partial(lines_of_six, 100, networks=n) for n in (10, 30, 100)}
        header = "Field", "Longest of three seeds, wall-clock s", "Widest gap"
        table("With a time limit of 1 s", header, (row(*kind) for kind in kinds.items()))

    def prove(self):
        def row(path):
            seconds, plan = timed(solve, load_field(path), SolveOptions(prove=True, gap=1e-3))
            return path.stem, seconds, plan.bound_kind, f"{plan.gap:.3%}"

        paths = [*sorted(self.shared.glob("fields/small-*.json")), self.shared / "fields/paper-2x50.json"]
        table("With --prove --gap 1e-3", ("Field", "Seconds", "Bound", "Gap"), map(row, paths))

    def first(self):
        field, rng, runs = self.paper, random.Random(0), []
        with Solver() as solver:
            plan = solver.solve(field)
            for _ in range(15):
                wells = rng.sample(list(field.wells()), 20)
                field = field.with_wells(
                    {well.id: scaled_curve(well, rng.uniform(0.9, 1.1)) for well in wells}
                )
                first, whole, plan = with_first(solver, field, plan, 1e-4)
                runs.append((timed(solve, field)[0], first, whole))
        cold, first, whole = map(median, zip(*runs, strict=True))
        header = "Cold", "First plan within 0.01%", "Ratio", "With its bound", "Ratio"
        table(
            "After 20 of 1,000 curves change, in seconds",
            header,
            [(cold, first, first / cold, whole, whole / cold)],
        )


def main():
    parts = ["gathering", "size", "highs", "large", "limit", "prove", "first"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--shared", type=Path, required=True)
    parser.add_argument("--only", nargs="+", choices=[*parts, "search"], default=parts)
    options = parser.parse_args()
    prepare()
    with tempfile.TemporaryDirectory() as folder:
        benchmark = Benchmark(options.shared.resolve(), Path(folder))
        print(f"paper-10x100 takes {benchmark.unit:.3f} s")
        for part in options.only:
            getattr(benchmark, part)()


if __name__ == "__main__":
    main()
