"""The numbers that decide what is learned from data.

A spread is the standard deviation of a logarithm, so 0.05 is about 5%. Times are in years unless marked.
"""

# Which tests enter a fit
MOST_TESTS = 60  # a fit costs the cube of this; of more, those that tell most are chosen
NEWEST_TESTS = 24  # always among them: they set today's level
RATE_APART = 0.1  # in the root of gas over its highest; two tests this far apart differ like ages 1 to e
OUTDATED, ANCIENT = 5, 20  # a test this long before the newest is of another well; before now, a wrong clock
OVER_MAXIMUM, OVER_USUAL = 3, 20  # gas this many times the well's maximum, or its usual, is a wrong unit
PRESSURE_SLIP = 4  # likewise for a pressure, either way: the nearest units, kPa and psi, differ by 6.9
MOST_READINGS = 24  # steady readings of a meter or gauge that are kept for each well
READING_RATE_STEP = 0.05  # share of the highest gas; readings closer than this count as at one rate

# A well's liquid, before its field's own history says better
TEST_NOISE = 0.045  # of one test; a test separator is usually good to 5%
UNSEEN_BIAS = (
    0.02  # what even a good test separator has wrong in all its tests; it widens a true rate's interval
)
SETTLED_TEST = 4.0  # hours; a shorter test has more noise, up to `SHORT_TEST_NOISE` times
SHORT_TEST_NOISE = 4.0
METER_FOOT = 0.15  # share of the usual rate at which a test's variance doubles: meters are poor at their foot
WRITTEN_LEVEL, UNKNOWN_LEVEL = 0.15, 3.0  # spread of the level, with a written curve and without
USUAL_DECLINE, DECLINE_SPREAD = 0.07, 0.15  # a year; most lifted wells lose between nothing and a third
DECLINE_HORIZON = 0.4  # decline is carried this far past the last test: a silent well is not written off
WANDER = 0.05  # spread after a year, of the changes that no trend explains
LONGEST_STRIDE = 0.5  # the most spread that wander adds between two measurements, however far apart
INERTIA = 3 / 525_960  # three minutes: a change in flow that has begun goes on for about this long
BEND, BEND_LENGTH = 0.02, 0.25  # a curve's own departure from all candidates; its width in the root of gas
BEND_AT_STEP = 0.06  # a workover changes the shape as well as the level
SHAPE_MEMORY = 2.0  # a bend is mostly forgotten after this long
PRESSURE_ELASTICITY = (
    0.12  # spread of liquid's answer to a relative change in pressure, beyond the candidates'
)
PRESSURE_NUDGE = 0.03  # share of a pressure over which its slope is taken
SUPPLY_STANDS_OUT = 2  # standard errors; supply pressure seldom matters, so a new slope must show clearly
GRID, GRID_CROWDING = 25, 1.4  # rates at which a curve is worked out; crowded low down, where it bends most

# A well's own meter and bottom-hole gauge
METER_NOISE, METER_BIAS, METER_DRIFT = 0.02, 0.08, 0.05  # a multiphase meter: a reading, for good, a year
GAUGE_NOISE = 0.003  # least spread of a steady drawdown; the gas meter's error counts here too
GAUGE_DRIFT, GAUGE_TREND = 0.02, 0.25  # a year: the reservoir's pressure and the inflow both change
RESERVOIR_SPREAD = 0.04  # of a written reservoir pressure
USUAL_DRAWDOWN, DRAWDOWN_SPREAD = (
    0.5,
    0.6,
)  # over the flowing pressure, where no reservoir pressure is written
SAME_RATE = 0.03  # readings this close in gas differ by noise alone

# Gross errors and steps. The largest of each is a slipped unit or digit.
ERROR_SPREADS, ERROR_ODDS = (0.12, 0.45, 3.0), (0.005, 0.06, 0.01)  # about one test in fifteen is bad
STEP_SPREADS, STEP_SHARES = (0.1, 0.4, 2.0), (0.85, 0.15)
STEP_RATE, STEP_ODDS = 0.2, (0.004, 0.04)  # steps a year, and the range of odds between any two measurements
SMALL_STEP_ODDS = 0.04  # the smallest are as likely between any two: a choke is touched, a neighbour starts
EVENTS_ASSUMED = 1.0  # these odds weigh as much as this many errors, or steps, seen in the field
WILD_TESTS = 0.6  # the share of gross errors and steps that land outside a test's interval
SUSPECT, REJECTED = 0.35, 0.9  # the chances of being wrong at which a test is called so

# What a field's history may say of its noise and wander, as multiples of the usual
NOISE_SCALES = (0.07, 0.16, 0.33, 0.58, 0.85, 1.15, 1.7, 2.6, 4.0)  # from a fiscal meter to a bucket
WANDER_SCALES = (
    0.15,
    0.4,
    1.0,
    2.2,
    4.5,
    10,
    30,
    90,
    250,
    700,
)  # the last few: a rig that changes by the minute
ANY_FIELD = (0.5, 1.0)  # spreads of the two between fields
WITHIN_FIELD = (0.3, 0.6)  # and between the wells of one field
ODD_ONE_OUT = 0.06  # the chance that a well, or a field, is like no other
WEIGHED_CURVES = 12  # candidates on which those multiples are judged: more change nothing
HABITS_CHANGED = 0.15  # share of probability that must move before all wells are fitted again for it

