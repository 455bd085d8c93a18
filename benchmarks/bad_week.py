"""Many random sequences of faults on the simulated plant: python benchmarks/bad_week.py [COUNT [FIRST_SEED]]"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.bad_week import NOTICED_WITHIN, bad_week

count = int(sys.argv[1]) if sys.argv[1:] else 500
first = int(sys.argv[2]) if sys.argv[2:] else 0
slow = silent = 0
for seed in range(first, first + count):
    outcome = bad_week(seed)
    late, quiet = outcome.recovered < 0.99, outcome.unexplained > NOTICED_WITHIN
    slow, silent = slow + late, silent + quiet
    if late or quiet:
        print(f"seed {seed}: oil {outcome.recovered:.1%}, {outcome.unexplained} min unexplained", flush=True)
        print(*(f"    {fault}" for fault in outcome.faults), sep="\n", flush=True)
print(
    f"Of {count} sequences, {slow} were over 1% short an hour later, and {silent} were 5% short in silence."
)
