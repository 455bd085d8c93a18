"""Gaussian elimination for the Newton system.

The system is small and mostly zeros in no fixed pattern. Skipping zero multipliers beats a LAPACK call at
this size, and lets a whole field's block-diagonal system cost little more than its blocks.
"""

import numpy as np

from .. import tuning
from .records import Floats, compiled


@compiled
def eliminate(system: Floats) -> int:
    """Reduce `[matrix | right-hand sides]` in place, leaving the solutions in the right-hand columns.

    Returns the determinant's sign, or 0 for a singular matrix.
    """
    size, width, one = np.uint64(system.shape[0]), np.uint64(system.shape[1]), np.uint64(1)
    rows, columns, solution = np.empty(size, np.uint64), np.empty(width, np.uint64), np.empty(size)
    sign = 1
    for k in range(size):
        pivot, largest, count = k, abs(system[k, k]), 0
        for i in range(k + one, size):
            entry = abs(system[i, k])
            rows[count] = i
            count += entry != 0.0
        for c in range(count):
            if abs(system[rows[c], k]) > (largest if pivot != k else tuning.PIVOT_RATIO * largest):
                pivot, largest = rows[c], abs(system[rows[c], k])
        if not 0.0 < largest < np.inf:
            return 0
        if pivot != k:
            sign = -sign
            for j in range(k, width):
                system[k, j], system[pivot, j] = system[pivot, j], system[k, j]
        if system[k, k] < 0.0:
            sign = -sign
        inverse = 1.0 / system[k, k]
        filled = 0
        for j in range(k + one, width if count else k):
            columns[filled] = j
            filled += system[k, j] != 0.0
        for c in range(count):
            i = rows[c]
            multiplier = system[i, k] * inverse
            if 3 * filled < width - k:
                for f in range(filled):
                    system[i, columns[f]] -= multiplier * system[k, columns[f]]
            else:
                for j in range(k + one, width):
                    system[i, j] -= multiplier * system[k, j]
    for column in range(size, width):
        for back in range(size):
            row = size - one - back
            remainder = system[row, column]
            for j in range(row + one, size):
                remainder -= system[row, j] * solution[j]
            solution[row] = system[row, column] = remainder / system[row, row]
    return sign
