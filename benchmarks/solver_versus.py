"""This checkout's solver beside another installation's, on the same fields, taking turns.

python benchmarks/solver_versus.py OTHER_PYTHON FIELD... [--method tr] [--repeats 9]

Times are the least processor time of the repeats, which a busy machine disturbs least.
"""

import argparse
import subprocess
import sys
from pathlib import Path
from statistics import geometric_mean

SERVER = """
import sys, time
from gaslift.optimizer import SolveOptions, load_field, prepare, solve
prepare()
fields = {}
for line in sys.stdin:
    field = fields.get(line) or fields.setdefault(line, load_field(line.strip()))
    started = time.process_time()
    plan = solve(field, SolveOptions(method=sys.argv[1]))
    print(time.process_time() - started, plan.objective, flush=True)
"""


def ask(server, path):
    print(path.resolve(), file=server.stdin, flush=True)
    return tuple(map(float, server.stdout.readline().split()))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("other")
    parser.add_argument("fields", nargs="+", type=Path)
    parser.add_argument("--method", default="tr")
    parser.add_argument("--repeats", type=int, default=9)
    options, ratios = parser.parse_args(), []
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        subprocess.Popen([options.other, "-B", "-c", SERVER, options.method], **pipes) as other,
        subprocess.Popen([sys.executable, "-c", SERVER, options.method], **pipes) as this,
    ):
        print("| Field | Other, ms | This, ms | Ratio | Value, this / other - 1 |\n|---|---|---|---|---|")
        for path in (path for path in options.fields if path.stem != "reference"):
            runs = [(ask(other, path), ask(this, path)) for _ in range(options.repeats)]
            (theirs, value), (ours, own) = map(min, zip(*runs, strict=True))
            ratios.append(ours / theirs)
            print(
                f"| {path.stem} | {1e3 * theirs:.1f} | {1e3 * ours:.1f} | {ratios[-1]:.2f} | {own / value - 1:.1e} |"
            )
    print(f"\nGeometric mean of the ratios: {geometric_mean(ratios):.3f}")


if __name__ == "__main__":
    main()
