"""How much the commands show, and when."""

QUIET_SECONDS = 2.0  # between signs of life; quicker work shows none
SLOW_START = 4.0  # s; a solver that takes longer to load is being compiled
MOST_NAMES = 25  # wells that can be labelled on one axis
MOST_LIMITS = 20  # bars that fit one panel
MOST_WELL_ROWS = 200  # in a terminal; --csv and --json have all
MOST_TREES = 3  # networks drawn under a plan's charts