# Candidate curves
GENERIC_CURVES, GENERIC_BESIDE_WRITTEN, VARIATIONS = 1024, 256, 128  # more no longer change a fit
TRUST = (0.35, 0.45, 0.18, 0.02)  # chances that a written shape is close, fair, of another valve, or useless
VARIATION_SIZES = (0.4, 1.0, 0.7)  # of the next three, for a close shape, a fair one, and another valve's
SHIFT, LIFT, FRICTION = 0.10, 0.25, 0.12  # spreads from a wrong reservoir pressure, gas effect, and friction
OTHER_VALVE = 0.55  # spread of the gas that gives the same lift, where it enters at another depth
SLOPE_SPREAD = 0.5  # of a written pressure response
FAR_OFF = 2.5  # standard deviations at which a candidate's distance from the rest stops counting
CUSHION = 0.15  # share of the best rate added before taking ratios, so that a weak well's stay finite
DEAD = 0.03  # below this share of its best rate a well counts as dead
HALF_LIFT = (0.02, 2.5)  # range of the gas, as a share of the well's most, that gives half the lift
PEAK, EARLY_PEAK, EARLY_SHARE = (0.6, 8.0), (0.06, 0.6), 0.2  # likewise for the peak; a fifth come early
EARLY_WEIGHT = 0.1  # but count for little until tests show it: few wells are run far past their peak
LOSS_PER_BAR = (0.001, 0.1)  # range of the share of its best rate that a bar at the wellhead costs a well
MOST_NATURAL = 0.85  # the most that a well gives without gas, as a share of its best

# The curve that the solver gets
REACH = 1.3  # the fit is followed to this multiple of the highest measured rate
CAUTION = 0.3  # standard deviations given up outside the measured rates, where no curve is written
TABLE_TOLERANCE, SMOOTH_TOLERANCE = (
    0.001,
    0.01,
)  # shares of the best rate by which the result may miss the fit

# Water cut and gas-oil ratio: the spreads of a written value, of one test, and of a year's wander
OIL_SHARE_SPREADS = (0.2, 0.04, 0.06)  # the last two grow with the water cut
GOR_SPREADS, GOR_TREND = (0.35, 0.08, 0.09), 0.3  # gas is measured less well than liquid, and changes more
LEAST_OIL_SHARE = 1e-3  # keeps the logarithm finite

# The kick-off
KICKOFF_RISES = (0.02, 0.05, 0.1)  # relative, per bar at the wellhead; the middle one is usual
FALSE_NO_FLOW = 0.02  # the chance that a test shows nothing because the well was simply shut in
FLOW_BELOW_KICKOFF = 0.03  # and that it shows flow because the well was flowing already
KICKOFF_CONFIDENCE = 0.85  # the advised kick-off is this likely to be enough
KICKOFF_MARGIN = 1.4  # but at most this many times the highest rate that failed
KICKOFF_TOO_LOW, KICKOFF_EXCESS = 0.15, 0.15  # chance that a written one is; by what share of the most gas
KICKOFF_JUMPS = (0.02, 0.3)  # the chance that it changes between two tests: always, and for each year

# The backtest
FIRST_PREDICTED = 3  # tests that a well must have had before one counts: fewer show no noise to learn
HABITS_AGAIN = 0.25  # new tests a well after which the field's habits are learned again

# Total meters
SHARED_BIAS = (0.07, 0.04, 0.25)  # spreads of what all tests have wrong: liquid, oil share, gas-oil ratio
WRITTEN_DOUBTS = (0.15, 0.05, 0.3)  # the same three for one well that has never been measured
LOOSE_STREAMS = {"water": 3.0, "oil": 1.3}  # the tests add up to these less well, by this factor
LEAST_STREAM = 0.02  # share of the liquid below which a stream says nothing
TOTAL_NOISE, LEAST_TOTAL_NOISE = 0.015, 0.003  # of one sample: until the meter shows its own, and at best
NOISE_WEIGHT = 0.05  # of a new sample in that; some twenty give a fair spread
LINE_METER_BIAS = 0.03  # a flowline's meter gives way to the separator's, on which the limits bind
TOTAL_WANDER = 0.0015  # in a day, of the wells' sum against their curves
MOVE_ERROR = 0.1  # share of a move's effect that the curves do not foresee
SETTLING_SECONDS = 1_800.0  # a well's flow follows its gas with about this lag
PLAUSIBLE = 3.0  # standard deviations; a meter further than this from the tests' sum has failed
TOTAL_STEP, TOTAL_STRIKES = 0.12, 3  # so has one that jumps this far alone, and stays for this many samples
TOTALS_LEARN_FOR = 3 * 3600.0  # s after the first sample in which every rescaling is applied
TOTAL_AT_ONCE = 0.05  # after that, a total this far off is rescaled at once; a smaller error waits for a day
TOTAL_RESOLUTION = 0.02  # a plan's total may be this far off before its wells are rescaled, so as not to hunt
LIMITED_RESOLUTION = 0.003  # but where a limit binds, only this, or its own doubt
THROTTLED = 0.03  # a meter this near a capacity that its wells should pass by this much is being held there
WATER_MARGIN, MOST_WATER_MARGIN = 1.645, 0.025  # left free where water is not measured: deviations, and share
DROP_LASTS = 6 * 3_600.0  # seconds that a larger drop must last before the room that it leaves is filled
NEARLY_BINDS = 0.9  # share of a limit
MOST_CORRECTION = 2.0  # no well is scaled by more, up or down
LEAN_WEIGHT, LEAN_LIMIT = 0.25, 1.3  # misses that average this many deviations are a change: 3.4 sigma

