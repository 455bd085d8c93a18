"""The paper's Tables 1 to 3 for our methods, beside general solvers, and the speed ratios, in one run.

python benchmarks/solver.py [--shared FOLDER] [--plot FILE] [--only PART ...]

`--shared` names a folder with `fields/` and `tools/baseline.py`. Without it the fields are generated, and
there are no baselines. Times are medians, from a parsed field to its checked plan, model building included.
"""

import argparse
import asyncio
import json
import os
import random
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from gaslift.daemon.advice.drift import Drift
from gaslift.daemon.core import SolveRequest
from gaslift.daemon.solving.process import SolverProcess
from gaslift.optimizer import (
    Operation,
    SolveOptions,
    load_field,
    plan_to_dict,
    prepare,
    save_field,
    solve,
)
from gaslift.simulators.generator import STYLES, generate_field

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.small_fields import scaled_curve

SIZES = ("2x50", "2x100", "3x100a", "3x100b", "4x100", "5x100a", "5x100b", "10x100")
METHODS = {
    "monolithic": SolveOptions(method="monolithic", time_limit=30),
    "bundle, scratch": SolveOptions(method="bundle", relaxation="scratch"),
    "bundle, hot": SolveOptions(method="bundle"),
    "TR, scratch": SolveOptions(relaxation="scratch"),
    "TR, hot": SolveOptions(),
    "TR on IPOPT": SolveOptions(master="whole"),
}


