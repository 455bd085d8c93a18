"""Gaussian elimination for the Newton system.

Each separator's unknowns are eliminated by themselves. What is left is small and mostly zeros in no fixed pattern,
where skipping zero multipliers beats a LAPACK call.
"""

from typing import NamedTuple

import numpy as np

from .. import tuning
from .records import Floats, Records, compiled


@compiled
def eliminate(system: Floats, places: Records) -> int:
    """Reduce `[matrix | right-hand sides]` in place, leaving the solutions in the right-hand columns.

    Returns the determinant's sign, or 0 for a singular matrix. `places` is two rows of room to work in.
    """
    size, width, one = np.uint64(system.shape[0]), np.uint64(system.shape[1]), np.uint64(1)
    rows, columns = places[0], places[1]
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
    for back in range(size):
        row = size - one - back
        for j in range(row + one, size):
            if system[row, j] != 0.0:
                for column in range(size, width):
                    system[row, column] -= system[row, j] * system[j, column]
        for column in range(size, width):
            system[row, column] /= system[row, row]
    return sign


class Layout(NamedTuple):
    """The free unknowns: the separators' `members`, each from its place in `starts`, and the `border`."""

    members: Records
    starts: Records
    border: Records
    slots: Records
    places: Records  # the rest is room to work in
    system: Floats
    own: Floats


@compiled
def lay_out(unknowns: Records, low: Floats, high: Floats) -> Layout:
    size = len(unknowns)
    members, starts, border = (
        np.empty(size, np.uint64),
        np.zeros(size + 1, np.int64),
        np.empty(size, np.uint64),
    )
    largest = run = 0
    for j in range(size):
        run = run + 1 if j and unknowns[j].group == unknowns[j - 1].group else 1
        largest = max(largest, run if unknowns[j].group else 0)
    slots, inner, groups, outer, first, shared = np.empty(size, np.uint64), 0, 0, 0, 0, largest
    for j in range(size):
        group = unknowns[j].group
        if group == 0:
            slots[j], border[outer] = shared, j
            shared, outer = shared + 1, outer + (high[j] > low[j])
            continue
        if group != unknowns[j - 1].group:
            first, groups = j, groups + 1
        slots[j], members[inner] = j - first, j
        inner += high[j] > low[j]
        starts[groups] = inner
    width = largest + outer + 2
    room = (
        np.empty((2 + groups, width), np.uint64),
        np.empty((outer, outer + 2)),
        np.empty((groups, largest * width)),
    )
    return Layout(members, starts[: groups + 1], border[:outer], slots, room[0], room[1], room[2])


@compiled
def solve_arrow(layout: Layout, hessian: Floats, diagonal: Floats, sides: Floats, step: Floats) -> int:
    """Solve `(hessian + diagonal) x = side` in the free unknowns, for two sides. Returns the determinant's sign.

    The first solution goes to `step`. The second side is zero in the separators, and its solution in the border
    is left in the last column of `layout.system`.
    """
    members, starts, border, slots, places, system, own = layout
    size, sign = len(border), 1
    for row in range(size):
        j = border[row]
        for column in range(size):
            system[row, column] = hessian[j, slots[border[column]]]
        system[row, row] += diagonal[j]
        system[row, size], system[row, size + 1] = sides[0, j], sides[1, j]
    for group in range(len(starts) - 1):
        first, count, touched, met = starts[group], starts[group + 1] - starts[group], places[2 + group], 0
        for column in range(size):
            touched[1 + met], meets = column, False
            for row in range(count):
                meets |= hessian[members[first + row], slots[border[column]]] != 0.0
            met += meets
        touched[0], touched[1 + met] = met, size
        # [A | C | b] becomes A⁻¹C and A⁻¹b, and the border loses Cᵀ times those.
        local = own[group, : count * (count + met + 1)].reshape((count, count + met + 1))
        for row in range(count):
            j = members[first + row]
            for column in range(count):
                local[row, column] = hessian[j, slots[members[first + column]]]
            for k in range(met):
                local[row, count + k] = hessian[j, slots[border[touched[1 + k]]]]
            local[row, row] += diagonal[j]
            local[row, count + met] = sides[0, j]
        sign *= eliminate(local, places)
        for row in range(count):
            for k in range(met):
                i = touched[1 + k]
                coupling = hessian[members[first + row], slots[border[i]]]
                if coupling != 0.0:
                    for column in range(met + 1):
                        system[i, touched[1 + column]] -= coupling * local[row, count + column]
    sign *= eliminate(system, places)
    for row in range(size):
        step[border[row]] = system[row, size]
    for group in range(len(starts) - 1):
        first, count, touched = starts[group], starts[group + 1] - starts[group], places[2 + group]
        used = np.int64(touched[0])
        for row in range(count):
            at = row * (count + used + 1) + count
            move = own[group, at + used]
            for k in range(used):
                move -= own[group, at + k] * system[touched[1 + k], size]
            step[members[first + row]] = move
    return sign