# Flowlines
LIQUID_WEIGHT = (
    200.0  # Sm3 of gas that lose as much pressure as one of liquid: friction without slip at 20 bar
)
WEIGHT_SPREAD, WRITTEN_WEIGHT_SPREAD = 0.45, 0.2  # of that, and of a written one
GAUGE_ERROR = 0.004  # of a pressure gauge's average
LOAD_ERROR = 0.015  # of the squared flow in a line, from one sample to the next
LINE_WANDER = 0.006  # in a day: fouling, and refits of the wells that feed it
MIX_CHANGED = 0.04  # a smaller change in gas over liquid is the meters' noise, and would bias the weight
LINE_ERROR = 0.15  # share of a move's effect on a pressure that the model does not foresee

# Gains and probes
MOST_JUDGED_WELLS = 100  # moves whose doubt is worked out; more are sampled, to keep a trip quick
PROBE_PAYS_FOR = 60.0  # days for which what a probe teaches stays good
LEAST_WORTH = 1e-4  # share of a well's revenue that better advice must be expected to add
LEAST_PROBE = 0.04  # share of a well's gas; a smaller step drowns in the gas meter's noise
PROBE_LOST_FLOW = 0.6  # share of its flow that a well must surely keep; below it a probe is ended
PROBE_TRIES = 6  # sets of steps that are tried against the limits

# Telemetry: one meter's stream. Times are in seconds, and shares are of the signal's level.
LEARNING_READINGS = 5  # taken as they come, to learn the noise from
SPIKE_SPREADS, SPIKE_SHARE = 5, 0.01  # a reading further off than both is held back until others bear it out
SPIKE_SECONDS = 30.0  # two such readings bear it out if this far apart, and otherwise three
SMOOTHING_SECONDS, SMOOTHING_WEIGHTS = (
    60.0,
    (0.1, 0.3),
)  # the level's memory, and the range of a reading's weight
EXACT_FEED = 0.5  # share of repeats from which a feed has no noise: a setpoint, or one sent only on change
FROZEN_READINGS, FROZEN_SECONDS = 10, 600.0  # a noisy meter that repeats itself for both has frozen
GAP_INTERVALS = 5  # a silence of this many usual intervals, and of a minute, is a gap
STEP_SHARE, STEP_SECONDS = 0.03, 60.0  # a level this far from its long-run mean, for this long, has stepped
LONG_RUN_SECONDS = 1_800.0  # the memory of that mean
CALM_SHARE = 0.03  # a level that stays this close is steady
STANDS_INTERVALS, STANDS_SECONDS = 3.0, (30.0, 300.0)  # with no other for this long, a lone reading is a step
SWINGS = 4  # make a cycle: two slugs
SHORTEST_SWING, LONGEST_SWING = 20.0, 3 * 3_600.0  # quicker is noise, and slower is operation
SEVERE_SWING, SEVERE_LASTS, SEVERE_QUIET = (
    0.5,
    120.0,
    2 * 3_600.0,
)  # slugs this deep and long come hours apart
ROVING_MOVES, ROVING_SECONDS = 4, 90.0  # a pressure that moves this often, for this long, is in a transient
ROVING_MEAN_SECONDS, REST_SECONDS = (
    3 * 3_600.0,
    600.0,
)  # it then counts by this slow mean, until it has rested

# Telemetry: a well as a whole
STEADY_SECONDS = 600.0  # of calm before flow is steady; also the length of an averaged reading
JUDGE_EVERY = 5.0  # s; every flag takes minutes to earn, so a fast feed need not be judged at each reading
ZERO_SECONDS = 300.0  # a rate of zero for this long is no glitch
CLOSED_SHARE, REOPENED_SHARE = (
    0.5,
    0.8,
)  # of its steady wellhead pressure: below it has closed, above reopened
CLOSING_SECONDS, LONGEST_CLOSURE = (
    300.0,
    12 * 3_600.0,
)  # it must stay low so long; longer is a new way of running
UPSET_SHARE = 0.1  # a wellhead pressure that has moved this much bears out that flow has stopped
STILL_FLOWS = 0.2  # share of its usual liquid above which a well has not closed
# The smallest swing of each signal that counts toward a cycle. Rate meters are the more restless.
SWING_SHARES = {"injection": 0.2, "outlet_pressure": 0.08, "supply_pressure": 0.08, "liquid": 0.15}
