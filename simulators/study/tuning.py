"""The numbers that define the study. Changing one changes its results."""

START = 1_767_225_600.0  # Unix seconds; any date would do
GAS_SHARE = 0.25  # of what a network's wells could take: short enough that sharing it out matters
SEPARATOR_SIZES = (0.8, 1.1)  # over what they took when the rates were set, so that some bind and some do not
MONTHS, MULTI_RATE = 12, (0.7, 1.0, 1.5)  # of monthly tests, after a first three at these shares of the rate
OPERATOR_SPREAD = 0.1  # relative; by this much the rate in use has varied from test to test
# Relative spreads of what the engineers' well models have wrong, and of the one test that each was tuned to.
MODEL_ERRORS = {"reservoir": 0.06, "friction": 0.25, "slip": 0.04, "gas": 0.2, "kickoff": 0.1, "test": 0.04}
WEAKEST_MODEL = 0.3  # share; a model that all but dies at the tested rate is not scaled up without limit
DERATE_TO, DERATE_DURING = 0.7, (0.45, 0.55)  # share of one network's gas, and of the study's length
PROBED_SHARE = 0.1  # of the wells at one time
STALL_MARGIN = 1.03  # the oracle keeps this far above the rate at which a well stalls, since decline follows
ORACLE_PASSES = 4  # it is linearised where the plant runs, so after a large change it needs several
COVERAGE_EVERY, COVERAGE_AT = (
    3,
    (0.15, 0.35, 0.6),
)  # steps between checks of the intervals; shares of the range
