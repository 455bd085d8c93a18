"""The numbers that decide how the advisor behaves. Those that a user may set are in `settings.py`."""

MINUTE, HOUR, DAY = 60.0, 3_600.0, 86_400.0

# Readings and clocks
CLOCKS_AGREE = 2.0  # s; a sender this close to our clock speaks of the present moment
TICK = 1e-3  # s; the least step that puts one time after another
CLOCK_PATIENCE = 5.0  # s of messages with odd times; less may be one burst out of order
CATCHING_UP = 2.0  # old times that advance this much faster than ours are a backlog, not a slow clock
CLOCK_RESET = 365 * DAY  # no backlog is this old; it is a clock that has gone back to its maker's date
SWEEP_EVERY = 10.0  # s between looks at signals that have sent nothing
FORGET_SIGNAL_AFTER = DAY  # a signal that stays silent has been taken away, and is no longer reported
UNIT_SWING = 0.1  # share of a vessel's reading; a smaller swing is noise, not a cycle
TRACKING = 0.05  # share of a setpoint; a gas meter this close is at it, so that noise is no move
PRESSURE_RESOLUTION = 0.002  # share; a smaller change leaves a well's object alone, which spares a repack
PIPE_SMOOTHING = 0.25  # weight of a new reading; a few rounds of telemetry average out the gauges' noise
PIPE_LEAST_FLOW = 0.05  # share of an even split of the trunk's flow; below it a drop says nothing
LINE_OFFSET_RESOLUTION = 0.02  # share of the pressure; two gauges on one flowline differ by this much anyway

# Whether a value is believed
SENTINELS = frozenset(
    {9_999.0, 9_999.9, 9_999.99, 99_999.0, 999_999.0, 32_767.0, 32_768.0, 65_535.0, 2.0**31 - 1, 2.0**32 - 1}
)
"""What instruments and historians send for no value, with either sign."""
BELOW_ZERO = 0.02  # share of a flow's usual size; an idle meter reads this far below zero
HIGHEST_BAR = 1_400.0  # the rating of the strongest wellheads
USUAL_PRESSURE_FACTOR = 5.0  # either way from the field file's; the least factor between two units is 6.9
COMPRESSOR_MARGIN = 1.3  # factor beyond a compressor's written pressures; its trips act well before
MOST_GAS, MOST_LIQUID = 2.0, 4.0  # times a well's maximum, or its curve's peak; barrels for m³ give 6.3
UNIT_FACTORS = {
    "pressure": (6.895, 10, 14.5, 100, 1e3, 1e5),
    "gas": (24, 28.32, 35.31, 1e3, 86_400),
    "liquid": (6.29, 24, 1e3),
}
"""Between the units that plants use."""
UNIT_MATCH = 0.08  # share; a jump this close to such a factor is that factor, given noise
WIDE_JUMP = 3.0  # factor between two readings; a smaller jump is never another unit
UNIT_DOUBT_LASTS = 6 * HOUR  # then the earlier value is taken to have been the wrong one
GAUGES_AGREE, GAUGES_AGREE_BAR = 0.1, 1.5  # share, plus bar; covers calibration, and gauge against absolute
DISAGREEMENT_SHOWN_AFTER = MINUTE  # neighbouring gauges do not report at the same moment

# Whether a well flows
SURVEY_EVERY, SURVEY_MOST_WELLS = MINUTE, 1_000  # a calm network's check, and wells checked in one review
ANCHOR_EVERY = 10 * MINUTE  # a change that is slower than this is followed, not questioned
UPSET = 0.1  # share by which a wellhead's pressure leaves its usual level; more than it wanders
JUMP = 0.15  # share of its liquid that a change of pressure must mean before a witness is asked
METER_CHANGE = 0.3  # share; a liquid meter's noise and a curve's error stay below it
NO_FLOW = 0.2  # share of the expected liquid; below it a well is not flowing
BORNE_OUT = 1 / 3  # share of a claimed change that a witness must see; written slopes can be that far off
TOTAL_RESOLUTION = 0.04  # share of a separator's liquid; its meter cannot vouch for less
FLOW_LAG = 10 * MINUTE  # until flow has begun to answer a change at the wellhead
BLEED_DOWN = 3 * MINUTE  # from a start until the wellhead has lost its shut-in pressure
JUMP_SETTLES = 30 * MINUTE  # then a change that was borne out is the well's way of running
UNWITNESSED_JUMP_LASTS = 12 * HOUR  # the same where no meter can tell; a shift has had time to look
USUAL_PRESSURE_MEMORY = DAY  # time constant of a wellhead's usual pressure
CLOSED_WELL_WAIT = 30 * MINUTE  # a closed well keeps its gas this long, since most closures are short
KICKOFF_RAISE = 1.3  # factor on a rate that failed; three or four tries reach a usual well's maximum
KICKOFF_KEPT = 30 * DAY  # by then tests have had their say

