"""The numbers that decide how the advisor behaves. Those that a user may set are in `settings.py`."""

MINUTE, HOUR, DAY = 60.0, 3_600.0, 86_400.0

# Readings and clocks
CLOCKS_AGREE = 2.0  # s; a sender this close to our clock speaks of the present moment
TICK = 1e-3  # s; the least step that puts one time after another
UNIT_SWING = 0.1  # share of a vessel's reading; a smaller swing is noise, not a cycle
TRACKING = 0.05  # share of a setpoint; a gas meter this close is at it, so that noise is no move
PRESSURE_RESOLUTION = 0.002  # share; a smaller change leaves a well's object alone, which spares a repack
PIPE_SMOOTHING = 0.25  # weight of a new reading; a few rounds of telemetry average out the gauges' noise
PIPE_LEAST_FLOW = 0.05  # share of an even split of the trunk's flow; below it a drop says nothing

# Curves
TEST_PRESSURES_WITHIN = 6 * HOUR  # a test without pressures takes the gauges' if it is this recent
MOST_TESTS = 200  # kept in memory for a well; more than any fit uses
FIRST_ROUND, ROUND_EVERY = HOUR, DAY  # meters are refitted together, so that advice does not chatter
REFIT_AFTER = 5 * DAY  # a fit without news still ages, as the well declines
SURPRISE, SURPRISES = 0.1, 3  # a meter off its curve by this share, this often running, is refitted at once

# When to solve
FIELD_WIDE = 0.25  # share of the drift threshold that is enough where all wells move together
GOR_WEIGHT, KICKOFF_WEIGHT = 0.25, 0.5  # of a change in liquid; these move the best rates less
EXACT = 1e-6  # share; a limit is broken by anything more than rounding
LONGEST_WAIT = 5  # settling times; a burst that never ends still leads to a solve
FIRST_RETRY, LAST_RETRY = 1.0, MINUTE  # s between failed solves, doubling, so that they do not fill a core
HELD_MOVE = 0.25  # share of its gas by which a held well must move to bring a plan at once
HELD_CREEP, HELD_CREEP_AFTER = 0.05, 30 * MINUTE  # a smaller move waits, because slugging meters wander

# Pace
REVIEW_EVERY, REVIEW_PER_WELL, REVIEW_AT_LEAST = 0.2, 3e-4, 5.0  # s; reviews take a small share of a core
RANK_PER_WELL, RANK_STEP_EVERY = 0.1, 0.3  # s between rankings of tests, and their steps; intake goes first
SAVE_EVERY = MINUTE  # a crash loses this much of the readings
REJECTIONS_PER_SECOND = 50  # reported; more are only counted, so that a flood is not echoed
MOST_UNCERTAIN_WELLS = 100  # moves whose doubt is worked out; more are sampled, to keep a trip quick
INTERIM_EVERY = 2.0  # s between a long solve's interim plans; after a trip the first does not wait
SOLVER_START_LIMIT = 10 * MINUTE  # the first start on a machine compiles the solver
SOLVER_HUNG_FACTOR, SOLVER_HUNG_EXTRA = 2.0, 5.0  # times its time limit, plus s; then it is replaced
STUCK_AFTER = MINUTE  # without a new snapshot for this long, /healthz fails

# Storage
SEQUENCE_RESERVE = 100  # numbers stored ahead of use, so that advice goes on while the disk is full
MOST_HISTORY = 500  # plans shown on the status page
TESTS_ALWAYS_KEPT = 12  # however old, a well's last tests are all that is known about it
