"""The numbers that decide how replays and simulations run. Those that describe a well stand by its equations."""

SHORTEST_TICK = 0.25  # s between a replay's reviews, about as in the daemon
IDLE_TICK = 60.0  # s between them in a long silence, so that a quiet week replays in seconds
SMALLEST_MOVE = 0.01  # of a well's gas; less is rounding, and counts as no reversal
MOST_ROUNDS = 1_000_000  # of a scenario's plant, which is about an hour of computing
LONGEST_LINE = 32 << 20  # bytes: the largest batch, with every byte escaped
RETRY = 1.0  # s before connecting again; what is published meanwhile is not recorded
MOST_SINGLE_READINGS = 100  # a round; a larger plant sends batches, or it would swamp the embedded broker
BATCH = 2_000  # readings a batch, well inside the daemon's limits
SETTLING_SPREAD = 0.35  # of the log of a well's time constant, so that wells do not move in step
VALVE_SPEED = 10  # times as quick as its well: minutes against tens of minutes
LIBRARY = 600  # physical wells to choose from, enough for one to resemble any written curve
LINE_MISMATCH = (
    3.0  # times a well's mismatch: a multiphase correlation is further off than a tuned well model
)
UNWRITTEN_LINE_RISE = 1.25  # inlet over separator pressure, for a flowline of which the field says nothing
UNWRITTEN_LINE_WEIGHT = 260.0  # Sm³/Sm³ for such a line; not the daemon's prior, which is to be corrected
LINE_SWEEPS = (
    6  # times as many sweeps where wells share lines, each damped by half, since they push on each other
)