# Following
STRAYED = 0.1  # share of a setpoint; valves and meters are rarely this far off
PROGRESS = 0.25  # share of the distance to its setpoint; a well that closes it is on its way
MOST_IN_PLACE = 3  # wells at their setpoints for each that is not; then the plant does take advice
OVER_LIMIT_HASTE = 5  # times less patience while measured gas is over a limit
FIRST_WELL_RETRY, LAST_WELL_RETRY = 30 * MINUTE, 6 * HOUR  # between tries of a well that is out
WELL_RETRY_SHARE = 1 / 12  # of the time it has been out; after a day, every two hours
TAKE_UP_MARGIN, SHORTEST_OFFER = 3.0, 2 * MINUTE  # a try lasts this many of the plant's usual delays
METER_SCALE_MATCH = 0.1  # log of a ratio; a reading that keeps its ratio to the setpoint is a scale error

# Limits
LIMIT_SPANS = (1, 4, 16, 64)  # values averaged; a large change shows in one, a small one in many
NOISE_MARGIN = (
    4.0  # deviations under its mean at which a noisy limit is planned; one value in 30,000 is lower
)
MOST_LIMIT_NOISE = 0.04  # share; a limit that jumps about by more is really changing
LIMIT_FEW = 6  # values that earn half of that margin; so few may look noisy by chance
LIMIT_REPEATS = 4  # equal values in a row; then the limit is exact
LIMIT_STANDS, LIMIT_SILENCE = (
    3.0,
    15 * MINUTE,
)  # usual intervals, or s, without a value; then the last is exact
OVER_LIMIT, OVER_LIMIT_FOR = 0.03, 2 * MINUTE  # share above a limit, and for how long; past meter noise
STEADY_USE, TRIM_WAIT = 0.02, 10 * MINUTE  # share, and for how long, before a meter is set against the plan
TRIM_STEP = 0.015  # share; a smaller correction of a limit would hunt
DEEPEST_TRIM = 0.5  # share of a limit that is always left, should its meter be the one that is wrong
LARGE_LOSS = 0.15  # share of the field's oil that no estimate may cost on its own
ESTIMATES_STAND = 10 * MINUTE  # pressures that brought no new plan for this long are the last good ones

# Curves
FIRST_TEST_FACTOR = 2.5  # either way from the meter or the written curve; less than between any two units
TESTS_AGREE = 0.35  # share; two tests this close confirm each other
RESENT_WITHIN = 12 * HOUR  # the very same rates are the same test; a new one takes longer
TEST_PRESSURES_WITHIN = 6 * HOUR  # a test without pressures takes the gauges' if it is this recent
MOST_TESTS = 200  # kept in memory for a well; more than any fit uses
FIRST_ROUND, ROUND_EVERY = HOUR, DAY  # meters are refitted together, so that advice does not chatter
HABITS_AFTER = 0.5  # new tests a well; fewer cannot change what the field's tests have in common
MOST_PREDICTIONS = 200  # in the running score: enough to tell 90% from 85%
REFIT_AFTER = 5 * DAY  # a fit without news still ages, as the well declines
SURPRISE, SURPRISES = 0.1, 3  # a meter off its curve by this share, this often running, is refitted at once