def table(title, header, rows):
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def timed(field, options=None, repeats=5):
    """The plan of the median run. A slow solve is run once."""
    plans = [solve(field, options)]
    plans += [solve(field, options) for _ in range(repeats - 1 if plans[0].seconds < 3 else 0)]
    return sorted(plans, key=lambda plan: plan.seconds)[len(plans) // 2]


def generated(size, seed=0, style="short"):
    return generate_field(*map(int, size.rstrip("ab").split("x")), seed + size.endswith("b"), style)


class Benchmark:
    def __init__(self, shared, folder, plot):
        self.shared, self.folder, self.plot = shared, folder, plot

    def field(self, size):
        return load_field(self.shared / f"fields/paper-{size}.json") if self.shared else generated(size)

    def baseline(self, method, size, repeats=1):
        command = [
            sys.executable,
            "-B",
            self.shared / "tools/baseline.py",
            method,
            self.shared / f"fields/paper-{size}.json",
        ]
        runs = [subprocess.run(command, capture_output=True, text=True, check=True) for _ in range(repeats)]
        return median(json.loads(run.stdout.splitlines()[-1])["seconds"] for run in runs)

    def start(self):
        script = (
            "import time; t = time.time(); from gaslift.optimizer import prepare; prepare(); "
            "print(time.time() - t)"
        )
        environment = os.environ | {"NUMBA_CACHE_DIR": str(self.folder / "cache")}
        first, *later = (
            float(subprocess.check_output([sys.executable, "-c", script], env=environment)) for _ in range(4)
        )
        table(
            "Start-up, in seconds",
            ["Import and compile, once a machine", "Import"],
            [[f"{first:.1f}", f"{median(later):.2f}"]],
        )

    def tables(self):
        plans = {
            size: {
                name: timed(self.field(size), options, 1 if "IPOPT" in name else 5)
                for name, options in METHODS.items()
            }
            for size in SIZES
        }

        def cost(plan):
            work = plan.nodes if plan.method == "monolithic" else plan.iterations
            return f"{plan.seconds:.3f}{'*' * (plan.status != 'optimal')} ({work})"

        relax = {size: f"{self.baseline('relax', size):.2f}" if self.shared else "" for size in SIZES}
        rows = ([size, *map(cost, its.values()), relax[size]] for size, its in plans.items())
        table(
            "Table 1: seconds (nodes, or master iterations); * is unfinished",
            ["Field", *METHODS, "IPOPT, relaxation only"],
            rows,
        )
        shown = ("monolithic", "bundle, hot", "TR, hot")
        rows = (
            [
                size,
                f"{its['TR, hot'].upper_bound:,.0f}",
                *(f"{its[n].objective:,.0f} ({its[n].gap:.4%})" for n in shown),
            ]
            for size, its in plans.items()
        )
        table("Table 2: value (gap)", ["Field", "TR's bound", *shown], rows)

    def baselines(self):
        def row(method, size, repeats):
            theirs, ours = self.baseline(method, size, repeats), timed(self.field(size)).seconds
            return [size, method, f"{theirs:.2f}", f"{ours:.3f}", f"{theirs / ours:.0f}"]

        cases = [("relax", "10x100", 3), ("bonmin", "3x100b", 1), ("tr", "10x100", 1)] if self.shared else []
        table(
            "Against general solvers, in seconds",
            ["Field", "Baseline", "Theirs", "Ours, bound included", "Ratio"],
            (row(*case) for case in cases),
        )

    def workers(self):
        def row(method, field):
            one, two = zip(
                *(
                    [solve(field, SolveOptions(method=method, workers=n)).seconds for n in (1, 2)]
                    for _ in range(7)
                ),
                strict=True,
            )
            return [
                field.name,
                method,
                f"{median(one):.2f}",
                f"{median(two):.2f}",
                f"{median(one) / median(two):.2f}",
            ]

        cases = [("tr", self.field("10x100")), *(("tr", self.large("100x100", seed)) for seed in (1, 2, 3))]
        cases += [("bundle", self.large("100x100", 1)), ("tr", generated("30x100", 0, "tight"))]
        table(
            "Table 3: workers, pool start included",
            ["Field", "Method", "One", "Two", "Speed-up"],
            (row(*case) for case in cases),
        )

    def large(self, size, seed):
        """A field of the same family as the paper-sized ones."""
        if not self.shared:
            return generated(size, seed)
        made = subprocess.check_output(
            [sys.executable, "-B", self.shared / "tools/make_field.py", size, str(seed)]
        )
        (self.folder / "large.json").write_bytes(made)
        return load_field(self.folder / "large.json")

    def warm(self):
        field, rng = self.field("10x100"), random.Random(0)

        def changed(before):
            return before.with_wells(
                {w.id: scaled_curve(w, rng.uniform(0.9, 1.1)) for w in rng.sample(list(before.wells()), 20)}
            )

        async def resident():
            process, now, plan, pairs = SolverProcess(SolveOptions()), field, None, []
            await process.start()
            for _ in range(16):
                plan = await process.solve(
                    SolveRequest(now, Operation(), plan, Drift()), print, lambda: False
                )
                pairs.append((solve(now), plan))
                now = changed(now)
            process.stop()
            return pairs[1:]

        def command(*extra):
            arguments = [
                sys.executable,
                "-m",
                "gaslift.cli",
                "solve",
                self.folder / "now.json",
                "--json",
                *extra,
            ]
            return argparse.Namespace(**json.loads(subprocess.check_output(arguments)))

        (self.folder / "plan.json").write_text(json.dumps(plan_to_dict(solve(field))))
        from_file = []
        for _ in range(7):
            save_field(changed(field), self.folder / "now.json")
            from_file.append((command(), command("--warm-start", self.folder / "plan.json")))
        rows = []
        for name, pairs in (
            ("The daemon's solver process", asyncio.run(resident())),
            ("A new process, from a plan file", from_file),
        ):
            cold, warm = (median(pair[side].seconds for pair in pairs) for side in (0, 1))
            rows.append(
                [
                    name,
                    f"{cold:.3f}",
                    f"{warm:.3f}",
                    f"{warm / cold:.2f}",
                    f"{max(pair[1].gap for pair in pairs):.4%}",
                ]
            )
        table(
            "1,000 wells after 20 curves change by up to 10%",
            ["Where", "Cold", "Warm", "Ratio", "Widest warm gap"],
            rows,
        )

    def scaling(self):
        rows, points = [], []
        for size in ("2x100", "10x100", "30x100", "100x100", "1000x100", "1x1000"):
            fields = [self.large(size, seed) for seed in ((1,) if size == "1000x100" else (1, 2, 3))]
            plans = [
                timed(field, SolveOptions(time_limit=60 if size == "1000x100" else 20), 3) for field in fields
            ]
            seconds = median(plan.seconds for plan in plans)
            points.append((sum(1 for _ in fields[0].wells()), seconds))
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            rows.append([size, f"{seconds:.2f}", f"{max(plan.gap for plan in plans):.4%}", f"{peak:.0f}"])
        for row, (_, seconds) in zip(rows, points, strict=True):
            row.insert(2, f"{seconds / points[1][1]:.1f}")
        table("Scaling", ["Field", "Seconds", "Times 10x100", "Widest gap", "Peak MiB so far"], rows)
        if self.plot:
            draw_scaling(points[:-1], self.plot)

    def styles(self):
        def row(style):
            plans = [
                solve(generated("10x100", seed, style), SolveOptions(time_limit=10)) for seed in range(5)
            ]
            proved = sum(plan.status == "optimal" for plan in plans)
            return [
                style,
                f"{median(plan.seconds for plan in plans):.2f}",
                f"{proved} of 5",
                f"{max(plan.gap for plan in plans):.3%}",
            ]

        table(
            "Other kinds of 10x100 field, with a limit of 10 s",
            ["Style", "Seconds", "Proved", "Widest gap"],
            map(row, STYLES),
        )


def draw_scaling(points, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes, (wells, seconds) = figure.subplots(), zip(*points, strict=True)
    axes.loglog(wells, [seconds[1] * n / wells[1] for n in wells], ":", color="grey", label="linear")
    axes.loglog(wells, seconds, "o-", label="transfer resolve, with its bound")
    axes.set(xlabel="Wells, 100 to a network", ylabel="Seconds on one core")
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


def main():
    parts = ("start", "tables", "baselines", "warm", "workers", "styles", "scaling")
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--shared", type=Path)
    parser.add_argument("--plot", type=Path)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    options = parser.parse_args()
    prepare()
    with tempfile.TemporaryDirectory() as folder:
        for part in options.only:
            getattr(Benchmark(options.shared, Path(folder), options.plot), part)()


if __name__ == "__main__":
    main()
