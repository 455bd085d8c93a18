"""The numbers that decide what the check lets pass. All are relative."""

TOLERANCE = 5e-7
"""By how much a limit may be passed: rounding, and far below any meter. Absolute below one unit."""
BINDING = 1e-5
"""A limit this nearly used up binds. It is wider than `TOLERANCE`, since solvers stop just short."""
METER_ERROR = 0.05
"""A flowing well whose gas meter reads this little under its kick-off has not died."""

BALANCED = 1e-10
"""Pressures that miss their equations by less than this are in balance."""
NEAR_BALANCE = 1e-4
"""From here on Newton's method finishes the search. Further off, it could jump to another balance."""
DAMPING = 0.2
"""The share of its imbalance by which a pressure moves in one step. It is halved if the steps swing."""
MOST_STEPS = 3_000
"""Enough for a balance that pulls back only a fiftieth of a disturbance."""
NUDGE = 1e-7
"""The disturbance that tests stability: well above rounding, and well inside a table's cell."""