# Learning from meters and gauges
SAMPLE_EVERY = 10 * MINUTE  # a network's readings are averaged over this long
SAMPLE_MOST_WELLS = 500  # sampled in one review, so that intake is not kept waiting
SETTLE_AFTER_MOVE = HOUR  # before a well's flow counts as steady again
SAME_GAS = 0.04  # share; a larger change in a well's gas starts a new average of its gauge
GAUGE_SPAN = 12 * HOUR  # the longest such average
GAUGE_NEWS = 0.005  # share of a bottom-hole pressure, about 1% of flow, that is worth a refit within the day
MARGIN_RESOLUTION = 0.004  # share of a water capacity; a smaller change in its margin is not worth a plan
LINE_RESOLUTION = 0.002  # share of its inlet pressure; a smaller change leaves a flowline alone
OUTCOME_SPAN, MOST_OUTCOMES = DAY, 20  # a move's gain is measured over this long; so many are published
PROBE_REST = 0.5  # share of a probe's length for which a well must first have been left alone
PROBE_MUST_TEACH = 0.25  # share of the doubt in a slope; what a probe leaves after removing less, none will
PROBE_BARRED_FOR = 30 * DAY  # a step that taught so little, or upset its well, is not tried again sooner
MOST_PROBE_REPORTS = 50  # shown on the status page

# When to solve
FIELD_WIDE = 0.25  # share of the drift threshold that is enough where all wells move together
GOR_WEIGHT, KICKOFF_WEIGHT = 0.25, 0.5  # of a change in liquid; these move the best rates less
EXACT = 1e-6  # share; a limit is broken by anything more than rounding
LONGEST_WAIT = 5  # settling times; a burst that never ends still leads to a solve
FIRST_RETRY, LAST_RETRY = 1.0, MINUTE  # s between failed solves, doubling, so that they do not fill a core
UPSET_SETTLES = HOUR  # after a trip, order or hold, no plan is held back; flows and estimates take this long
HELD_MOVE = 0.25  # share of its gas by which a held well must move to bring a plan at once
HELD_CREEP, HELD_CREEP_AFTER = 0.05, 30 * MINUTE  # a smaller move waits, because slugging meters wander

# Ready plans
READY_AFTER = 2.0  # s that a plan must stand before its losses are solved; a burst has ended by then
READY_VALID_FOR = DAY  # they are for when the daemon is down, and a day's decline is small
READY_GAP, READY_TIME_LIMIT = 1e-3, 2.0  # share, s; a ready plan is replaced by a better one within seconds
READY_SLACK, READY_SLACK_LARGE = (
    0.1,
    0.25,
)  # share of a compressor by which a trip may differ from a ready plan
LARGE_FIELD = 1_000  # wells; from here a solved plan takes long enough to be worth a rougher one

# Pace
REVIEW_EVERY, REVIEW_PER_WELL, REVIEW_AT_LEAST = 0.2, 3e-4, 5.0  # s; reviews take a small share of a core
RANK_PER_WELL = 0.1  # s between rankings of tests
RANK_STEP_EVERY = 0.3, 3.0  # s between their steps, and while readings wait: intake goes first
WATCH_EVERY = 5.0  # s between looks at a well that is away from its setpoint and repeats itself
URGENT_WITHIN = 1.0  # s that all other work waits while the networks concerned in a trip are solved
SAVE_EVERY = MINUTE  # a crash loses this much of the readings
REJECTIONS_PER_SECOND = 50  # reported; more are only counted, so that a flood is not echoed
INTERIM_EVERY = 2.0  # s between a long solve's interim plans; after a trip the first does not wait
INTERIM_PER_WELL = 1e-3  # s more, which is what it takes to deliver the setpoints of the last
SOLVER_START_LIMIT = 10 * MINUTE  # the first start on a machine compiles the solver
SOLVER_HUNG_FACTOR, SOLVER_HUNG_EXTRA = 2.0, 5.0  # times its time limit, plus s; then it is replaced
STUCK_AFTER = MINUTE  # without a new snapshot for this long, /healthz fails

# Storage
SEQUENCE_RESERVE = 100  # numbers stored ahead of use, so that advice goes on while the disk is full
MOST_HISTORY = 500  # plans shown on the status page
TESTS_ALWAYS_KEPT = 12  # however old, a well's last tests are all that is known about it
